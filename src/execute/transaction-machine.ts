// The rules of a script's transactions, with no I/O. script-transaction.ts carries the effects out.
import type { ScriptStatement } from '../sql/statement.ts';
import type { TransactionRole, TransactionRules } from '../sql/transaction-rules.ts';
import type { Effect, ScriptRolledBack, StatementFailed, TransactionEvent, Transition } from './transaction-events.ts';
import { afterEffect, mayCommit, planEnd, planReconnect, planStatement } from './transaction-plans.ts';
import {
  isOpen,
  NOBODY,
  type Owner,
  PLUGIN,
  type TransactionState,
  withCommit,
  withDoubt,
  withRollback,
  withWork,
} from './transaction-state.ts';

const NO_EFFECTS: readonly Effect[] = [];
const only = (state: TransactionState): Transition => ({ state, effects: NO_EFFECTS });

const endsTransaction = (role: TransactionRole): boolean =>
  role === 'commit' || role === 'rollback' || role === 'implicitCommit';

function ownerAfter({ owner, autocommit }: TransactionState, statement: ScriptStatement, staysOpen: boolean): Owner {
  const { role } = statement.traits;
  if (!staysOpen) return NOBODY;
  if (role === 'begin' || (autocommit && owner.by === 'nobody')) return { by: 'script', begin: statement };
  return owner.by === 'nobody' || (role === 'implicitCommit' && !autocommit) ? PLUGIN : owner;
}

function expectationAfter(
  { owner, scriptExpects }: TransactionState,
  role: TransactionRole,
  staysOpen: boolean,
): TransactionState['scriptExpects'] {
  if (role === 'autocommitOff' || scriptExpects === 'manual') return 'manual';
  if (role === 'begin' || role === 'commit' || role === 'rollback') return 'plugin';
  const endedScriptsOwn = owner.by === 'script' && (!staysOpen || endsTransaction(role));
  return endedScriptsOwn ? 'none' : scriptExpects;
}

function workAfter(
  before: TransactionState,
  statement: ScriptStatement,
  staysOpen: boolean,
  rules: TransactionRules,
): TransactionState {
  const { role, writes } = statement.traits;
  const { commits } = rules.roles[role];
  let state = before;
  if (role === 'rollback') state = withRollback(state);
  if (commits === 'earlierWork') state = withCommit(state, statement);
  if (writes) state = withWork(state, statement);
  if (commits === 'maybe') state = { ...state, possibleCommit: statement };
  return commits === 'everything' || !staysOpen ? withCommit(state, statement) : state;
}

function succeeded(
  state: TransactionState,
  statement: ScriptStatement,
  inTransaction: boolean | undefined,
  rules: TransactionRules,
): Transition {
  const { role } = statement.traits;
  const staysOpen = inTransaction ?? (role === 'begin' || (isOpen(state) && !endsTransaction(role)));
  const after = {
    ...workAfter(state, statement, staysOpen, rules),
    owner: ownerAfter(state, statement, staysOpen),
    scriptExpects: expectationAfter(state, role, staysOpen),
  };
  const undidOurWork = role === 'rollback' && state.owner.by === 'plugin' && state.scriptExpects === 'plugin';
  if (!undidOurWork || !state.pending) return only(after);
  const message = "this ROLLBACK has no BEGIN, so it undid the script's uncommitted work";
  return { state: after, effects: [{ type: 'warn', message, place: statement }] };
}

const undoneNote = ({ pending }: TransactionState): Effect[] =>
  pending ? [{ type: 'noteUndone', work: pending }] : [];

/** The database has ended the transaction along with the failing statement. */
function endedByFailure(state: TransactionState, event: StatementFailed, rules: TransactionRules): Transition {
  const { statement, databaseCode = '', goesOn } = event;
  const { role } = statement.traits;
  const ended = { ...state, owner: NOBODY, scriptExpects: state.owner.by === 'script' ? 'none' : state.scriptExpects };
  if (role === 'implicitCommit') return only(withCommit(ended, statement));
  if (rules.rollbackCodes?.includes(databaseCode) === false && role !== 'commit')
    return only({ ...withCommit(ended, statement), possibleCommit: state.possibleCommit });
  return { state: withRollback(ended), effects: goesOn ? undoneNote(state) : NO_EFFECTS };
}

function transactionAfterFailure(state: TransactionState, event: StatementFailed, rules: TransactionRules): Transition {
  if (!isOpen(state)) return only(state);
  const staysOpen = event.inTransaction ?? event.statement.traits.role !== 'commit';
  if (!staysOpen) return endedByFailure(state, event, rules);
  const isSpoiled = rules.errorSpoils === true && !event.hadSavepoint;
  return isSpoiled && event.goesOn ? { state, effects: [{ type: 'rollback' }, ...undoneNote(state)] } : only(state);
}

function failed(before: TransactionState, event: StatementFailed, rules: TransactionRules): Transition {
  const { statement, databaseCode = '' } = event;
  const { role, writes, halfDoneAfter } = statement.traits;
  const ranUnseenCode = role === 'procedure' && writes;
  const mayHaveCommitted = ranUnseenCode && isOpen(before) && rules.roles[role].commits === 'maybe';
  const { state, effects } = transactionAfterFailure(
    mayHaveCommitted ? { ...before, possibleCommit: statement } : before,
    event,
    rules,
  );
  const mayBeHalfDone = (ranUnseenCode && !isOpen(before)) || halfDoneAfter?.test(databaseCode) === true;
  return { state: mayBeHalfDone ? withDoubt(state, statement) : state, effects };
}

/** The connection went while the statement ran, so nobody can tell whether it committed. */
function lost(state: TransactionState, statement: ScriptStatement, rules: TransactionRules): TransactionState {
  const { role, writes } = statement.traits;
  const isAtStake = writes || state.pending !== undefined;
  return isAtStake && mayCommit(state, rules.roles[role], writes) ? withDoubt(state, statement) : state;
}

/** Leaves `pending` as it is, so that the error can say that later work was undone. */
function rolledBack(
  before: TransactionState,
  { wasUnbroken, isIncomplete, failedAt }: ScriptRolledBack,
): TransactionState {
  let state: TransactionState = { ...before, owner: NOBODY };
  if (isIncomplete) state = withDoubt(state, state.pending?.last ?? (state.committed ? undefined : failedAt));
  return wasUnbroken ? state : withDoubt(state, state.possibleCommit);
}

export function next(state: TransactionState, event: TransactionEvent, rules: TransactionRules): Transition {
  switch (event.type) {
    case 'statementDue':
      return { state, effects: planStatement(state, event.statement, rules) };
    case 'statementSucceeded':
      return succeeded(state, event.statement, event.inTransaction, rules);
    case 'statementFailed':
      return failed(state, event, rules);
    case 'connectionLost':
      return only(lost(state, event.statement, rules));
    case 'connectionLostInCommit':
      return only(withDoubt(state, state.pending?.last));
    case 'reconnectDue':
      return { state, effects: planReconnect(state, event.place) };
    case 'reconnected':
      return only({ ...state, owner: NOBODY, history: state.history === 'off' ? 'off' : 'elsewhere' });
    case 'scriptEnded':
      return { state, effects: planEnd(state, event.isApplied) };
    case 'scriptRolledBack':
      return only(rolledBack(state, event));
    case 'effectDone':
      return only(afterEffect(state, event.effect));
  }
}
