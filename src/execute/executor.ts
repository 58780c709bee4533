import { guardedSink } from '../output/guarded-sink.ts';
import type { BatchOutcome, ResultSink } from '../driver/driver.ts';
import { ownSqlFault } from '../session/driver-fault.ts';
import type { Supervised } from '../session/supervise.ts';
import type { StatementData } from '../sql/client-command.ts';
import { headOf, type ScriptStatement } from '../sql/statement.ts';
import type { ScriptContext } from './context.ts';

import { findsRows, FoundRows } from './found-rows.ts';
import type { ResultHandler } from './result-handler.ts';
import type { ScriptTransaction } from './script-transaction.ts';
import { placeIn, statementFault } from './statement-fault.ts';
import { resultOf } from './statement-result.ts';
import { savepointFor, type StatementSavepoint, withoutSavepoints, withSavepoints } from './statement-savepoint.ts';
import { isOpen } from './transaction-state.ts';

const SMALLEST_BATCH_LIMIT = 16;

/** Where a statement's rows come from, and where they go in place of the printer. */
export interface Redirection {
  readonly data?: StatementData;
  readonly sink?: ResultSink;
}

/** Sends statements, alone or in batches, and passes each one's result on. */
export class Executor {
  /** The statement that the database is working on, as far as we know. */
  running: ScriptStatement | undefined;
  /** Shrinks after an error, since what follows the error has to be sent again. */
  private batchLimit = Infinity;
  private readonly sink: ResultSink | undefined;

  constructor(
    private readonly context: ScriptContext,
    private readonly transaction: ScriptTransaction,
    private readonly results: ResultHandler,
  ) {
    this.sink = context.printer.sink && guardedSink(context.printer.sink, context.cancellation);
  }

  async runAlone(given: ScriptStatement, { data, sink = this.sink }: Redirection = {}): Promise<void> {
    const { context, results } = this;
    const { sessions, printer, reporter } = context;
    const session = sessions.current;
    const { connection, sender } = session;
    if (results.isSkippingBlock) {
      results.isSkippingBlock = given.continued;
      return;
    }
    const statement = await this.refined(given);
    const savepoint = await this.prepareFor(statement);
    if (savepoint) await sender.run(savepoint.set);

    context.cancellation.check();
    reporter.announce(statement);
    const found = this.foundRowsFor(statement, sink);
    const answer = await session.supervise(() =>
      data ? data.sendTo(connection, statement) : connection.execute(statement, found ?? sink),
    );
    await printer.endResults?.(answer.result !== undefined && !answer.cancelReason);
    let result = resultOf(statement, answer, context, data?.start);
    if (found) result = found.judge(statement, result, context.redactor);
    if (result.status === 'succeeded' && savepoint?.release) {
      await sender.run(savepoint.release);
      // Outside a transaction the "savepoint" was a transaction of its own, and the release has committed it.
      if (!isOpen(this.transaction.state)) result = { ...result, outcome: { ...result.outcome, inTransaction: false } };
    }
    await results.handle(statement, result, savepoint);
    if (result.status === 'succeeded') await this.afterSuccess(statement);
  }

  /** Rows that a command has asked for are no failure. */
  private foundRowsFor(statement: ScriptStatement, sink: ResultSink | undefined): FoundRows | undefined {
    return this.context.settings.failOnRows && sink === this.sink && findsRows(statement)
      ? new FoundRows(sink)
      : undefined;
  }

  private async afterSuccess(statement: ScriptStatement): Promise<void> {
    const { watcher } = this.context.sessions.current;
    await watcher.afterStatement(statement);
    const caution = await watcher.cautionFor?.(statement);
    if (caution) this.context.reporter.warning(caution, statement);
  }

  async runBatch(statements: readonly ScriptStatement[]): Promise<void> {
    for (let done = 0; done < statements.length;) {
      const batch = statements.slice(done, done + this.batchLimit);
      const [first] = batch;
      if (!first) break;
      const handled = batch.length > 1 ? await this.sendBatch(batch, first) : 0;
      if (handled === 0) await this.runAlone(first);
      done += handled || 1;
    }
  }

  private async refined(statement: ScriptStatement): Promise<ScriptStatement> {
    const { watcher } = this.context.sessions.current;
    // A spoilt transaction would refuse the question.
    const traits = this.transaction.state.isSpoilt ? undefined : await watcher.refineTraits?.(statement);
    return traits ? { ...statement, traits } : statement;
  }

  private async prepareFor(statement: ScriptStatement): Promise<StatementSavepoint | undefined> {
    const { context, transaction } = this;
    const { watcher } = context.sessions.current;
    const { writes, role } = statement.traits;
    context.cancellation.check();
    this.running = statement;
    try {
      if (writes && role !== 'implicitCommit') await watcher.nonTransactional?.learnAbout(headOf(statement));
      if (role === 'outside') context.recorder?.refuseIfDestroys(statement.sql);
      const isIrrevocable = transaction.state.isShared && this.results.isIrrevocable(statement);
      await transaction.handle({ type: 'statementDue', statement, beginsReadOnly: watcher.readsOnly, isIrrevocable });
    } catch (error) {
      throw placeIn(ownSqlFault(error, 'STATEMENT_FAILED', context.dialect), statement);
    }
    return savepointFor(statement, transaction.state, this.results, context);
  }

  /** Resolves to how many of the statements are dealt with. */
  private async sendBatch(all: readonly ScriptStatement[], first: ScriptStatement): Promise<number> {
    const session = this.context.sessions.current;
    const executeBatch = session.connection.executeBatch?.bind(session.connection);
    if (!executeBatch) return 0;
    const savepoint = await this.prepareFor(first);
    const batch = this.transaction.state.isShared ? await this.upToIrrevocable(all) : all;
    this.context.cancellation.check();
    const answer = await session.supervise(() => executeBatch(savepoint ? withSavepoints(batch, savepoint) : batch));
    return this.handleBatch(batch, answer, savepoint);
  }

  /** Such a statement is refused when it comes first. */
  private async upToIrrevocable(batch: readonly ScriptStatement[]): Promise<readonly ScriptStatement[]> {
    for (const [index, statement] of batch.entries()) {
      await this.context.sessions.current.watcher.nonTransactional?.learnAbout(headOf(statement));
      if (this.results.isIrrevocable(statement)) return batch.slice(0, index);
    }
    return batch;
  }

  private async handleBatch(
    batch: readonly ScriptStatement[],
    { result, error: thrown, cancelReason }: Supervised<BatchOutcome>,
    savepoint: StatementSavepoint | undefined,
  ): Promise<number> {
    const { context, results } = this;
    const { outcomes: answered = [], error = thrown } = result ?? {};
    const outcomes = savepoint ? withoutSavepoints(answered) : answered;
    for (let index = 0; index < outcomes.length; index++) {
      const statement = batch[index] as ScriptStatement;
      context.reporter.announce(statement);
      const handling = results.handle(statement, { status: 'succeeded', outcome: outcomes[index] ?? {} });
      if (handling) await handling;
    }

    const failing = error === undefined ? undefined : batch[outcomes.length];
    if (failing) {
      this.batchLimit = Math.max(SMALLEST_BATCH_LIMIT, outcomes.length * 2);
      context.reporter.announce(failing);
      await results.handle(failing, resultOf(failing, { error, cancelReason }, context), savepoint);
      return outcomes.length + 1;
    }
    if (cancelReason) throw cancelReason;
    if (error !== undefined) throw statementFault(error, batch.at(-1) as ScriptStatement, context);
    this.batchLimit *= 2;
    return outcomes.length;
  }
}
