import { Cancellation } from '../core/cancellation.ts';
import { asFault, Fault, messageOf } from '../core/fault.ts';
import { formatDuration, log, plural } from '../core/log.ts';
import { Redactor } from '../core/redactor.ts';
import type { Progress, Report, ScriptReport, SkipReason } from '../core/report.ts';
import { attempt, type Scope, withScope } from '../core/scope.ts';
import { SqlExecError } from '../core/sql-exec-error.ts';
import { emptyCounts, Reporter } from '../execute/reporter.ts';
import type { Script } from '../input/script.ts';
import type { Settings } from '../options/resolve.ts';
import { type Destination, refuseIfOutput } from '../output/destination.ts';
import { ProgressMeter } from '../output/progress-meter.ts';
import type { ResultFile } from '../output/result-file.ts';
import { followProcessSignals } from './process-signals.ts';
import { modeOf, type RunMode } from './run-mode.ts';
import { openResources, type RunResources } from './run-resources.ts';
import { runScript } from './script-runner.ts';

const ERRORS_SHOWN = 50;

export interface ScriptResult {
  readonly report: ScriptReport;
  readonly files: readonly ResultFile[];
}

/** The gulp plugin, or `run`. */
export interface Front {
  /** Absent if nobody wants result files. */
  onResult?(script: Script, result: ScriptResult): Promise<void>;
  onProgress?(progress: Progress): void;
}

function scriptsFailed(report: Report): SqlExecError {
  const { errors } = report;
  const shown = errors.slice(0, ERRORS_SHOWN).map(({ message }) => message);
  if (errors.length > ERRORS_SHOWN)
    shown.push(`${errors.length - ERRORS_SHOWN} more are in the log above and in the report.`);
  const reason = `the run had ${plural(errors.length, 'error')}`;
  return new SqlExecError(
    { code: 'SCRIPTS_FAILED', reason, message: `${reason}:\n${shown.join('\n')}` },
    { report, errors },
  );
}

/** Runs scripts one after another on one connection. */
export class Runner {
  readonly report: Report = { ...emptyCounts(), scripts: [] };
  readonly cancellation = new Cancellation();
  private readonly mode: RunMode;
  private readonly redactor: Redactor;
  private readonly meter: ProgressMeter;
  /** That of the script whose turn it is, and between scripts the run's own. */
  private reporter: Reporter;
  private failsAtEnd = false;

  constructor(
    private readonly settings: Settings,
    private readonly front: Front = {},
  ) {
    this.mode = modeOf(settings);
    this.redactor = new Redactor(settings.secrets, settings.address.user);
    this.reporter = new Reporter(settings, this.redactor, [this.report]);
    this.meter = new ProgressMeter(settings.progress, (progress) => {
      // The meter calls from a timer, where a listener's exception would end the process.
      attempt(() => front.onProgress?.(progress)).catch((error: unknown) => this.cancellation.raise(asFault(error)));
    });
    for (const name of [settings.errorProperty, settings.warningProperty, settings.rowCountProperty]) {
      if (name !== undefined) Reflect.deleteProperty(settings.properties, name);
    }
    for (const warning of settings.warnings) log.warn(warning);
  }

  /** Rejects with a SqlExecError, after all that the run opened is closed. */
  async run(scripts: AsyncIterable<Script> | Iterable<Script>): Promise<Report> {
    const { report } = this;
    try {
      await withScope((scope) => this.runAll(scope, scripts));
    } catch (error) {
      const fault = asFault(error);
      throw new SqlExecError(this.reporter.error(fault), {
        cause: this.redactor.forStatement(fault.details.sql).cause(fault.details.cause),
        report,
      });
    }
    this.logTotal();
    if (this.failsAtEnd) throw scriptsFailed(report);
    return report;
  }

  private async runAll(scope: Scope, scripts: AsyncIterable<Script> | Iterable<Script>): Promise<void> {
    this.followSignal(scope);
    scope.defer(() => this.meter.close());
    // Opened with the first script, so that a run with none never connects.
    let resources: RunResources | SkipReason | undefined;
    let destination: Destination | undefined;
    for await (const script of scripts) {
      this.cancellation.check();
      for (const { path } of script.sources) refuseIfOutput(path, 'the script', this.settings);
      resources ??= await this.open(scope);
      if (typeof resources === 'object') destination = resources.destination;
      resources = await this.takeTurn(script, resources);
    }
    this.cancellation.check();
    if (!this.failsAtEnd && resources !== 'earlier-error') destination?.publish(this.report.errors.length > 0);
  }

  private followSignal(scope: Scope): void {
    const { signal } = this.settings;
    const abort = (): void => {
      const cause: unknown = signal?.reason;
      this.cancellation.raise(
        new Fault('ABORTED', `the run was aborted by its signal: ${messageOf(cause)}`, { cause }),
      );
    };
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    scope.defer(() => signal?.removeEventListener('abort', abort));
  }

  private open(scope: Scope): Promise<RunResources | SkipReason> {
    const { settings, redactor, cancellation, mode, reporter, report } = this;
    const start = performance.now();
    followProcessSignals(scope, cancellation);
    scope.defer(() => void (report.durationMs = Math.round(performance.now() - start)));
    const keepsFiles = this.front.onResult !== undefined;
    return openResources(scope, { settings, redactor, cancellation, mode, reporter, keepsFiles });
  }

  /** Resolves to what the next script gets: the resources, or the reason to skip it. */
  private async takeTurn(script: Script, resources: RunResources | SkipReason): Promise<RunResources | SkipReason> {
    const report: ScriptReport = { name: script.name, status: 'failed', ...emptyCounts() };
    this.report.scripts.push(report);
    if (typeof resources === 'string') {
      Object.assign(report, { status: 'skipped', skipReason: resources });
      return resources;
    }
    const runReporter = this.reporter;
    const reporter = new Reporter(this.settings, this.redactor, [report, this.report], this.mode.changesDatabase);
    this.reporter = reporter;
    const ending = await withScope(async (scope) => {
      const recorder = await resources.history?.enter(scope, script, reporter);
      if (recorder?.isDue === false) return undefined;
      return runScript(
        { script: recorder?.script ?? script, report, reporter, recorder },
        resources,
        this.mode,
        this.meter,
      );
    });
    this.reporter = runReporter;
    this.failsAtEnd ||= reporter.failsAtEnd;

    if (!ending) {
      Object.assign(report, { status: 'skipped', skipReason: 'already-run' });
      log.info(`${script.label}: skipped, already run`);
      return resources;
    }
    await this.front.onResult?.(script, { report, files: ending.files });
    return ending.decision?.next === 'skipOtherScripts' ? 'earlier-error' : resources;
  }

  private logTotal(): void {
    const { report } = this;
    const skipped = report.scripts.filter(({ status }) => status === 'skipped').length;
    const scripts = `${plural(report.scripts.length - skipped, 'script')}${skipped > 0 ? `, ${skipped} skipped` : ''}`;
    log.info(`Total: ${this.mode.summary(report)} (${scripts}, ${formatDuration(report.durationMs)})`);
  }
}
