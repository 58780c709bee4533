import type { Language } from './language.ts';
import type { ReadingMode } from './lexicon.ts';
import type { ScriptStatement } from './statement.ts';
import type { TransactionRules } from './transaction-rules.ts';
import type { HistoryRules } from './history-rules.ts';
import type { SqlSender } from './sql-sender.ts';
import type { Connection, ConnectionSettings, DriverError } from '../driver/driver.ts';

/** Follows what scripts do to one connection's settings. */
export interface SessionWatcher {
  readonly mode: ReadingMode;
  /** Called after each statement that was sent alone and succeeded. */
  afterStatement(statement: ScriptStatement): Promise<void>;
  /** Called outside any transaction, to undo what would break the next script. */
  afterScript(): Promise<void>;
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
  /** For an error that means that another process holds the whole database: what the user can do. */
  lockHint?(error: DriverError): string | undefined;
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
