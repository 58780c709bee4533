// node-sqlite3 gives rows as objects of JavaScript values: big integers are rounded, columns of one
// name are merged, and an empty result has no names. So names and values are fetched separately.
import { codeOf } from '../../errors/fault.ts';
import type { ResultSink, Value, ValueType } from '../driver.ts';
import type { Handle, Row } from './handle.ts';

const VIEW = 'sql_exec_names';
const STAGE = 'temp.sql_exec_rows';
const PAGE_BYTES = 1024 * 1024;
const LONGEST_PAGE = 4000;
const TYPES: Readonly<Record<string, ValueType>> = { i: 'integer', r: 'float', t: 'text', b: 'text' };

export const aliases = (count: number): string[] => Array.from({ length: count }, (_, index) => `c${index}`);

/** The value as SQLite's own text, behind the first letter of its type. */
export const tagged = (column: string): string =>
  `CASE typeof(${column}) WHEN 'blob' THEN 'b' || hex(${column}) ELSE substr(typeof(${column}), 1, 1) || ${column} END`;

export function sendTagged(cells: readonly (string | null)[], results: ResultSink): Promise<void> | undefined {
  const values = cells.map(
    (cell): Value => cell && (cell.startsWith('b') ? Buffer.from(cell.slice(1), 'hex') : cell.slice(1)),
  );
  return results.row(
    values,
    cells.map((cell) => TYPES[cell?.charAt(0) ?? 't'] ?? 'text'),
  );
}

/** A view makes names unique, as `id:1`, and calls a column named true or false `column1`. */
function restoreNames(names: string[], query: string): string[] {
  const booleans = query.match(/\b(?:true|false)(?=["'`\]]?\s*(?:,|from\b|$))/gi) ?? [];
  return names.map((name, index) => {
    if (query.includes(name)) return name;
    if (name === `column${index + 1}` && !/\bvalues\b/i.test(query)) return booleans.shift() ?? name;
    const stem = name.replace(/:\d+$/, '');
    return names.slice(0, index).some((earlier) => earlier.toLowerCase() === stem.toLowerCase()) ? stem : name;
  });
}

/** Undefined if no view can be made of the query, as when it is wrong or has parameters. */
export async function columnNames(handle: Handle, query: string): Promise<string[] | undefined> {
  try {
    await handle.exec(`CREATE TEMP VIEW ${VIEW} AS ${query}`);
    const rows = await handle
      .all(`PRAGMA temp.table_info(${VIEW})`)
      .finally(() => handle.exec(`DROP VIEW temp.${VIEW}`));
    return restoreNames(
      rows.map(({ name }) => String(name)),
      query,
    );
  } catch (error) {
    if (codeOf(error) === 'SQLITE_ERROR' || codeOf(error) === 'SQLITE_READONLY') return undefined;
    throw error;
  }
}

async function sendRows(rows: Row[], results: ResultSink): Promise<number> {
  let size = 0;
  for (const row of rows) {
    const cells = Object.values(row) as (string | null)[];
    for (const cell of cells) size += cell?.length ?? 0;
    const ready = sendTagged(cells, results);
    if (ready) await ready;
  }
  return size;
}

/** node-sqlite3 cannot hold a query back, so the rows go to a temporary table and come out in pages. */
export async function streamQuery(handle: Handle, query: string, names: string[], results: ResultSink): Promise<void> {
  const columns = aliases(names.length);
  const source = (how: string): string => `WITH sql_exec_query(${columns.join()}) AS ${how} (${query}\n)`;
  const cells = columns.map((column) => `${tagged(column)} AS ${column}`).join();
  const start = (): void => results.columns(names.map((name) => ({ name })));

  if (/sqlite_temp_|temp\W{1,3}sqlite_|table_list/i.test(query)) {
    // It would see our table among its rows.
    const rows = await handle.all(`${source('MATERIALIZED')} SELECT ${cells} FROM sql_exec_query`);
    start();
    await sendRows(rows, results);
    return;
  }
  const { interruptions } = handle;
  // The plus signs keep column affinity from converting anything.
  await handle.exec(
    `CREATE TABLE ${STAGE} AS ${source('')} SELECT ${columns.map((c) => `+${c} AS ${c}`).join()} FROM sql_exec_query`,
  );
  try {
    start();
    for (let done = 0, length = 16; ;) {
      const rows = await handle.all(
        `SELECT ${cells} FROM ${STAGE} WHERE rowid > ${done} ORDER BY rowid LIMIT ${length}`,
      );
      const size = await sendRows(rows, results);
      if (rows.length < length) break;
      if (handle.interruptions > interruptions)
        throw Object.assign(new Error('interrupted'), { code: 'SQLITE_INTERRUPT' });
      done += length;
      length = Math.ceil(Math.min(LONGEST_PAGE, length * 4, (length * PAGE_BYTES) / (size + 1)));
    }
  } finally {
    await handle.execOnce(`DROP TABLE IF EXISTS ${STAGE}`).catch(() => undefined);
  }
}

/** For PRAGMA, EXPLAIN and whatever else cannot be wrapped in a query. */
export async function sendUnwrapped(handle: Handle, sql: string, results: ResultSink): Promise<void> {
  const rows = await handle.all(sql);
  const listing = /^pragma\s+(?:\w+\s*\.\s*)?(\w+_(?:x?info|list|check))\b/i.exec(sql)?.[1];
  const header = rows[0] || !listing ? [] : await handle.all(`SELECT name FROM pragma_table_info('pragma_${listing}')`);
  const names = rows[0] ? Object.keys(rows[0]) : header.map(({ name }) => String(name));
  if (names.length === 0) return;
  const table = rows.map((row) => Object.values(row));
  if (table.flat().some((value) => Number.isInteger(value) && !Number.isSafeInteger(value))) {
    throw Object.assign(
      new Error('the result holds an integer beyond 2^53, which the sqlite3 package cannot give exactly here'),
      {
        hint: 'Cast the value to TEXT, or read it with a SELECT.',
      },
    );
  }
  results.columns(names.map((name) => ({ name })));
  for (const values of table) {
    const types = values.map((value): ValueType =>
      typeof value !== 'number' ? 'text' : Number.isInteger(value) ? 'integer' : 'float',
    );
    await results.row(
      values.map((value) => (typeof value === 'number' ? String(value) : value)),
      types,
    );
  }
}
