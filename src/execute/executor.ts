import type { DriverError, Outcome } from '../driver/driver.ts';
import { Fault } from '../core/fault.ts';
import { log } from '../core/log.ts';
import type { ScriptStatement } from '../sql/statement.ts';
import type { ScriptContext } from './context.ts';
import type { CopyData } from './copy-data.ts';
import { encodingFault, isRecoverable, placeIn, statementFault } from './statement-fault.ts';
import { type StatementSavepoint, savepointFor, withSavepoints } from './statement-savepoint.ts';
import { supervise } from '../session/supervise.ts';
import type { ScriptTransaction } from './script-transaction.ts';

/** Sends statements, alone or in batches, and deals with how each one ends. */
export class Executor {
  /** Set by a script's \set ON_ERROR_STOP. */
  stopsOnError: boolean | undefined;
  /** Errors that the script did not itself ask to pass over. */
  unhandledErrors = 0;
  /** Rows changed by the earlier parts of a block. */
  private blockRows = 0;
  private isSkippingBlock = false;
  /** Shrinks after an error, since what follows the error has to be sent again. */
  private window = Infinity;

  constructor(
    private readonly context: ScriptContext,
    private readonly transaction: ScriptTransaction,
  ) {}

  get goesOn(): boolean {
    const { onError } = this.context.settings;
    return this.stopsOnError === undefined ? onError === 'continue' || onError === 'abortAfter' : !this.stopsOnError;
  }

  async runAlone(statement: ScriptStatement, data?: CopyData): Promise<void> {
    const { sessions, printer, reporter, settings, cancellation } = this.context;
    const { connection, sender, watcher } = sessions.current;
    if (this.isSkippingBlock) {
      this.isSkippingBlock = statement.continued;
      return;
    }
    cancellation.check();
    await this.transaction.prepareFor(statement);
    const guard = savepointFor(statement, this.transaction, this.goesOn, this.context);
    if (guard) await sender.run(guard.before);

    reporter.announce(statement);
    const work = (async () =>
      data ? data.sendTo(connection, statement) : connection.execute(statement, printer.sink))();
    const { result, error, cancelReason } = await supervise(work, connection, cancellation, settings.statementTimeout);
    printer.endResults?.(result !== undefined && !cancelReason);
    if (!result) return this.fail(statement, error, { cancelReason, guard, dataStart: data?.firstLine });

    const refusal = cancelReason ?? this.refusalOf(statement, result);
    if (refusal) return this.refuse(statement, result, refusal, guard);
    for (const sql of guard?.keep ?? []) await sender.run(sql);
    this.succeeded(statement, guard && !this.transaction.isOpen ? { ...result, inTransaction: false } : result);
    await watcher.afterStatement(statement);
  }

  async runBatch(statements: readonly ScriptStatement[]): Promise<void> {
    for (let done = 0; done < statements.length;) {
      const batch = statements.slice(done, done + this.window);
      const [first] = batch;
      if (!first) break;
      if (!this.transaction.isReady) await this.transaction.prepareFor(first);
      const handled = batch.length > 1 ? await this.sendBatch(batch, first) : 0;
      if (handled === 0) await this.runAlone(first);
      done += handled || 1;
    }
  }

  /** Returns how many of the statements are dealt with. */
  private async sendBatch(batch: readonly ScriptStatement[], first: ScriptStatement): Promise<number> {
    const { sessions, cancellation, reporter } = this.context;
    const { connection } = sessions.current;
    if (!connection.executeBatch) return 0;
    cancellation.check();
    const guard = savepointFor(first, this.transaction, this.goesOn, this.context);
    const stride = guard ? 3 : 1;
    const {
      result,
      error: thrown,
      cancelReason,
    } = await supervise(connection.executeBatch(guard ? withSavepoints(batch) : batch), connection, cancellation);
    const { outcomes = [], error = thrown } = result ?? {};

    const count = Math.floor(outcomes.length / stride);
    for (let index = 0; index < count; index++) {
      const [statement = first, outcome = {}] = [batch[index], outcomes[guard ? index * 3 + 1 : index]];
      reporter.announce(statement);
      this.succeeded(statement, outcome);
    }
    const failing = batch[count];
    if (error === undefined || !failing) {
      if (cancelReason) throw cancelReason;
      if (error !== undefined) throw statementFault(error, batch.at(-1) ?? first, this.context);
      this.window *= 2;
      return count;
    }
    this.window = Math.max(16, count * 2);
    reporter.announce(failing);
    await this.fail(failing, error, { cancelReason, guard });
    return count + 1;
  }

