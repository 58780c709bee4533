import type { Commands, TransactionRules } from '../sql/dialect.ts';
import type { Connection, DriverError, Outcome } from '../driver/driver.ts';
import { Fault, type Place } from '../core/fault.ts';
import { locate, type ScriptStatement } from '../sql/statement.ts';
import type { TransactionRole } from '../sql/traits.ts';
import type { ScriptContext } from './context.ts';
import { driverFault } from './statement-fault.ts';
import { Ledger } from './commit-tracker.ts';
import { supervise } from '../session/supervise.ts';

const NEEDS_TRANSACTION = new Set<TransactionRole>(['inside', 'opaque', 'commit', 'rollback', 'savepoint', 'setup']);
const NEEDS_NONE = new Set<TransactionRole>(['outside', 'begin', 'manual']);

/** One script's transactions: ours, begun as late as possible, and any that the script begins itself. */
export class Transaction {
  readonly ledger: Ledger;
  autocommit = false;
  private open: 'none' | 'ours' | 'own' = 'none';
  private ownBegin: ScriptStatement | undefined;
  /** The script expects no transaction here, as a statement ended its own; or it has turned autocommit off. */
  private expects: 'ours' | 'none' | 'manual' = 'ours';
  /** The last statement since `begin` that may have committed without a sign. */
  private opaque: Place | undefined;
  private marked: 'no' | 'pending' | 'committed' = 'no';
  private readonly rules: TransactionRules;

  constructor(
    private readonly context: ScriptContext,
    private readonly file: string,
  ) {
    this.ledger = new Ledger(file);
    this.rules = context.dialect.transactions;
  }

  get isOpen(): boolean {
    return this.open !== 'none';
  }

  /** Whether a plain change can be sent with no call of `prepareFor`. */
  get isReady(): boolean {
    return this.isOpen || (this.autocommit && (this.marked === 'committed' || !this.context.journal));
  }

  get commitsEachStatement(): boolean {
    return this.autocommit && !this.isOpen && this.expects !== 'manual';
  }

  private get connection(): Connection {
    return this.context.sessions.current.connection;
  }

  private get commands(): Commands {
    return this.context.sessions.current.commands;
  }

  async start(autocommit: boolean): Promise<void> {
    this.autocommit = autocommit;
    if (this.rules.setAutocommit) await this.commands.run(this.rules.setAutocommit(autocommit));
  }

  async prepareFor(statement: ScriptStatement): Promise<void> {
    const { role, stores } = statement.traits;
    if (role === 'outside') await this.breakOff(statement, 'this statement cannot run in a transaction');
    else if (NEEDS_NONE.has(role) || (role === 'rollback' && this.expects === 'none')) await this.breakOff(statement);
    if (this.open === 'none' && !this.autocommit && NEEDS_TRANSACTION.has(role)) {
      await this.commands.run(this.rules.begin);
      this.open = 'ours';
    }
    // A savepoint's release can commit too, where the savepoint began the transaction.
    const endsWork =
      role === 'commit' ||
      (role === 'begin' && this.rules.beginCommits) ||
      (role === 'savepoint' && !this.rules.errorSpoils && this.autocommit);
    const mayCommit = role === 'commits' || (role === 'opaque' && this.rules.probe !== undefined);
    if (mayCommit || (stores && !this.isOpen) || (endsWork && this.ledger.hasPending)) await this.mark();
  }

  /** Commits our transaction in mid-script. With `why`, warns if that commits any work. */
  async breakOff(place: Place, why?: string): Promise<void> {
    if (this.open !== 'ours') return;
    const { hasPending } = this.ledger;
    if (hasPending) await this.mark();
    await this.commit(place);
    if (hasPending && why)
      this.context.tally.warning(`${why}, so the work before line ${place.line} was committed`, place);
  }

  succeeded(statement: ScriptStatement, outcome: Outcome): void {
    const { role, stores } = statement.traits;
    const ends = role === 'commit' || role === 'rollback' || role === 'commits';
    const isOpen = outcome.inTransaction ?? (role === 'begin' || (this.isOpen && !ends));
    if (role === 'rollback') this.rolledBackBy(statement);
    else if (ends || (role === 'begin' && this.rules.beginCommits)) this.committed(statement);
    if (stores) this.ledger.add(statement);
    if (role === 'opaque') this.opaque = statement;
    if (!isOpen || role === 'commits') this.committed(statement);

    if (role === 'manual') this.expects = 'manual';
    else if (this.expects !== 'manual' && (role === 'begin' || role === 'commit' || role === 'rollback'))
      this.expects = 'ours';
    else if (this.open === 'own' && (!isOpen || ends) && this.expects === 'ours') this.expects = 'none';

    if (!isOpen) this.open = 'none';
    else if (role === 'begin' || (this.autocommit && this.open === 'none'))
      [this.open, this.ownBegin] = ['own', statement];
    else if (this.open === 'none' || (role === 'commits' && !this.autocommit)) this.open = 'ours';
  }

  /** Learns what a failure did to the transaction. Returns whether it is still open. */
  async failed(statement: ScriptStatement, fault: Fault, goesOn: boolean): Promise<boolean> {
    const isOpen = await this.checkStillOpen(statement, fault, goesOn);
    if (statement.traits.halfDoneAfter?.test(fault.details.databaseCode ?? '')) this.ledger.mayHaveCommitted(statement);
    return isOpen;
  }

