import { createHash } from 'node:crypto';
import type { HistoryRules } from '../../sql/history-rules.ts';
import { quoteName } from '../standard-dialect.ts';
import { type HistorySpelling, standardHistorySql } from '../standard-history.ts';
import { literal } from './postgres-quoting.ts';

const SPELLING: HistorySpelling = {
  literal,
  pathType: 'text',
  timeType: 'timestamptz',
  now: 'pg_catalog.clock_timestamp()',
  begin: 'BEGIN READ WRITE',
};

const TABLES = 'pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace';

export const history: HistoryRules = {
  async locate(sender, table, schema) {
    // A script may have changed the search_path of later sessions with ALTER DATABASE or ALTER ROLE.
    const [[found, role] = []] = await sender.rows(`
      SELECT coalesce(
        (SELECT n.nspname FROM ${TABLES} WHERE c.relname = ${literal(table)} AND pg_catalog.pg_table_is_visible(c.oid)),
        (SELECT n.nspname FROM ${TABLES}, pg_catalog.pg_settings s
          WHERE c.relname = ${literal(table)} AND n.nspname = 'public'
            AND pg_catalog.pg_get_userbyid(c.relowner) = current_user
            AND s.name = 'search_path' AND s.source IN ('database', 'user', 'database user')),
        current_schema()), pg_catalog.current_setting('role')`);
    const home = schema ?? found;
    if (!home) throw new Error('the search_path names no schema for it; give `history.table` as schema.table');
    const where = `n.nspname = ${literal(home)} AND c.relname = ${literal(table)}`;
    return {
      ...standardHistorySql(`${quoteName(home)}.${quoteName(table)}`, SPELLING),
      // The script may have taken a role that cannot write the table.
      beforeWrite: `SET LOCAL ROLE ${!role || role === 'none' ? 'NONE' : quoteName(role)}`,
      exists: `SELECT 1 FROM ${TABLES} WHERE ${where}`,
    };
  },

  lock(sender, table) {
    const key = createHash('sha256').update(`gulp-sql-exec ${table}`).digest().readIntBE(0, 6);
    return {
      tryAcquire: async () =>
        (await sender.rows(`SELECT pg_catalog.pg_try_advisory_lock(${key})::int`))[0]?.[0] === '1',
      release: () => sender.run(`SELECT pg_catalog.pg_advisory_unlock(${key})`),
    };
  },
};
