import type { Statement } from '../driver/driver.ts';
import type { ScriptStatement } from '../sql/statement.ts';
import type { ScriptContext } from './context.ts';
import type { ScriptTransaction } from './script-transaction.ts';

/** The SQL around a statement that lets it be undone alone. */
export interface StatementSavepoint {
  readonly before: string;
  readonly keep: readonly string[];
  readonly undo: readonly string[];
}

const SET = 'SAVEPOINT sql_exec_guard';
const RELEASE = 'RELEASE SAVEPOINT sql_exec_guard';
const SAVEPOINT: StatementSavepoint = {
  before: SET,
  keep: [RELEASE],
  undo: ['ROLLBACK TO SAVEPOINT sql_exec_guard', RELEASE],
};

const SET_STATEMENT: Statement = { sql: SET, kind: 'other' };
const RELEASE_STATEMENT: Statement = { sql: RELEASE, kind: 'other' };

/** Each statement becomes three: the guard, itself, and the guard's release. */
export function withSavepoints(statements: readonly Statement[]): Statement[] {
  const guarded: Statement[] = [];
  for (const statement of statements) guarded.push(SET_STATEMENT, statement, RELEASE_STATEMENT);
  return guarded;
}

/** `goesOn`: the script continues after an error. Otherwise the rollback undoes the statement with the rest. */
export function savepointFor(
  statement: ScriptStatement,
  transaction: ScriptTransaction,
  goesOn: boolean,
  { dialect, settings }: ScriptContext,
): StatementSavepoint | undefined {
  const { role } = statement.traits;
  const { errorSpoils, setAutocommit } = dialect.transactions;
  if (settings.dryRun) return undefined;
  if (statement.hasBinary && setAutocommit && role === 'ordinary' && transaction.commitsEachStatement) {
    // Text that the server turns out to have damaged must not be committed first.
    return { before: setAutocommit(false), keep: [setAutocommit(true)], undo: ['ROLLBACK', setAutocommit(true)] };
  }
  if (!goesOn || !transaction.isOpen || role === 'setTransaction') return undefined;
  if (errorSpoils) {
    // These end our savepoint themselves, or set one that releasing ours would take along.
    return role === 'savepoint' || role === 'commit' || role === 'rollback' ? { ...SAVEPOINT, keep: [] } : SAVEPOINT;
  }
  // Here a failed statement undoes itself, but we may yet refuse one that succeeded.
  const mayBeRefused = settings.treatWarningsAsErrors || settings.statementTimeout > 0;
  return mayBeRefused && role === 'ordinary' ? SAVEPOINT : undefined;
}
