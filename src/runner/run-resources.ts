import type { Connection } from '../driver/driver.ts';
import { loadDriver } from '../databases/load-driver.ts';
import { Fault } from '../core/fault.ts';
import type { Redactor } from '../core/redactor.ts';
import { History } from '../history/history.ts';
import { log } from '../core/log.ts';
import type { Settings } from '../options/resolve.ts';
import type { SkipReason } from '../core/report.ts';
import { encoderFor } from '../output/encoder.ts';
import { openOutput } from '../output/output.ts';
import type { Destination } from '../output/result-file.ts';
import type { RunContext } from '../execute/context.ts';
import type { Cancellation } from '../core/cancellation.ts';
import { LiveSessions, targetOf } from '../session/live-sessions.ts';
import type { Reporter } from '../execute/reporter.ts';

function mismatch({ product, version }: Connection, { rdbms, version: wanted }: Settings): string | undefined {
  const names = `${product} ${/mariadb/i.test(product) ? 'mysql' : ''}`.toLowerCase();
  if (rdbms !== undefined && !names.includes(rdbms.toLowerCase())) return `the database is ${product}, not ${rdbms}`;
  if (wanted === undefined) return undefined;
  const lower = version.toLowerCase();
  const starts = [0, ...Array.from(lower.matchAll(/[\s(-]/g), ({ index }) => index + 1)];
  return starts.some((start) => lower.startsWith(wanted.toLowerCase(), start))
    ? undefined
    : `the version is ${version}, not ${wanted}`;
}

/** All that a run opens before its first script and closes after its last. */
export class RunResources {
  context!: RunContext;
  destination!: Destination;
  /** A dry run may need none. */
  sessions: LiveSessions | undefined;
  history: History | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly redactor: Redactor,
    private readonly cancellation: Cancellation,
  ) {}

  /** Resolves to the reason if no script is to run. */
  async open(reporter: Reporter, keepsFiles: boolean): Promise<SkipReason | undefined> {
    const { settings, redactor, cancellation } = this;
    const driver = await loadDriver(settings);
    this.context = { settings, redactor, cancellation, dialect: driver.dialect };
    if (!settings.dryRun || (settings.history ?? settings.rdbms ?? settings.version)) {
      this.sessions = new LiveSessions(await driver.connector(), this.context);
      const skipReason = await this.connect(this.sessions, reporter);
      if (skipReason) return skipReason;
    }
    this.destination = {
      encoder: encoderFor(settings.outputEncoding),
      output: openOutput(settings, cancellation),
      keepsFiles,
      cancellation,
    };
    return undefined;
  }

  async close(): Promise<void> {
    await this.history?.close();
    await this.sessions?.close();
    (this.destination as Destination | undefined)?.output?.close();
  }

  private async connect(sessions: LiveSessions, reporter: Reporter): Promise<SkipReason | undefined> {
    const { settings } = this;
    try {
      await sessions.open(targetOf(settings));
    } catch (error) {
      if (settings.failOnConnectionError || !(error instanceof Fault) || error.code !== 'CONNECTION_FAILED')
        throw error;
      reporter.warning(`${this.redactor.text(error.message)}; nothing was run`, { file: 'gulp-sql-exec' });
      return 'no-connection';
    }
    const why = mismatch(sessions.current.connection, settings);
    if (why) {
      log.info(`Nothing was run: ${why}`);
      return 'other-database';
    }
    await sessions.runOnConnect();
    if (settings.history) {
      sessions.keepsFirst = true;
      this.history = new History(settings.history, sessions, this.context);
      await this.history.open();
    }
    return undefined;
  }
}
