import type * as Pg from 'pg';
import type { Database } from '../../sql/dialect.ts';
import { dialect } from './postgres-dialect.ts';

export const postgres: Database = {
  dialect,
  schemes: ['postgres', 'postgresql'],
  driverNames: ['pg', 'org.postgresql.Driver'],
  async connector(module) {
    const { connectorFor } = await import('./postgres-connect.ts');
    return connectorFor(module as typeof Pg);
  },
};
