import { Fault, type Place } from '../core/fault.ts';
import { attempt } from '../core/scope.ts';
import type { Outcome } from '../driver/driver.ts';
import { driverFault, hasLostConnection } from '../session/driver-fault.ts';
import type { Session } from '../session/session.ts';
import { supervise } from '../session/supervise.ts';
import { locate } from '../sql/statement.ts';
import type { TransactionRules } from '../sql/transaction-rules.ts';
import { describeRemains, describeWork } from './commit-notes.ts';
import type { ScriptContext } from './context.ts';
import type { Effect, StatementFailed, TransactionEvent } from './transaction-events.ts';
import { next } from './transaction-machine.ts';
import { initialState, isOpen, type TransactionState } from './transaction-state.ts';

/** Feeds one script's events to the transaction machine, and carries out its effects. */
export class ScriptTransaction {
  state: TransactionState;
  private readonly rules: TransactionRules;

  constructor(
    private readonly context: ScriptContext,
    private readonly file: string,
  ) {
    const { recorder, dialect } = context;
    this.rules = dialect.transactions;
    this.state = initialState(false, !recorder ? 'off' : recorder.sharesConnection ? 'here' : 'elsewhere');
  }

  get committedThrough(): Place | undefined {
    const through = this.state.committed?.through;
    return through && { file: through.file, line: through.line };
  }

  private get session(): Session {
    return this.context.sessions.current;
  }

  async start(autocommit: boolean): Promise<void> {
    this.state = initialState(autocommit, this.state.history);
    if (this.rules.setAutocommit) await this.session.sender.run(this.rules.setAutocommit(autocommit));
  }

  /** Gives a promise only if there is something to wait for. `fault` is the error that the event is about. */
  handle(event: TransactionEvent, fault?: Fault): Promise<void> | undefined {
    const { state, effects } = next(this.state, event, this.rules);
    this.state = state;
    return effects.length > 0 ? this.performAll(effects, fault) : undefined;
  }

  /** Asks the database what a failure did to the transaction. Resolves to whether it left it as it was. */
  async handleFailure(event: Omit<StatementFailed, 'type' | 'inTransaction'>, fault: Fault): Promise<boolean> {
    const wasOpen = isOpen(this.state);
    const inTransaction = wasOpen ? await this.session.connection.inTransaction?.() : false;
    await this.handle({ ...event, type: 'statementFailed', inTransaction }, fault);
    return isOpen(this.state) === wasOpen;
  }

  /** Undoes what can be undone, and adds to the fault what could not. Resolves to whether the connection still works. */
  async rollBack(fault: Fault): Promise<boolean> {
    const isConnected = !hasLostConnection(fault);
    const wasUnbroken = isConnected && (await this.confirmUnbroken());
    // If this fails, closing the connection will roll back.
    const outcome = isConnected ? await this.sendRollback().catch(() => undefined) : undefined;
    const leftBehind = this.rules.leftByRollback?.(outcome?.warnings ?? []);
    const { file = this.file, line } = fault.details;
    const failedAt = line === undefined ? undefined : { file, line };
    await this.handle({ type: 'scriptRolledBack', wasUnbroken, isIncomplete: leftBehind !== undefined, failedAt });

    fault.details.committedThrough = this.committedThrough;
    for (const note of [leftBehind, describeRemains(this.state, this.file)]) if (note) fault.notes.push(note);
    return outcome !== undefined;
  }

  private async confirmUnbroken(): Promise<boolean> {
    const { undoSinceBegin } = this.rules;
    if (!this.state.possibleCommit || !undoSinceBegin) return false;
    return this.session.sender.run(undoSinceBegin).then(
      () => true,
      () => false,
    );
  }

  private async sendRollback(): Promise<Outcome> {
    const { connection } = this.session;
    // Only a ROLLBACK tells of changes to non-transactional tables, so where there can be any it is always sent.
    const isNeeded =
      this.rules.leftByRollback ?? (isOpen(this.state) && (await connection.inTransaction?.()) !== false);
    return (isNeeded ? await connection.execute({ sql: this.rules.rollback, kind: 'other' }) : undefined) ?? {};
  }

  private async performAll(effects: readonly Effect[], fault: Fault | undefined): Promise<void> {
    for (const effect of effects) {
      await this.perform(effect, fault);
      await this.handle({ type: 'effectDone', effect });
    }
  }

  private async perform(effect: Effect, fault: Fault | undefined): Promise<void> {
    const { recorder, reporter } = this.context;
    switch (effect.type) {
      case 'begin':
      case 'rollback':
        return this.session.sender.run(this.rules[effect.type]);
      case 'commit':
        return this.commit(effect.at);
      case 'markPartial':
      case 'markApplied':
        return recorder?.[effect.type](effect.inTransaction);
      case 'warn':
        return reporter.warning(effect.message, effect.place);
      case 'noteUndone':
        fault?.notes.push(
          `The whole transaction was rolled back, which also undid the work ${describeWork(effect.work, this.file)}.`,
        );
        return;
      case 'failLeftOpen':
        throw new Fault('TRANSACTION_LEFT_OPEN', 'the script begins a transaction here and never commits it', {
          ...locate(effect.begin, 0),
          hint: 'Add COMMIT at its end, or check that the file is complete.',
        });
    }
  }

  private async commit(at: Place | undefined): Promise<void> {
    const { cancellation, reporter, dialect } = this.context;
    const { connection } = this.session;
    cancellation.check();
    const committing = attempt(() => connection.execute({ sql: this.rules.commit, kind: 'other' }));
    const { result, error, cancelReason } = await supervise(committing, connection, cancellation);
    if (result) {
      const place = at ?? this.state.pending?.last ?? { file: this.file, line: 1 };
      for (const warning of result.warnings ?? []) reporter.databaseWarning(warning, place);
      return;
    }
    const fault = driverFault(error, 'COMMIT_FAILED', dialect, 'COMMIT failed: ');
    if (fault.code === 'CONNECTION_LOST') await this.handle({ type: 'connectionLostInCommit' });
    Object.assign(fault.details, { file: at?.file, line: at?.line });
    if (cancelReason) cancelReason.details.cause ??= error;
    throw cancelReason ?? fault;
  }
}
