import type { Database } from '../dialect.ts';
import { dialect } from './dialect.ts';
import type { Sqlite3 } from './handle.ts';

export const sqlite: Database = {
  dialect,
  schemes: ['sqlite', 'sqlite3'],
  driverNames: ['sqlite3', 'org.sqlite.JDBC'],
  async connector(module) {
    const { connect } = await import('./connection.ts');
    return (settings) => connect(module as Sqlite3, settings);
  },
};
