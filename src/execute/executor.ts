import { attempt } from '../core/scope.ts';
import type { BatchOutcome } from '../driver/driver.ts';
import { supervise, type Supervised } from '../session/supervise.ts';
import type { ScriptStatement } from '../sql/statement.ts';
import type { ScriptContext } from './context.ts';
import type { CopyData } from './copy-data.ts';
import type { ResultHandler } from './result-handler.ts';
import type { ScriptTransaction } from './script-transaction.ts';
import { statementFault } from './statement-fault.ts';
import { resultOf } from './statement-result.ts';
import { savepointFor, type StatementSavepoint, withoutSavepoints, withSavepoints } from './statement-savepoint.ts';
import { isOpen } from './transaction-state.ts';

const SMALLEST_BATCH_LIMIT = 16;

/** Sends statements, alone or in batches, and passes each one's result on. */
export class Executor {
  /** Shrinks after an error, since what follows the error has to be sent again. */
  private batchLimit = Infinity;

  constructor(
    private readonly context: ScriptContext,
    private readonly transaction: ScriptTransaction,
    private readonly results: ResultHandler,
  ) {}

  async runAlone(statement: ScriptStatement, data?: CopyData): Promise<void> {
    const { context, results } = this;
    const { sessions, printer, reporter, settings, cancellation } = context;
    const { connection, sender, watcher } = sessions.current;
    if (results.isSkippingBlock) {
      results.isSkippingBlock = statement.continued;
      return;
    }
    const savepoint = await this.prepareFor(statement);
    if (savepoint) await sender.run(savepoint.set);

    reporter.announce(statement);
    const work = attempt(() =>
      data ? data.sendTo(connection, statement) : connection.execute(statement, printer.sink),
    );
    const answer = await supervise(work, connection, cancellation, settings.statementTimeout);
    printer.endResults?.(answer.result !== undefined && !answer.cancelReason);
    let result = resultOf(statement, answer, context, data?.firstLine);
    if (result.status === 'succeeded' && savepoint?.release) {
      await sender.run(savepoint.release);
      // Outside a transaction the "savepoint" was a transaction of its own, and the release has committed it.
      if (!isOpen(this.transaction.state)) result = { ...result, outcome: { ...result.outcome, inTransaction: false } };
    }
    await results.handle(statement, result, savepoint);
    if (result.status === 'succeeded') await watcher.afterStatement(statement);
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

  private async prepareFor(statement: ScriptStatement): Promise<StatementSavepoint | undefined> {
    this.context.cancellation.check();
    await this.transaction.handle({ type: 'statementDue', statement });
    return savepointFor(statement, this.transaction.state, this.results.goesOn, this.context);
  }

  /** Resolves to how many of the statements are dealt with. */
  private async sendBatch(batch: readonly ScriptStatement[], first: ScriptStatement): Promise<number> {
    const { connection } = this.context.sessions.current;
    if (!connection.executeBatch) return 0;
    const savepoint = await this.prepareFor(first);
    const work = connection.executeBatch(savepoint ? withSavepoints(batch, savepoint) : batch);
    return this.handleBatch(batch, await supervise(work, connection, this.context.cancellation), savepoint);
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
