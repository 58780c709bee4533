import type { SqlSender, TransactionRules } from '../sql/dialect.ts';
import type { Connection, DriverError, Outcome } from '../driver/driver.ts';
import { Fault, type Place } from '../core/fault.ts';
import { locate, type ScriptStatement } from '../sql/statement.ts';
import type { TransactionRole } from '../sql/traits.ts';
import type { ScriptContext } from './context.ts';
import { driverFault } from './statement-fault.ts';
import { CommitTracker } from './commit-tracker.ts';
import { supervise } from '../session/supervise.ts';

const NEEDS_TRANSACTION = new Set<TransactionRole>([
  'ordinary',
  'mayCommit',
  'commit',
  'rollback',
  'savepoint',
  'setTransaction',
]);
const NEEDS_NONE = new Set<TransactionRole>(['outside', 'begin', 'autocommitOff']);

/** One script's transactions: ours, begun as late as possible, and any that the script begins itself. */
export class ScriptTransaction {
  readonly commits: CommitTracker;
  autocommit = false;
  private open: 'none' | 'ours' | 'own' = 'none';
  private ownBegin: ScriptStatement | undefined;
  /** The script expects no transaction here, as a statement ended its own; or it has turned autocommit off. */
  private expects: 'ours' | 'none' | 'autocommitOff' = 'ours';
  /** The last statement since `begin` that may have committed without a sign. */
  private opaque: Place | undefined;
  private marked: 'no' | 'pending' | 'committed' = 'no';
  private readonly rules: TransactionRules;

  constructor(
    private readonly context: ScriptContext,
    private readonly file: string,
  ) {
    this.commits = new CommitTracker(file);
    this.rules = context.dialect.transactions;
  }

  get isOpen(): boolean {
    return this.open !== 'none';
  }

  /** Whether a plain change can be sent with no call of `prepareFor`. */
  get isReady(): boolean {
    return this.isOpen || (this.autocommit && (this.marked === 'committed' || !this.context.recorder));
  }

  get commitsEachStatement(): boolean {
    return this.autocommit && !this.isOpen && this.expects !== 'autocommitOff';
  }

  private get connection(): Connection {
    return this.context.sessions.current.connection;
  }

  private get sender(): SqlSender {
    return this.context.sessions.current.sender;
  }

  async start(autocommit: boolean): Promise<void> {
    this.autocommit = autocommit;
    if (this.rules.setAutocommit) await this.sender.run(this.rules.setAutocommit(autocommit));
  }

  async prepareFor(statement: ScriptStatement): Promise<void> {
    const { role, writes } = statement.traits;
    if (role === 'outside') await this.breakOff(statement, 'this statement cannot run in a transaction');
    else if (NEEDS_NONE.has(role) || (role === 'rollback' && this.expects === 'none')) await this.breakOff(statement);
    if (this.open === 'none' && !this.autocommit && NEEDS_TRANSACTION.has(role)) {
      await this.sender.run(this.rules.begin);
      this.open = 'ours';
    }
    // A savepoint's release can commit too, where the savepoint began the transaction.
    const endsWork =
      role === 'commit' ||
      (role === 'begin' && this.rules.beginCommits) ||
      (role === 'savepoint' && !this.rules.errorSpoils && this.autocommit);
    const mayCommit = role === 'implicitCommit' || (role === 'mayCommit' && this.rules.probe !== undefined);
    if (mayCommit || (writes && !this.isOpen) || (endsWork && this.commits.hasPending)) await this.mark();
  }

  /** Commits our transaction in mid-script. With `why`, warns if that commits any work. */
  async breakOff(place: Place, why?: string): Promise<void> {
    if (this.open !== 'ours') return;
    const { hasPending } = this.commits;
    if (hasPending) await this.mark();
    await this.commit(place);
    if (hasPending && why)
      this.context.reporter.warning(`${why}, so the work before line ${place.line} was committed`, place);
  }