  private succeeded(statement: ScriptStatement, outcome: Outcome): void {
    const { reporter, printer } = this.context;
    this.transaction.succeeded(statement, outcome);
    if (outcome.warnings) for (const warning of outcome.warnings) reporter.databaseWarning(warning, statement);
    if (statement.kind === 'change' && outcome.rowCount !== undefined) {
      reporter.rows(outcome.rowCount);
      this.blockRows += outcome.rowCount;
    }
    if (statement.continued) return;
    reporter.statement(true);
    printer.trailer?.(this.blockRows);
    this.blockRows = 0;
  }

  /** Why a statement that the database accepted must count as failed, if it must. */
  private refusalOf(statement: ScriptStatement, { warnings = [] }: Outcome): Fault | undefined {
    const { dialect, settings } = this.context;
    const complaint = statement.hasBinary
      ? warnings.find(({ message }) => dialect.isEncodingComplaint?.(message))
      : undefined;
    if (complaint) return encodingFault(statement, complaint.message);
    if (!settings.treatWarningsAsErrors || !warnings[0]) return undefined;
    return new Fault('WARNING_AS_ERROR', `warning, treated as an error: ${warnings[0].message}`, {
      databaseCode: warnings[0].code,
    });
  }

  private async refuse(
    statement: ScriptStatement,
    outcome: Outcome,
    fault: Fault,
    guard: StatementSavepoint | undefined,
  ): Promise<void> {
    const { sessions, reporter } = this.context;
    for (const warning of outcome.warnings ?? []) reporter.databaseWarning(warning, statement);
    if (guard?.keep.length) {
      for (const sql of guard.undo) await sessions.current.sender.run(sql);
    } else {
      this.transaction.succeeded(statement, outcome);
      await sessions.current.watcher.afterStatement(statement);
      if (this.goesOn && isRecoverable(fault) && statement.traits.writes)
        fault.notes.push('The statement had run by then, and its effect stays.');
    }
    this.countFailure(statement, placeIn(fault, statement));
  }

  private async fail(
    statement: ScriptStatement,
    error: unknown,
    { cancelReason, guard, dataStart }: { cancelReason?: Fault; guard?: StatementSavepoint; dataStart?: number },
  ): Promise<void> {
    const { sessions, reporter, dialect } = this.context;
    const { transaction } = this;
    const { connectionLost, warnings = [] } = Object(error) as DriverError;
    for (const warning of warnings) reporter.databaseWarning(warning, statement);
    const fault = cancelReason
      ? placeIn(cancelReason, statement)
      : statementFault(error, statement, this.context, dataStart);
    fault.details.cause ??= error;
    if (connectionLost) {
      reporter.statement(false);
      transaction.lostDuring(statement);
      throw isRecoverable(fault)
        ? new Fault('CONNECTION_LOST', `${fault.message}, which took closing the connection`, fault.details)
        : fault;
    }
    const goesOn = this.goesOn && isRecoverable(fault);
    const wasOpen = transaction.isOpen;
    const isOpen = await transaction.failed(statement, fault, goesOn);
    if (guard && (isOpen || !wasOpen)) for (const sql of guard.undo) await sessions.current.sender.run(sql);
    else if (goesOn && isOpen && dialect.transactions.errorSpoils) await transaction.abandon(fault);
    this.countFailure(statement, fault);
  }

  private countFailure(statement: ScriptStatement, fault: Fault): void {
    const { reporter } = this.context;
    reporter.statement(false);
    this.blockRows = 0;
    this.isSkippingBlock = statement.continued;
    if (!this.goesOn || !isRecoverable(fault)) throw fault;
    if (this.stopsOnError === undefined) this.unhandledErrors++;
    log.error(reporter.error(fault).message);
  }
}
