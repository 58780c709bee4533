import type { Statement } from '../driver/driver.ts';
import type { RunContext } from '../session/run-context.ts';
import type { ScriptStatement } from '../sql/statement.ts';
import { isOpen, type TransactionState } from './transaction-state.ts';

/** The SQL around a statement that lets it be undone alone. */
export interface StatementSavepoint {
  readonly set: string;
  /** Absent if the statement does away with the savepoint itself. */
  readonly release?: string;
  readonly undo: readonly string[];
}

const NAME = 'sql_exec_guard';

/** Under autocommit, text that the server turns out to have damaged must not be committed first. */
function ownTransactionFor(
  { hasBinary, traits }: ScriptStatement,
  state: TransactionState,
  { dialect }: RunContext,
): StatementSavepoint | undefined {
  const { setAutocommit, rollback } = dialect.transactions;
  const commitsEachStatement = state.autocommit && !isOpen(state) && state.scriptExpects !== 'manual';
  if (!hasBinary || !setAutocommit || traits.role !== 'ordinary' || !commitsEachStatement) return undefined;
  return { set: setAutocommit(false), release: setAutocommit(true), undo: [rollback, setAutocommit(true)] };
}

/** `goesOn`: the script continues after an error. Otherwise the rollback undoes the statement with the rest. */
export function savepointFor(
  statement: ScriptStatement,
  state: TransactionState,
  goesOn: boolean,
  context: RunContext,
): StatementSavepoint | undefined {
  const { roles, savepoint, errorSpoils } = context.dialect.transactions;
  const { treatWarningsAsErrors, statementTimeout } = context.settings;
  const { role } = statement.traits;
  if (!goesOn || !isOpen(state)) return ownTransactionFor(statement, state, context);
  // Where a failed statement undoes itself, we may still refuse one that succeeded.
  const mayBeRefused = role === 'ordinary' && (treatWarningsAsErrors || statementTimeout > 0);
  if (!savepoint || roles[role].savepoint === 'none' || !(errorSpoils || mayBeRefused)) return undefined;
  const { set, release, rollBack } = savepoint(NAME);
  return { set, release: roles[role].savepoint === 'setOnly' ? undefined : release, undo: [rollBack, release] };
}

/** In a batch each statement becomes three: the savepoint, itself, and the release. */
export function withSavepoints(
  statements: readonly Statement[],
  { set, release = '' }: StatementSavepoint,
): Statement[] {
  const before: Statement = { sql: set, kind: 'other' };
  const after: Statement = { sql: release, kind: 'other' };
  const all: Statement[] = [];
  for (const statement of statements) all.push(before, statement, after);
  return all;
}

/** The outcomes of the statements themselves, for those whose release has answered too. */
export function withoutSavepoints<Outcome>(outcomes: readonly Outcome[]): Outcome[] {
  return outcomes.filter((_, index) => index % 3 === 1 && index + 1 < outcomes.length);
}
