import { createHash } from 'node:crypto';
import { type HistoryRules, quoteName } from '../../sql/dialect.ts';

export const literal = (text: string): string =>
  /^[\w ./:-]*$/.test(text) ? `'${text}'` : `_utf8mb4 X'${Buffer.from(text).toString('hex')}'`;

export const history: HistoryRules = {
  async locate(sender, table, schema) {
    const home = schema ?? (await sender.rows('SELECT DATABASE()'))[0]?.[0];
    if (!home) throw new Error('the URL names no database for it; add one, or give `history.table` as database.table');
    const where = `table_schema = ${literal(home)} AND table_name = ${literal(table)}`;
    return {
      name: `${quoteName(home, '`')}.${quoteName(table, '`')}`,
      // A script that ends under LOCK TABLES would keep us from the table.
      beforeLastWrite: 'UNLOCK TABLES',
      exists: async () => (await sender.rows(`SELECT 1 FROM information_schema.tables WHERE ${where}`)).length > 0,
    };
  },

  lock(sender, table) {
    const name = `'gulp-sql-exec ${createHash('sha256').update(table).digest('hex').slice(0, 40)}'`;
    return {
      tryAcquire: async () => (await sender.rows(`SELECT GET_LOCK(${name}, 0)`))[0]?.[0] === '1',
      release: () => sender.run(`DO RELEASE_LOCK(${name})`),
    };
  },

  literal,
  // 700 characters fit InnoDB's longest key.
  types: { path: 'VARCHAR(700) COLLATE utf8mb4_bin', time: 'DATETIME(3)' },
  now: 'UTC_TIMESTAMP(3)',
  tableOptions: 'ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARSET = utf8mb4',
};
