import { Fault } from '../core/fault.ts';
import { log } from '../core/log.ts';
import type { SkipReason } from '../core/report.ts';
import type { Scope } from '../core/scope.ts';
import { loadDriver } from '../databases/load-driver.ts';
import type { Connection, ConnectionSettings } from '../driver/driver.ts';
import type { Reporter } from '../execute/reporter.ts';
import { History } from '../history/history.ts';
import type { Settings } from '../options/resolve.ts';
import { Destination, refuseIfOutput } from '../output/destination.ts';
import { LiveSessions } from '../session/live-sessions.ts';
import type { RunContext } from '../session/run-context.ts';
import { secretsIn } from '../sql/secrets.ts';
import { runOnConnect } from './on-connect.ts';
import type { RunMode } from './run-mode.ts';

/** All that a run opens before its first script. It lasts until the run's scope ends. */
export interface RunResources {
  readonly context: RunContext;
  readonly target: ConnectionSettings;
  readonly destination: Destination;
  /** A dry run may need none. */
  readonly sessions?: LiveSessions;
  readonly history?: History;
}

export interface RunSetup extends Omit<RunContext, 'dialect' | 'givenWarnings'> {
  readonly mode: RunMode;
  readonly reporter: Reporter;
  readonly keepsFiles: boolean;
}

function targetOf({ settings, mode }: RunSetup): ConnectionSettings {
  const { url, host, port, database, user, password, parameters } = settings.address;
  return {
    ...{ url, host, port, database, user, password, parameters },
    properties: settings.connectionProperties ?? {},
    connectTimeout: settings.connectTimeout,
    readOnly: !mode.changesDatabase,
    warn: log.warn,
  };
}

/** Why the database is not the one that `rdbms` and `version` ask for, if it is not. */
function mismatch({ product, version }: Connection, { rdbms, version: wanted }: Settings): string | undefined {
  const names = `${product} ${/mariadb/i.test(product) ? 'mysql' : ''}`.toLowerCase();
  if (rdbms !== undefined && !names.includes(rdbms.toLowerCase())) return `the database is ${product}, not ${rdbms}`;
  if (wanted === undefined) return undefined;
  const lower = version.toLowerCase();
  const wordStarts = [0, ...Array.from(lower.matchAll(/[\s(-]/g), ({ index }) => index + 1)];
  return wordStarts.some((start) => lower.startsWith(wanted.toLowerCase(), start))
    ? undefined
    : `the version is ${version}, not ${wanted}`;
}

async function connect(sessions: LiveSessions, setup: RunSetup): Promise<SkipReason | undefined> {
  const { settings, reporter, redactor } = setup;
  try {
    await sessions.open(targetOf(setup));
  } catch (error) {
    if (settings.failOnConnectionError || !(error instanceof Fault) || error.code !== 'CONNECTION_FAILED') throw error;
    reporter.warning(`${redactor.text(error.message)}; nothing was run`, { file: 'gulp-sql-exec' });
    return 'no-connection';
  }
  const why = mismatch(sessions.current.connection, settings);
  if (why) log.info(`Nothing was run: ${why}`);
  return why ? 'other-database' : undefined;
}

/** Resolves to the reason if no script is to run. */
export async function openResources(scope: Scope, setup: RunSetup): Promise<RunResources | SkipReason> {
  const { settings, redactor, cancellation, mode, keepsFiles } = setup;
  const driver = await loadDriver(settings);
  const { dialect } = driver;
  const context = { settings, redactor, cancellation, dialect, givenWarnings: new Set<string>() };
  const target = targetOf(setup);
  for (const file of dialect.filesOf?.(target) ?? []) refuseIfOutput(file, "the database's file", settings);
  redactor.findSecrets = (sql) => secretsIn(sql, dialect);
  const basics = { context, target, destination: new Destination(scope, settings, cancellation, keepsFiles) };
  if (!mode.needsConnection(settings)) return basics;

  const sessions = new LiveSessions(scope, await driver.connector(), context, (session) =>
    runOnConnect(session, context, mode),
  );
  const skipReason = await connect(sessions, setup);
  if (skipReason) return skipReason;
  await runOnConnect(sessions.current, context, mode);
  const history = settings.history && new History(settings.history, sessions, context);
  await history?.open(scope);
  return { ...basics, sessions, history };
}
