// What the history needs of a database.
import type { Connection, ConnectionSettings } from '../driver/driver.ts';
import type { SqlSender } from './sql-sender.ts';

export interface HistoryRow {
  readonly path: string;
  readonly checksum: string;
  readonly kind: 'once' | 'repeatable';
  readonly status: 'applied' | 'partial';
  /** Of a partial script, if known: the line up to which its work is committed. */
  readonly committedLine: number | undefined;
}

/** The SQL for one history table. */
export interface HistorySql {
  /** Quoted, and qualified so that no script can change what it means. */
  readonly name: string;
  /** Gives a row if the table exists. */
  readonly exists: string;
  readonly create: string;
  readonly selectVersion: string;
  /** Gives path, checksum, kind, status and committed_line. */
  readonly selectRows: string;
  /** Ends the reading, where a SELECT may have begun a transaction. */
  readonly afterRead?: string;
  /** Begins a transaction that may write, whatever the session's default is. */
  readonly begin: string;
  /** Runs in the transaction before each write. */
  readonly beforeWrite?: string;
  /** Runs before the write that follows a script's last statement. */
  readonly beforeLastWrite?: string;
  insert(row: HistoryRow, durationMs: number): string;
  update(path: string, changes: Partial<HistoryRow>): string;
  delete(path: string): string;
}

export interface Lock {
  tryAcquire(): Promise<boolean>;
  release(): Promise<void>;
}

/** Opens another connection, with some settings changed. */
export type Reconnect = (changes: Partial<ConnectionSettings>) => Promise<Connection>;

export interface HistoryRules {
  locate(sender: SqlSender, table: string, schema: string | undefined): Promise<HistorySql>;
  /** A lock that ends with the process. */
  lock(sender: SqlSender, table: string, reconnect: Reconnect): Lock;
}

/** docs/history.md describes the stored format. A change to it needs a new version and a migration. */
export const FORMAT_VERSION = 1;
