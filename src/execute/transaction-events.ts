// What the transaction machine is told, and what it asks for.
import type { Place } from '../core/fault.ts';
import type { ScriptStatement } from '../sql/statement.ts';
import type { TransactionState, Work } from './transaction-state.ts';

export type TransactionEvent =
  | { readonly type: 'statementDue'; readonly statement: ScriptStatement }
  /** `inTransaction` is undefined if the driver does not say. */
  | { readonly type: 'statementSucceeded'; readonly statement: ScriptStatement; readonly inTransaction?: boolean }
  | StatementFailed
  | { readonly type: 'connectionLost'; readonly statement: ScriptStatement }
  | { readonly type: 'connectionLostInCommit' }
  | { readonly type: 'reconnectDue'; readonly place: Place }
  | { readonly type: 'reconnected' }
  /** `isApplied`: the script is to count as run in the history. */
  | { readonly type: 'scriptEnded'; readonly isApplied: boolean }
  | ScriptRolledBack
  | { readonly type: 'effectDone'; readonly effect: Effect };

export interface StatementFailed {
  readonly type: 'statementFailed';
  readonly statement: ScriptStatement;
  readonly databaseCode?: string;
  readonly inTransaction?: boolean;
  /** The script goes on after the error. */
  readonly goesOn: boolean;
  /** Returning to our savepoint has undone the statement alone. */
  readonly hadSavepoint: boolean;
}

export interface ScriptRolledBack {
  readonly type: 'scriptRolledBack';
  /** The database has confirmed that nothing committed since the plugin began its transaction. */
  readonly wasUnbroken: boolean;
  /** The database has said that some changes could not be undone. */
  readonly isIncomplete: boolean;
  readonly failedAt?: Place;
}

export type Effect =
  | { readonly type: 'begin' }
  | { readonly type: 'commit'; readonly at?: Place }
  | { readonly type: 'rollback' }
  | { readonly type: 'markPartial' | 'markApplied'; readonly inTransaction: boolean }
  | { readonly type: 'warn'; readonly message: string; readonly place: Place }
  /** Adds to the statement's error that more than that statement was lost. */
  | { readonly type: 'noteUndone'; readonly work: Work }
  | { readonly type: 'failLeftOpen'; readonly begin: ScriptStatement };

export interface Transition {
  /** Before the effects. Each can fail, so each changes the state only by its own `effectDone`. */
  readonly state: TransactionState;
  readonly effects: readonly Effect[];
}