  succeeded(statement: ScriptStatement, outcome: Outcome): void {
    const { role, writes } = statement.traits;
    const ends = role === 'commit' || role === 'rollback' || role === 'implicitCommit';
    const isOpen = outcome.inTransaction ?? (role === 'begin' || (this.isOpen && !ends));
    if (role === 'rollback') this.rolledBackBy(statement);
    else if (ends || (role === 'begin' && this.rules.beginCommits)) this.committed(statement);
    if (writes) this.commits.add(statement);
    if (role === 'mayCommit') this.opaque = statement;
    if (!isOpen || role === 'implicitCommit') this.committed(statement);

    if (role === 'autocommitOff') this.expects = 'autocommitOff';
    else if (this.expects !== 'autocommitOff' && (role === 'begin' || role === 'commit' || role === 'rollback'))
      this.expects = 'ours';
    else if (this.open === 'own' && (!isOpen || ends) && this.expects === 'ours') this.expects = 'none';

    if (!isOpen) this.open = 'none';
    else if (role === 'begin' || (this.autocommit && this.open === 'none'))
      [this.open, this.ownBegin] = ['own', statement];
    else if (this.open === 'none' || (role === 'implicitCommit' && !this.autocommit)) this.open = 'ours';
  }

  /** Learns what a failure did to the transaction. Returns whether it is still open. */
  async failed(statement: ScriptStatement, fault: Fault, goesOn: boolean): Promise<boolean> {
    const isOpen = await this.checkStillOpen(statement, fault, goesOn);
    if (statement.traits.halfDoneAfter?.test(fault.details.databaseCode ?? ''))
      this.commits.mayHaveCommitted(statement);
    return isOpen;
  }

  private async checkStillOpen(statement: ScriptStatement, fault: Fault, goesOn: boolean): Promise<boolean> {
    const { role, writes } = statement.traits;
    const { rollbackCodes } = this.rules;
    if (role === 'mayCommit' && writes) {
      if (this.isOpen) this.opaque = statement;
      else this.commits.mayHaveCommitted(statement);
    }
    if (!this.isOpen) return false;
    const presumed: boolean = role !== 'commit';
    if (this.connection.inTransaction ? await this.connection.inTransaction() : presumed) return true;
    const wasCommitted =
      rollbackCodes &&
      (role === 'implicitCommit' || (role !== 'commit' && !rollbackCodes.includes(fault.details.databaseCode ?? '')));
    const { opaque } = this;
    if (wasCommitted) this.committed(statement);
    else this.discarded(goesOn ? fault : undefined);
    if (wasCommitted && role !== 'implicitCommit') this.opaque = opaque;
    if (this.open === 'own') this.expects = 'none';
    this.open = 'none';
    return false;
  }

  /** The connection went while the statement ran, so nobody can tell whether it committed. */
  lostDuring(statement: ScriptStatement): void {
    const { role, writes } = statement.traits;
    const mayCommit =
      role === 'commit' ||
      role === 'implicitCommit' ||
      !this.isOpen ||
      (role === 'mayCommit' && this.rules.probe !== undefined);
    if (mayCommit && (writes || this.commits.hasPending)) this.commits.mayHaveCommitted(statement);
  }

  /** For a transaction that an error has spoilt, in a script that goes on. */
  async abandon(fault: Fault): Promise<void> {
    await this.sender.run('ROLLBACK');
    this.discarded(fault);
    this.open = 'none';
  }

  checkNotLeftOpen(): void {
    if (this.open !== 'own' || !this.ownBegin || !this.commits.hasPending) return;
    throw new Fault('TRANSACTION_LEFT_OPEN', 'the script begins a transaction here and never commits it', {
      ...locate(this.ownBegin, 0),
      hint: 'Add COMMIT at its end, or check that the file is complete.',
    });
  }