  private async checkStillOpen(statement: ScriptStatement, fault: Fault, goesOn: boolean): Promise<boolean> {
    const { role, stores } = statement.traits;
    const { rollbackCodes } = this.rules;
    if (role === 'opaque' && stores) {
      if (this.isOpen) this.opaque = statement;
      else this.ledger.mayHaveCommitted(statement);
    }
    if (!this.isOpen) return false;
    const presumed: boolean = role !== 'commit';
    if (this.connection.inTransaction ? await this.connection.inTransaction() : presumed) return true;
    const wasCommitted =
      rollbackCodes &&
      (role === 'commits' || (role !== 'commit' && !rollbackCodes.includes(fault.details.databaseCode ?? '')));
    const { opaque } = this;
    if (wasCommitted) this.committed(statement);
    else this.discarded(goesOn ? fault : undefined);
    if (wasCommitted && role !== 'commits') this.opaque = opaque;
    if (this.open === 'own') this.expects = 'none';
    this.open = 'none';
    return false;
  }

  /** The connection went while the statement ran, so nobody can tell whether it committed. */
  lostDuring(statement: ScriptStatement): void {
    const { role, stores } = statement.traits;
    const mayCommit =
      role === 'commit' || role === 'commits' || !this.isOpen || (role === 'opaque' && this.rules.probe !== undefined);
    if (mayCommit && (stores || this.ledger.hasPending)) this.ledger.mayHaveCommitted(statement);
  }

  /** For a transaction that an error has spoilt, in a script that goes on. */
  async abandon(fault: Fault): Promise<void> {
    await this.commands.run('ROLLBACK');
    this.discarded(fault);
    this.open = 'none';
  }

  checkNotLeftOpen(): void {
    if (this.open !== 'own' || !this.ownBegin || !this.ledger.hasPending) return;
    throw new Fault('TRANSACTION_LEFT_OPEN', 'the script begins a transaction here and never commits it', {
      ...locate(this.ownBegin, 0),
      hint: 'Add COMMIT at its end, or check that the file is complete.',
    });
  }

  /** Commits at the end of the script. `isApplied` says that it is to count as run in the history. */
  async finish(isApplied: boolean): Promise<void> {
    const { journal } = this.context;
    this.checkNotLeftOpen();
    const isAtomic = isApplied && this.open === 'ours' && journal?.sharesConnection === true;
    if (isAtomic) await journal.markApplied(true);
    else if (this.ledger.hasPending) await this.mark();
    if (this.isOpen) await this.commit();
    if (isApplied && !isAtomic) await journal?.markApplied(false);
  }

  /** Undoes what can be undone, and adds to the fault what could not. Returns whether the connection still works. */
  async rollBack(fault: Fault): Promise<boolean> {
    const { probe, incompleteRollbackCode } = this.rules;
    let works = !(fault.details.cause as DriverError | undefined)?.connectionLost;
    try {
      if (works && this.opaque && probe)
        await this.commands.run(probe).then(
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
    if (this.opaque && probe) this.ledger.mayHaveCommitted(this.opaque);
    this.open = 'none';
    this.ledger.noteAftermath(fault, this.autocommit);
    return works;
  }

  private noteNonTransactional(fault: Fault): void {
    const { file = this.file, line } = fault.details;
    fault.notes.push('Changes to non-transactional tables, such as MyISAM ones, could not be undone.');
    const last =
      this.ledger.lastWork ?? (line === undefined || this.ledger.committedThrough ? undefined : { file, line });
    if (last) this.ledger.mayHaveCommitted(last);
  }

  private async commit(at?: Place): Promise<void> {
    const { connection, context } = this;
    context.interruption.check();
    const { result, error, verdict } = await supervise(
      connection.execute({ sql: 'COMMIT', kind: 'other' }),
      connection,
      context.interruption,
    );
    if (result) {
      const place = at ?? this.ledger.lastWork;
      for (const warning of result.warnings ?? [])
        context.tally.databaseWarning(warning, place ?? { file: this.file, line: 1 });
      this.committed(at);
      this.open = 'none';
      return;
    }
    const fault = driverFault(error, 'COMMIT_FAILED', context, 'COMMIT failed: ');
    const { lastWork } = this.ledger;
    if (fault.code === 'CONNECTION_LOST' && lastWork) this.ledger.mayHaveCommitted(lastWork);
    Object.assign(fault.details, { file: at?.file, line: at?.line });
    if (verdict) verdict.details.cause ??= error;
    throw verdict ?? fault;
  }

  private async mark(): Promise<void> {
    const { journal } = this.context;
    if (!journal || this.marked !== 'no') return;
    const inTransaction = this.isOpen && journal.sharesConnection;
    await journal.markStarted(inTransaction);
    this.marked = inTransaction ? 'pending' : 'committed';
  }

  private committed(at: Place | undefined): void {
    this.ledger.commit(at);
    this.opaque = undefined;
    if (this.marked === 'pending') this.marked = 'committed';
  }

  private discarded(fault: Fault | undefined): void {
    if (fault) this.ledger.noteUndone(fault);
    else this.ledger.forget();
    this.opaque = undefined;
    if (this.marked === 'pending') this.marked = 'no';
  }

  private rolledBackBy(statement: ScriptStatement): void {
    if (this.open === 'ours' && this.expects === 'ours' && this.ledger.hasPending) {
      this.context.tally.warning("this ROLLBACK has no BEGIN, so it undid the script's uncommitted work", statement);
    }
    this.discarded(undefined);
  }
}
