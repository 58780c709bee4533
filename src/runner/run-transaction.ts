import { log } from '../core/log.ts';
import { driverFault, ownSqlFault } from '../session/driver-fault.ts';
import type { RunContext } from '../session/run-context.ts';
import type { Sessions } from '../session/session.ts';

/** The one transaction of `singleTransaction` and `rehearse`. If the run fails, closing the connection rolls it back. */
export class RunTransaction {
  /** The connection was lost during the commit. */
  isInDoubt = false;
  private isOpen = false;

  constructor(
    private readonly sessions: Sessions,
    private readonly context: RunContext,
  ) {}

  async begin(): Promise<void> {
    if (this.isOpen) return;
    const { setAutocommit, begin, beginWriting = begin } = this.context.dialect.transactions;
    for (const sql of [setAutocommit?.(false), beginWriting]) if (sql) await this.sessions.current.sender.run(sql);
    this.isOpen = true;
  }

  /** Commits, unless this is a rehearsal or a script had an error. */
  async end(hadErrors: boolean): Promise<void> {
    const { dialect, settings, cancellation } = this.context;
    const { sender } = this.sessions.current;
    if (!this.isOpen) return;
    cancellation.check();
    if (!hadErrors && !settings.rehearse) return this.commit();
    const { checkDeferred, rollback } = dialect.transactions;
    if (checkDeferred && !hadErrors) {
      await sender.run(checkDeferred).catch((error: unknown) => {
        throw ownSqlFault(error, 'COMMIT_FAILED', dialect, 'COMMIT would fail: ');
      });
    }
    // A failed script may have rolled back already.
    await sender.run(rollback).catch(() => undefined);
    if (settings.rehearse) log.info('This was a rehearsal, so everything was rolled back');
    else log.warn('The run had an error, so all its scripts were rolled back (singleTransaction)');
  }

  private async commit(): Promise<void> {
    const { dialect } = this.context;
    const session = this.sessions.current;
    const { result, error, cancelReason } = await session.supervise(() =>
      session.connection.execute({ sql: dialect.transactions.commit, kind: 'other' }),
    );
    if (result) return;
    const fault = driverFault(error, 'COMMIT_FAILED', dialect, 'COMMIT failed: ');
    this.isInDoubt = fault.code === 'CONNECTION_LOST';
    throw cancelReason ?? fault;
  }
}
