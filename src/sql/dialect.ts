import type { Language } from './language.ts';
import type { ReadingMode } from './lexicon.ts';
import type { ScriptStatement } from './statement.ts';
import type { Connection, ConnectionSettings, DriverError } from '../driver/driver.ts';

/** Our own SQL on a connection. */
export interface SqlSender {
  run(sql: string): Promise<void>;
  rows(sql: string): Promise<(string | null)[][]>;
}

/** Follows what scripts do to one connection's settings. */
export interface SessionWatcher {
  readonly mode: ReadingMode;
  /** Called after each statement that was sent alone and succeeded. */
  afterStatement(statement: ScriptStatement): Promise<void>;
  /** Called outside any transaction, to undo what would break the next script. */
  afterScript(): Promise<void>;
}

export interface TransactionRules {
  readonly begin: string;
  /** Where the session has an autocommit mode: sets it, before each script. */
  readonly setAutocommit?: (on: boolean) => string;
  /** Fails if the transaction that `begin` opened has ended since, and otherwise undoes its work. */
  readonly probe?: string;
  /** An error spoils the whole transaction, unless a savepoint guards the statement. */
  readonly errorSpoils?: boolean;
  /** BEGIN inside a transaction commits it. */
  readonly beginCommits?: boolean;
  /** Where a failing statement can also end a transaction by committing it: the errors that roll it back. */
  readonly rollbackCodes?: readonly string[];
  /** The warning that a rollback gives when some tables cannot be rolled back. */
  readonly incompleteRollbackCode?: string;
}

export interface Lock {
  tryAcquire(): Promise<boolean>;
  release(): Promise<void>;
}

export interface HistoryLocation {
  /** Quoted, and qualified so that no script can change what it means. */
  readonly name: string;
  /** Runs in the transaction before each write. */
  readonly beforeWrite?: string;
  /** Runs before the write that follows a script's last statement. */
  readonly beforeLastWrite?: string;
  exists(): Promise<boolean>;
}

export interface HistoryRules {
  locate(sender: SqlSender, table: string, schema: string | undefined): Promise<HistoryLocation>;
  /** A lock that ends with the process. `connect` opens another connection, with some settings changed. */
  lock(sender: SqlSender, table: string, connect: (changes: Partial<ConnectionSettings>) => Promise<Connection>): Lock;
  /** A string literal that reads the same in every session mode. */
  literal(text: string): string;
  readonly types: { readonly path: string; readonly time: string };
  readonly now: string;
  readonly tableOptions?: string;
}

export interface Dialect extends Language {
  /** How scripts are read when there is no session to ask. */
  readonly defaultMode: ReadingMode;
  readonly transactions: TransactionRules;
  readonly history?: HistoryRules;
  watch?(sender: SqlSender): Promise<SessionWatcher>;
  /** For a dry run: what a statement would probably do to the mode. */
  guessMode?(sql: string, mode: ReadingMode): ReadingMode;
  /** The way out, for errors that come from how we run scripts. */
  hintFor?(error: DriverError, statement: ScriptStatement): string | undefined;
  /** Whether the database took raw bytes for text and found them invalid. */
  isEncodingComplaint?(message: string): boolean;
  /** Whether an error means that another process holds the whole database. */
  isLocked?(error: DriverError): boolean;
}

/** A built-in database. */
export interface Database {
  readonly dialect: Dialect;
  readonly schemes: readonly string[];
  /** The npm package, and then its other names for the `driver` option. */
  readonly driverNames: readonly [string, ...string[]];
  /** Loads our side of the driver, around the package's default export. */
  connector(module: unknown): Promise<(settings: ConnectionSettings) => Promise<Connection>>;
}

export const AUTOCOMMIT_HINT =
  'The script runs in a transaction. Put `-- sql-exec: autocommit` on its first line, or set the `autocommit` option';

export const quoteName = (name: string, quote = '"'): string => quote + name.replaceAll(quote, quote + quote) + quote;
