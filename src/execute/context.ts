import type { Dialect } from '../sql/dialect.ts';
import type { Redactor } from '../core/redactor.ts';
import type { Settings } from '../options/resolve.ts';
import type { Printer } from '../output/printer.ts';
import type { Interruption } from '../core/cancellation.ts';
import type { Sessions } from '../session/session.ts';
import type { Tally } from './reporter.ts';

/** What lasts for a whole run. */
export interface RunContext {
  readonly settings: Settings;
  readonly dialect: Dialect;
  readonly redactor: Redactor;
  readonly interruption: Interruption;
}

/** What the parts that run one script share. */
export interface ScriptContext extends RunContext {
  readonly sessions: Sessions;
  readonly tally: Tally;
  readonly printer: Printer;
  readonly journal?: Journal;
}

/** Keeps the history table in step with a script's transactions. */
export interface Journal {
  /** Whether what it writes is part of the script's transaction. Not so after \connect. */
  readonly sharesConnection: boolean;
  /** Part of the script's work is about to be committed. */
  markStarted(inTransaction: boolean): Promise<void>;
  markApplied(inTransaction: boolean): Promise<void>;
}
