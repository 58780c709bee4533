import { codeOf, Fault, messageOf } from '../../core/fault.ts';
import { plural } from '../../core/log.ts';
import type { Connection, Outcome } from '../../driver/driver.ts';
import type { CommandHost, StatementData } from '../../sql/client-command.ts';
import type { CsvRow } from './csv-rows.ts';
import { literal } from './sqlite-quoting.ts';

/** The errors that may be about one row. */
const ROW_ERRORS = new Set(['SQLITE_CONSTRAINT', 'SQLITE_MISMATCH', 'SQLITE_TOOBIG']);

/** Inserts the rows of a data file, many in each statement. If one of those fails, its rows go again one by one. */
export class RowLoader implements StatementData {
  private connection!: Connection;
  private rowCount = 0;

  constructor(
    private readonly pages: AsyncIterable<CsvRow[]>,
    private readonly target: { readonly table: string; readonly width: number; readonly file: string },
    private readonly host: CommandHost,
  ) {}

  /** The savepoint makes it one statement: all or nothing, and under autocommit one transaction. */
  async sendTo(connection: Connection): Promise<Outcome> {
    this.connection = connection;
    await this.send('SAVEPOINT sql_exec_import');
    try {
      await this.insertAll();
      return { ...(await this.send('RELEASE sql_exec_import')), rowCount: this.rowCount };
    } catch (error) {
      if (await this.returnTo('sql_exec_import')) await this.send('RELEASE sql_exec_import');
      throw error;
    }
  }

  /** The next page is parsed while SQLite works on this one. */
  private async insertAll(): Promise<void> {
    let running = Promise.resolve();
    try {
      for await (const rows of this.pages) {
        const values = rows.map(({ fields }) => this.valuesOf(fields));
        await running;
        running = this.insertPage(rows, values);
        running.catch(() => undefined);
      }
    } finally {
      await running;
    }
  }

  private valuesOf(fields: readonly string[]): string {
    let text = '(';
    for (let index = 0; index < this.target.width; index++) {
      const field = fields[index];
      text +=
        (index > 0 ? ',' : '') + (field === undefined ? 'NULL' : field.includes("'") ? literal(field) : `'${field}'`);
    }
    return `${text})`;
  }

  private async insertPage(rows: readonly CsvRow[], values: readonly string[]): Promise<void> {
    if (rows.length === 0) return;
    for (const row of rows) this.warnIfOdd(row);
    await this.send('SAVEPOINT sql_exec_page');
    try {
      await this.insert(values.join());
    } catch (error) {
      if (!ROW_ERRORS.has(codeOf(error) ?? '') || !(await this.returnTo('sql_exec_page'))) throw error;
      for (const [index, { line }] of rows.entries())
        await this.insert(values[index] ?? '').catch((refusal: unknown) => this.failRow(refusal, line));
    }
    await this.send('RELEASE sql_exec_page');
  }

  private warnIfOdd({ fields: { length }, line, hasStrayQuote }: CsvRow): void {
    const { width, file } = this.target;
    if (hasStrayQuote) this.host.warn('a quoted value has a quote in it that is not doubled', { file, line });
    if (length === width) return;
    const outcome = length < width ? 'the others are NULL' : 'the others are left out';
    this.host.warn(`the table has ${plural(width, 'column')} and this row has ${length}, so ${outcome}`, {
      file,
      line,
    });
  }

  private failRow(cause: unknown, line: number): void {
    if (!ROW_ERRORS.has(codeOf(cause) ?? '')) throw cause;
    this.host.fail(
      new Fault('STATEMENT_FAILED', messageOf(cause), {
        file: this.target.file,
        line,
        databaseCode: codeOf(cause),
        cause,
      }),
    );
  }

  private async insert(values: string): Promise<void> {
    const { rowCount = 0 } = await this.connection.execute({
      sql: `INSERT INTO ${this.target.table} VALUES ${values}`,
      kind: 'change',
    });
    this.rowCount += rowCount;
  }

  /** False if the failure has taken the whole transaction along. */
  private returnTo(savepoint: string): Promise<boolean> {
    return this.send(`ROLLBACK TO ${savepoint}`).then(
      () => true,
      () => false,
    );
  }

  private send(sql: string): Promise<Outcome> {
    return this.connection.execute({ sql, kind: 'other' });
  }
}
