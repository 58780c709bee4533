import { existsSync } from 'node:fs';
import { codeOf, Fault } from '../../core/fault.ts';
import type {
  BatchOutcome,
  Connection,
  ConnectionSettings,
  Outcome,
  ResultSink,
  Statement,
} from '../../driver/driver.ts';
import { Parameters } from '../parameters.ts';
import { Batches } from './node-sqlite3/batches.ts';
import { explain } from './node-sqlite3/error-position.ts';
import { Handle, type Sqlite3 } from './node-sqlite3/handle.ts';
import { literal } from './sqlite-quoting.ts';
import { columnNames, sendUnwrapped, streamQuery } from './node-sqlite3/exact-results.ts';
import { sendReturning } from './node-sqlite3/returning.ts';

const DEFAULT_BUSY_TIMEOUT = 10_000;
const OPEN_MODES = new Map([
  ['ro', 0x1],
  ['rw', 0x2],
  ['rwc', 0x6],
]);
const FULLMUTEX_AND_URI = 0x10040;
/** The pragmas that the URL or connectionProperties can set. */
const PRAGMAS = ['foreign_keys', 'journal_mode', 'synchronous', 'cache_size', 'temp_store', 'recursive_triggers'];
const CONTROLS_TRANSACTION = /^(?:begin|commit|end|rollback|savepoint|release)\b/i;

class SqliteConnection implements Connection {
  readonly product = 'SQLite';
  private isInTransaction = false;
  private readonly batches: Batches;

  constructor(
    private readonly handle: Handle,
    readonly version: string,
  ) {
    this.batches = new Batches(handle);
  }

  async execute(statement: Statement, results?: ResultSink): Promise<Outcome> {
    const { sql, kind } = statement;
    if (kind === 'other') this.batches.forgetSchema();
    try {
      const rowCount = await this.perform(statement, results);
      if (sql === 'BEGIN' || sql === 'COMMIT') this.isInTransaction = sql === 'BEGIN';
      else if (CONTROLS_TRANSACTION.test(sql)) await this.inTransaction();
      return { rowCount, inTransaction: this.isInTransaction };
    } catch (error) {
      throw await explain(error, this.handle, sql);
    }
  }

  async executeBatch(statements: readonly Statement[]): Promise<BatchOutcome> {
    if (!this.isInTransaction) return { outcomes: [] };
    const { outcomes, error } = await this.batches
      .run(statements)
      .catch((thrown: unknown) => ({ outcomes: [], error: thrown }));
    return { outcomes, error: error && (await explain(error, this.handle, statements[outcomes.length]?.sql ?? '')) };
  }

  /** The package has no call for this, but BEGIN fails only inside a transaction. */
  async inTransaction(): Promise<boolean> {
    this.isInTransaction = await this.handle.execOnce('BEGIN; COMMIT').then(
      () => false,
      (error: unknown) => {
        if (codeOf(error) !== 'SQLITE_ERROR') throw error;
        return true;
      },
    );
    if (!this.isInTransaction) this.batches.forgetSchema();
    return this.isInTransaction;
  }

  cancel(): Promise<void> {
    this.handle.interrupt();
    return Promise.resolve();
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  private async perform(
    { sql: written, kind }: Statement,
    results: ResultSink | undefined,
  ): Promise<number | undefined> {
    const { handle } = this;
    const sql = kind === 'other' ? written : this.batches.hideOwnChanges(written);
    if (kind === 'change') {
      if (!/returning/i.test(sql)) return handle.run(sql);
      if (!results) await handle.exec(sql);
      else if (!(await sendReturning(handle, sql, results))) await sendUnwrapped(handle, sql, results);
      return Number(await handle.value('SELECT changes()'));
    }
    const names = results && kind === 'query' ? await columnNames(handle, written) : undefined;
    if (!results) await handle.exec(sql);
    else if (names) await streamQuery(handle, sql, names, results);
    else await sendUnwrapped(handle, sql, results);
    return undefined;
  }
}

function openMode(name: string | undefined): number {
  const mode = /^\d+$/.test(name ?? '') ? Number(name) : OPEN_MODES.get(name ?? 'rwc');
  if (mode === undefined)
    throw new Fault('INVALID_OPTIONS', "SQLite's `mode` must be ro, rw or rwc, or the number of its open flags");
  return mode;
}

export async function connect(sqlite3: Sqlite3, settings: ConnectionSettings): Promise<Connection> {
  const properties = Object.fromEntries(
    Object.entries(settings.properties).map(([name, value]) => [name, String(value)]),
  );
  const parameters = new Parameters({
    ...settings,
    parameters: { ...settings.parameters, ...properties },
    properties: {},
  });
  const mode = openMode(parameters.take('mode', 'open_mode'));
  const busyTimeout = parameters.takeNumber('busy_timeout') ?? DEFAULT_BUSY_TIMEOUT;
  const pragmas = PRAGMAS.map((name) => [name, parameters.take(name)]).filter(([, value]) => value !== undefined);
  parameters.reportUnread();

  const file = settings.database ?? '';
  // A dry run must not create the file, and one that is not there has no history.
  const isAbsent = settings.readOnly && !existsSync(file.replace(/^file:/, ''));
  const flags = settings.readOnly && !isAbsent ? openMode('rw') : mode;
  const handle = await Handle.open(sqlite3, isAbsent ? ':memory:' : file, flags | FULLMUTEX_AND_URI, busyTimeout);
  try {
    // Opening reads nothing, so this is what finds out that the file is no database.
    await handle.execOnce('PRAGMA schema_version').catch((error: unknown) => {
      if (codeOf(error) !== 'SQLITE_BUSY') throw error;
    });
    for (const [name, value = ''] of settings.readOnly ? [] : pragmas)
      await handle.exec(`PRAGMA ${name} = ${literal(value)}`);
    return new SqliteConnection(handle, sqlite3.VERSION);
  } catch (error) {
    await handle.close();
    throw error;
  }
}