  /** Commits at the end of the script. `isApplied` says that it is to count as run in the history. */
  async finish(isApplied: boolean): Promise<void> {
    const { recorder } = this.context;
    this.checkNotLeftOpen();
    const isAtomic = isApplied && this.open === 'ours' && recorder?.sharesConnection === true;
    if (isAtomic) await recorder.markApplied(true);
    else if (this.commits.hasPending) await this.mark();
    if (this.isOpen) await this.commit();
    if (isApplied && !isAtomic) await recorder?.markApplied(false);
  }

  /** Undoes what can be undone, and adds to the fault what could not. Returns whether the connection still works. */
  async rollBack(fault: Fault): Promise<boolean> {
    const { probe, incompleteRollbackCode } = this.rules;
    let works = !(fault.details.cause as DriverError | undefined)?.connectionLost;
    try {
      if (works && this.opaque && probe)
        await this.sender.run(probe).then(
          () => (this.opaque = undefined),
          () => undefined,
        );
      // Only a ROLLBACK tells of changes to non-transactional tables, so there it is sent in any case.
      if (works && (incompleteRollbackCode || (this.isOpen && ((await this.connection.inTransaction?.()) ?? true)))) {
        const outcome: Outcome | undefined = await this.connection.execute({ sql: 'ROLLBACK', kind: 'other' });
        const warnings = outcome?.warnings ?? [];
        if (incompleteRollbackCode && warnings.some(({ code }) => code === incompleteRollbackCode))
          this.noteNonTransactional(fault);
      }
    } catch {
      // Closing the connection will do the same.
      works = false;
    }
    if (this.opaque && probe) this.commits.mayHaveCommitted(this.opaque);
    this.open = 'none';
    this.commits.noteAftermath(fault, this.autocommit);
    return works;
  }

  private noteNonTransactional(fault: Fault): void {
    const { file = this.file, line } = fault.details;
    fault.notes.push('Changes to non-transactional tables, such as MyISAM ones, could not be undone.');
    const last =
      this.commits.lastWork ?? (line === undefined || this.commits.committedThrough ? undefined : { file, line });
    if (last) this.commits.mayHaveCommitted(last);
  }

  private async commit(at?: Place): Promise<void> {
    const { connection, context } = this;
    context.cancellation.check();
    const { result, error, cancelReason } = await supervise(
      connection.execute({ sql: 'COMMIT', kind: 'other' }),
      connection,
      context.cancellation,
    );
    if (result) {
      const place = at ?? this.commits.lastWork;
      for (const warning of result.warnings ?? [])
        context.reporter.databaseWarning(warning, place ?? { file: this.file, line: 1 });
      this.committed(at);
      this.open = 'none';
      return;
    }
    const fault = driverFault(error, 'COMMIT_FAILED', context, 'COMMIT failed: ');
    const { lastWork } = this.commits;
    if (fault.code === 'CONNECTION_LOST' && lastWork) this.commits.mayHaveCommitted(lastWork);
    Object.assign(fault.details, { file: at?.file, line: at?.line });
    if (cancelReason) cancelReason.details.cause ??= error;
    throw cancelReason ?? fault;
  }

  private async mark(): Promise<void> {
    const { recorder } = this.context;
    if (!recorder || this.marked !== 'no') return;
    const inTransaction = this.isOpen && recorder.sharesConnection;
    await recorder.markStarted(inTransaction);
    this.marked = inTransaction ? 'pending' : 'committed';
  }

  private committed(at: Place | undefined): void {
    this.commits.commit(at);
    this.opaque = undefined;
    if (this.marked === 'pending') this.marked = 'committed';
  }

  private discarded(fault: Fault | undefined): void {
    if (fault) this.commits.noteUndone(fault);
    else this.commits.forget();
    this.opaque = undefined;
    if (this.marked === 'pending') this.marked = 'no';
  }

  private rolledBackBy(statement: ScriptStatement): void {
    if (this.open === 'ours' && this.expects === 'ours' && this.commits.hasPending) {
      this.context.reporter.warning("this ROLLBACK has no BEGIN, so it undid the script's uncommitted work", statement);
    }
    this.discarded(undefined);
  }
}
