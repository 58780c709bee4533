import type { Database, Dialect } from './dialect.ts';
import type { DialectName } from './driver.ts';
import { mysql } from './mysql/index.ts';
import { postgres } from './postgres/index.ts';
import { sqlite } from './sqlite/index.ts';
import { standard } from './standard.ts';

export const DATABASES = { postgres, mysql, sqlite } satisfies Partial<Record<DialectName, Database>>;

export const DIALECT_NAMES = [...Object.keys(DATABASES), 'standard'];
export const SCHEMES = Object.values(DATABASES).flatMap(({ schemes }) => schemes);

export const dialectNamed = (name: DialectName): Dialect => (name === 'standard' ? standard : DATABASES[name].dialect);

export const databaseForScheme = (scheme: string): Database | undefined =>
  Object.values(DATABASES).find(({ schemes }) => schemes.includes(scheme));

export const databaseForDriver = (name: string): Database | undefined =>
  Object.values(DATABASES).find(({ driverNames }) => driverNames.includes(name));
