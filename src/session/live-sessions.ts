import { setTimeout as sleep } from 'node:timers/promises';
import { Fault } from '../core/fault.ts';
import { attempt, type Scope } from '../core/scope.ts';
import type { Connection, ConnectionSettings, Driver } from '../driver/driver.ts';
import { connectPatiently } from './connect.ts';
import { ownSqlFault } from './driver-fault.ts';
import { STOP_PATIENCE } from './supervise.ts';
import type { RunContext } from './run-context.ts';
import { Session, type Sessions } from './session.ts';

/** The run's connections. They last until its scope ends. */
export class LiveSessions implements Sessions {
  private latest: Session | undefined;
  private pinned: Session | undefined;
  private readonly connections = new Set<Connection>();

  constructor(
    scope: Scope,
    readonly connect: Driver['connect'],
    private readonly context: RunContext,
    /** Readies a connection that a script has moved to. */
    private readonly prepare: (session: Session) => Promise<void>,
  ) {
    scope.defer(
      async () => void (await Promise.all([...this.connections].map((connection) => this.close(connection)))),
    );
  }

  get current(): Session {
    if (!this.latest) throw new Error('no connection is open');
    return this.latest;
  }

  /** Keeps the current connection open when a script connects elsewhere. The history's lock is on it. */
  pin(): Session {
    return (this.pinned = this.current);
  }

  async open(target: ConnectionSettings): Promise<Session> {
    const { settings, dialect, cancellation } = this.context;
    const connection = await connectPatiently(this.connect, target, settings.waitForConnection, cancellation);
    this.connections.add(connection);
    const session = new Session(connection, target, this.context);
    const prefix = 'cannot read the settings of the session: ';
    const limit = {
      ms: target.connectTimeout,
      fault: () => new Fault('CONNECTION_FAILED', `${prefix}timed out (connectTimeout)`),
    };
    try {
      session.watcher = await session.within(
        limit,
        async () => (await dialect.watch?.(session.sender)) ?? session.watcher,
      );
    } catch (error) {
      throw ownSqlFault(error, 'CONNECTION_FAILED', dialect, prefix);
    }
    return (this.latest = session);
  }

  async switchTo(database: string | undefined, user: string | undefined): Promise<void> {
    const previous = this.current;
    const { target } = previous;
    // As in psql, the password is not offered for another user.
    const login = user === undefined || user === target.user ? {} : { user, password: undefined };
    const overridden = [...(database === undefined ? [] : ['database']), ...Object.keys(login)];
    const properties = Object.fromEntries(
      Object.entries(target.properties).filter(([name]) => !overridden.includes(name)),
    );
    await this.open({ ...target, ...login, database: database ?? target.database, properties, warn: () => undefined });
    if (previous !== this.pinned) await this.close(previous.connection);
    await this.prepare(this.current);
  }

  /** All work is committed or given up by now, so a failure to close changes nothing. */
  private async close(connection: Connection): Promise<void> {
    this.connections.delete(connection);
    const giveUp = sleep(STOP_PATIENCE, undefined, { ref: false });
    await Promise.race([attempt(() => connection.close()).catch(() => undefined), giveUp]);
  }
}
