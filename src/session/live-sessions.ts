import type { Connection, ConnectionSettings, Driver } from '../driver/driver.ts';
import { Fault } from '../core/fault.ts';
import { inlineSource } from '../input/source.ts';
import { log } from '../core/log.ts';
import type { Settings } from '../options/resolve.ts';
import type { ScriptStatement } from '../sql/statement.ts';
import { connectPatiently } from './connect.ts';
import type { RunContext } from '../execute/context.ts';
import { driverFault } from '../execute/statement-fault.ts';
import { ScriptRun } from '../execute/script-run.ts';
import { senderOn, guessingWatcher, type Session, type Sessions } from './session.ts';
import { emptyCounts, Reporter } from '../execute/reporter.ts';

export function targetOf({ address, connectionProperties = {}, connectTimeout, dryRun }: Settings): ConnectionSettings {
  const { url, host, port, database, user, password, parameters } = address;
  return {
    url,
    host,
    port,
    database,
    user,
    password,
    parameters,
    properties: connectionProperties,
    connectTimeout,
    readOnly: dryRun,
    warn: log.warn,
  };
}

/** What `onConnect` is run under, whatever the options say for scripts. */
const ON_CONNECT: Partial<Settings> = {
  autocommit: true,
  onError: 'abort',
  delimiter: ';',
  delimiterType: 'normal',
  treatWarningsAsErrors: false,
  rowCountProperty: undefined,
};

/** Opens the run's connections, and closes every one of them in the end. */
export class LiveSessions implements Sessions {
  /** The history keeps its connection, and so its lock, when a script connects elsewhere. */
  keepsFirst = false;
  private readonly sessions: Session[] = [];
  private readonly connections = new Set<Connection>();

  constructor(
    readonly connect: Driver['connect'],
    private readonly context: RunContext,
  ) {}

  get current(): Session {
    const session = this.sessions.at(-1);
    if (!session) throw new Error('no connection is open');
    return session;
  }

  async open(target: ConnectionSettings): Promise<Session> {
    const { settings, dialect, cancellation } = this.context;
    const connection = await connectPatiently(this.connect, target, settings.waitForConnection, cancellation);
    this.connections.add(connection);
    const sender = senderOn(connection);
    const watcher = await cancellation
      .race(dialect.watch?.(sender) ?? Promise.resolve(guessingWatcher(dialect)))
      .catch((error: unknown) => {
        throw driverFault(error, 'CONNECTION_FAILED', this.context, 'cannot read the settings of the session: ');
      });
    this.sessions.push({ connection, target, sender, watcher });
    return this.current;
  }

  async runOnConnect(): Promise<void> {
    const { settings, redactor } = this.context;
    const sources = [settings.onConnect ?? []].flat().map((sql) => inlineSource('onConnect', sql));
    if (sources.length === 0) return;
    const own = { ...settings, ...ON_CONNECT };
    const switchTo = (): Promise<void> =>
      Promise.reject(new Fault('UNSUPPORTED_COMMAND', '\\connect cannot be used in onConnect'));
    const context = {
      ...this.context,
      settings: own,
      sessions: { current: this.current, switchTo },
      reporter: new Reporter(own, redactor, emptyCounts()),
      printer: { files: [] },
    };
    const isWanted = settings.dryRun
      ? ({ traits }: ScriptStatement): boolean => !traits.writes && traits.role !== 'outside'
      : undefined;
    const fault = await new ScriptRun({ name: 'onConnect', label: 'onConnect', sources }, context, isWanted).run();
    if (fault) throw new Fault(fault.code, fault.message, { ...fault.details, committedThrough: undefined });
    await this.current.watcher.afterScript();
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
    if (!this.keepsFirst || previous !== this.sessions[0]) await this.closeOne(previous.connection);
    await this.runOnConnect();
  }

  async close(): Promise<void> {
    await Promise.all([...this.connections].map((connection) => this.closeOne(connection)));
  }

  /** All work is committed or given up by now, so a failure to close changes nothing. */
  private async closeOne(connection: Connection): Promise<void> {
    this.connections.delete(connection);
    await (async () => connection.close())().catch(() => undefined);
  }
}
