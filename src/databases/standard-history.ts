import { FORMAT_VERSION, type HistoryRow, type HistorySql } from '../sql/history-rules.ts';

/** How a database spells the few things in which history tables differ. */
export interface HistorySpelling {
  /** A string literal that reads the same in every session mode. */
  literal(this: void, text: string): string;
  readonly pathType: string;
  readonly timeType: string;
  readonly now: string;
  readonly begin: string;
  readonly tableOptions?: string;
}

const COLUMN_NAMES: Readonly<Record<keyof HistoryRow, string>> = {
  path: 'path',
  checksum: 'checksum',
  kind: 'kind',
  status: 'status',
  committedLine: 'committed_line',
};
const ROW_COLUMNS = Object.values(COLUMN_NAMES).join(', ');

/** The history's statements in standard SQL. Each database adds what only it needs. */
export function standardHistorySql(name: string, spelling: HistorySpelling): Omit<HistorySql, 'exists'> {
  const { literal, pathType, timeType, now, begin, tableOptions = '' } = spelling;
  const valueOf = (value: string | number | undefined): string =>
    typeof value === 'string' ? literal(value) : String(value ?? 'NULL');
  const where = (path: string): string => `WHERE path = ${literal(path)}`;
  return {
    name,
    begin,
    create: `CREATE TABLE ${name} (
  path ${pathType} NOT NULL PRIMARY KEY,
  checksum VARCHAR(64) NOT NULL,
  kind VARCHAR(16) NOT NULL,
  status VARCHAR(16) NOT NULL,
  committed_line INTEGER,
  applied_at ${timeType} NOT NULL,
  duration_ms BIGINT NOT NULL,
  format_version INTEGER NOT NULL
) ${tableOptions}`,
    selectVersion: `SELECT MAX(format_version) FROM ${name}`,
    selectRows: `SELECT ${ROW_COLUMNS} FROM ${name}`,

    insert({ path, checksum, kind, status, committedLine }, durationMs) {
      const values = [...[path, checksum, kind, status, committedLine].map(valueOf), now, durationMs, FORMAT_VERSION];
      return `INSERT INTO ${name} (${ROW_COLUMNS}, applied_at, duration_ms, format_version) VALUES (${values.join(', ')})`;
    },

    update(path, changes) {
      const fields = Object.keys(changes) as (keyof HistoryRow)[];
      const assignments = fields.map((field) => `${COLUMN_NAMES[field]} = ${valueOf(changes[field])}`);
      return `UPDATE ${name} SET ${assignments.join(', ')} ${where(path)}`;
    },

    delete: (path) => `DELETE FROM ${name} ${where(path)}`,
  };
}
