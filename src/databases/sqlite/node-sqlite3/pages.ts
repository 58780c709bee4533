// Reads a table of ours in pages of a bounded size.
import { randomUUID } from 'node:crypto';
import type { Handle } from './handle.ts';
import { type Cell, tagged } from './tagged-values.ts';

const PAGE_BYTES = 256 * 1024;
const LONGEST_PAGE = 4000;
const RARE_CHARACTER = '\x1f';

/** Column by column: making an object of each row would take node-sqlite3 longer than the query takes. */
export type Page = readonly (readonly Cell[])[];

export class Pages {
  private done = 0;
  private length = LONGEST_PAGE;
  private total: number | undefined;

  /** The table's rowids must count from 1, with no gaps. */
  constructor(
    private readonly handle: Handle,
    private readonly table: string,
    private readonly columns: readonly string[],
  ) {}

  /** Undefined after the last row. */
  async next(): Promise<Page | undefined> {
    this.total ??= Number(await this.handle.value(`SELECT max(rowid) FROM ${this.table}`));
    if (this.done === this.total) return undefined;
    this.length = Math.min(this.length, this.total - this.done);
    let size = await this.measure();
    while (size > 2 * PAGE_BYTES && this.length > 1) {
      this.fitTo(size);
      size = await this.measure();
    }
    let page = await this.read(RARE_CHARACTER);
    // A value that holds the separator shows as a cell too many.
    while (page.some(({ length }) => length > this.length)) page = await this.read(`{${randomUUID()}}`);
    this.done += this.length;
    this.fitTo(size);
    return page;
  }

  private fitTo(size: number): void {
    this.length = Math.ceil(Math.min(LONGEST_PAGE, (this.length * PAGE_BYTES) / (size + 1)));
  }

  /** The bytes of the next page. Earlier rows say nothing of that. */
  private async measure(): Promise<number> {
    const rows = `${this.table} WHERE rowid BETWEEN ${this.done + 1} AND ${this.done + this.length}`;
    const sizes = await this.aggregate((column) => `total(length(CAST(${column} AS BLOB)))`, rows);
    return sizes.reduce<number>((sum, size) => sum + Number(size), 0);
  }

  private async read(separator: string): Promise<Page> {
    // Without its LIMIT, SQLite would be free to drop the subquery's order.
    const rows = `(SELECT * FROM ${this.table} WHERE rowid > ${this.done} ORDER BY rowid LIMIT ${this.length})`;
    const lists = await this.aggregate(
      (column) => `group_concat(ifnull(${tagged(column)}, 'n'), '${separator}')`,
      rows,
    );
    return lists.map((list) =>
      String(list)
        .split(separator)
        .map((cell) => (cell === 'n' ? null : cell)),
    );
  }

  private async aggregate(expression: (column: string) => string, rows: string): Promise<unknown[]> {
    const list = this.columns.map((column) => `${expression(column)} AS ${column}`).join();
    return Object.values((await this.handle.all(`SELECT ${list} FROM ${rows}`))[0] ?? {});
  }
}
