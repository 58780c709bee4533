import type { DriverError, Outcome } from '../driver/driver.ts';
import { Fault } from '../core/fault.ts';
import { log } from '../core/log.ts';
import type { ScriptStatement } from '../sql/statement.ts';
import type { ScriptContext } from './context.ts';
import type { CopyData } from './copy-data.ts';
import { encodingFault, isGoverned, placeIn, statementFault } from './statement-fault.ts';
import { type Guard, guardFor, withGuards } from './statement-savepoint.ts';
import { supervise } from '../session/supervise.ts';
import type { Transaction } from './script-transaction.ts';

/** Sends statements, alone or in batches, and deals with how each one ends. */
export class Executor {
  /** Set by a script's \set ON_ERROR_STOP. */
  stopsOnError: boolean | undefined;
  /** Errors that the script did not itself ask to pass over. */
  unforgivenErrors = 0;
  /** Rows changed by the earlier parts of a block. */
  private blockRows = 0;
  private isSkippingBlock = false;
  /** Shrinks after an error, since what follows the error has to be sent again. */
  private window = Infinity;

  constructor(
    private readonly context: ScriptContext,
    private readonly transaction: Transaction,
  ) {}

  get goesOn(): boolean {
    const { onError } = this.context.settings;
    return this.stopsOnError === undefined ? onError === 'continue' || onError === 'abortAfter' : !this.stopsOnError;
  }

  async runAlone(statement: ScriptStatement, data?: CopyData): Promise<void> {
    const { sessions, printer, tally, settings, interruption } = this.context;
    const { connection, commands, watcher } = sessions.current;
    if (this.isSkippingBlock) {
      this.isSkippingBlock = statement.continued;
      return;
    }
    interruption.check();
    await this.transaction.prepareFor(statement);
    const guard = guardFor(statement, this.transaction, this.goesOn, this.context);
    if (guard) await commands.run(guard.before);

    tally.announce(statement);
    const work = (async () =>
      data ? data.sendTo(connection, statement) : connection.execute(statement, printer.sink))();
    const { result, error, verdict } = await supervise(work, connection, interruption, settings.statementTimeout);
    printer.endResults?.(result !== undefined && !verdict);
    if (!result) return this.fail(statement, error, { verdict, guard, dataStart: data?.firstLine });

    const refusal = verdict ?? this.refusalOf(statement, result);
    if (refusal) return this.refuse(statement, result, refusal, guard);
    for (const sql of guard?.keep ?? []) await commands.run(sql);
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
    const { sessions, interruption, tally } = this.context;
    const { connection } = sessions.current;
    if (!connection.executeBatch) return 0;
    interruption.check();
    const guard = guardFor(first, this.transaction, this.goesOn, this.context);
    const stride = guard ? 3 : 1;
    const {
      result,
      error: thrown,
      verdict,
    } = await supervise(connection.executeBatch(guard ? withGuards(batch) : batch), connection, interruption);
    const { outcomes = [], error = thrown } = result ?? {};

    const count = Math.floor(outcomes.length / stride);
    for (let index = 0; index < count; index++) {
      const [statement = first, outcome = {}] = [batch[index], outcomes[guard ? index * 3 + 1 : index]];
      tally.announce(statement);
      this.succeeded(statement, outcome);
    }
    const failing = batch[count];
    if (error === undefined || !failing) {
      if (verdict) throw verdict;
      if (error !== undefined) throw statementFault(error, batch.at(-1) ?? first, this.context);
      this.window *= 2;
      return count;
    }
    this.window = Math.max(16, count * 2);
    tally.announce(failing);
    await this.fail(failing, error, { verdict, guard });
    return count + 1;
  }

  private succeeded(statement: ScriptStatement, outcome: Outcome): void {
    const { tally, printer } = this.context;
    this.transaction.succeeded(statement, outcome);
    if (outcome.warnings) for (const warning of outcome.warnings) tally.databaseWarning(warning, statement);
    if (statement.kind === 'change' && outcome.rowCount !== undefined) {
      tally.rows(outcome.rowCount);
      this.blockRows += outcome.rowCount;
    }
    if (statement.continued) return;
    tally.statement(true);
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
    guard: Guard | undefined,
  ): Promise<void> {
    const { sessions, tally } = this.context;
    for (const warning of outcome.warnings ?? []) tally.databaseWarning(warning, statement);
    if (guard?.keep.length) {
      for (const sql of guard.undo) await sessions.current.commands.run(sql);
    } else {
      this.transaction.succeeded(statement, outcome);
      await sessions.current.watcher.afterStatement(statement);
      if (this.goesOn && isGoverned(fault) && statement.traits.stores)
        fault.notes.push('The statement had run by then, and its effect stays.');
    }
    this.countFailure(statement, placeIn(fault, statement));
  }

  private async fail(
    statement: ScriptStatement,
    error: unknown,
    { verdict, guard, dataStart }: { verdict?: Fault; guard?: Guard; dataStart?: number },
  ): Promise<void> {
    const { sessions, tally, dialect } = this.context;
    const { transaction } = this;
    const { connectionLost, warnings = [] } = Object(error) as DriverError;
    for (const warning of warnings) tally.databaseWarning(warning, statement);
    const fault = verdict ? placeIn(verdict, statement) : statementFault(error, statement, this.context, dataStart);
    fault.details.cause ??= error;
    if (connectionLost) {
      tally.statement(false);
      transaction.lostDuring(statement);
      throw isGoverned(fault)
        ? new Fault('CONNECTION_LOST', `${fault.message}, which took closing the connection`, fault.details)
        : fault;
    }
    const goesOn = this.goesOn && isGoverned(fault);
    const wasOpen = transaction.isOpen;
    const isOpen = await transaction.failed(statement, fault, goesOn);
    if (guard && (isOpen || !wasOpen)) for (const sql of guard.undo) await sessions.current.commands.run(sql);
    else if (goesOn && isOpen && dialect.transactions.errorSpoils) await transaction.abandon(fault);
    this.countFailure(statement, fault);
  }

  private countFailure(statement: ScriptStatement, fault: Fault): void {
    const { tally } = this.context;
    tally.statement(false);
    this.blockRows = 0;
    this.isSkippingBlock = statement.continued;
    if (!this.goesOn || !isGoverned(fault)) throw fault;
    if (this.stopsOnError === undefined) this.unforgivenErrors++;
    log.error(tally.error(fault).message);
  }
}
