import type { Dialect } from '../sql/dialect.ts';
import type { Redactor } from '../core/redactor.ts';
import type { Settings } from '../options/resolve.ts';
import type { Printer } from '../output/printer.ts';
import type { Cancellation } from '../core/cancellation.ts';
import type { Sessions } from '../session/session.ts';
import type { Reporter } from './reporter.ts';

/** What lasts for a whole run. */
export interface RunContext {
  readonly settings: Settings;
  readonly dialect: Dialect;
  readonly redactor: Redactor;
  readonly cancellation: Cancellation;
}

/** What the parts that run one script share. */
export interface ScriptContext extends RunContext {
  readonly sessions: Sessions;
  readonly reporter: Reporter;
  readonly printer: Printer;
  readonly recorder?: HistoryRecorder;
}

/** Keeps the history table in step with a script's transactions. */
export interface HistoryRecorder {
  /** Whether what it writes is part of the script's transaction. Not so after \connect. */
  readonly sharesConnection: boolean;
  /** Part of the script's work is about to be committed. */
  markStarted(inTransaction: boolean): Promise<void>;
  markApplied(inTransaction: boolean): Promise<void>;
}
