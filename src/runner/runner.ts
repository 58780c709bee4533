import Vinyl from 'vinyl';
import { asFault, Fault, messageOf } from '../core/fault.ts';
import { Redactor } from '../core/redactor.ts';
import { SqlExecError } from '../core/sql-exec-error.ts';
import type { ScriptRecorder } from '../history/history-recorder.ts';
import { optionScript, type Script, vinylScript } from '../input/script.ts';
import { formatDuration, log, plural } from '../core/log.ts';
import type { Settings } from '../options/resolve.ts';
import { ProgressMeter } from '../output/progress-meter.ts';
import type { Progress, Report, ScriptReport, SkipReason } from '../core/report.ts';
import { choosePrinter } from '../output/choose-printer.ts';
import { Listing } from '../output/listing.ts';
import { type Printer, summaryOf } from '../output/printer.ts';
import type { ResultFile } from '../output/result-file.ts';
import { dryContext } from './dry-run.ts';
import { driverFault, isRecoverable } from '../execute/statement-fault.ts';
import { Cancellation } from '../core/cancellation.ts';
import { ScriptRun } from '../execute/script-run.ts';
import { emptyCounts, Reporter } from '../execute/reporter.ts';
import { RunResources } from './run-resources.ts';
import type { ScriptContext } from '../execute/context.ts';

const ERRORS_SHOWN = 50;

export interface ScriptResult {
  readonly report: ScriptReport;
  readonly files: readonly ResultFile[];
}

export interface Front {
  readonly keepsFiles: boolean;
  onProgress?(progress: Progress): void;
}

/** Runs scripts one after another on one connection. The plugin and `run` are both fronts for it. */
export class Runner {
  readonly report: Report = { ...emptyCounts(), scripts: [] };
  readonly cancellation = new Cancellation();
  private readonly redactor: Redactor;
  private readonly reporter: Reporter;
  private readonly resources: RunResources;
  private readonly meter: ProgressMeter;
  private startedAt: number | undefined;
  private skipReason: SkipReason | undefined;
  private hasWarnedOfFormulas = false;
  /** The reporter of the script that a fault came from. */
  private failing: Reporter | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly front: Front,
  ) {
    const { signal, properties } = settings;
    this.redactor = new Redactor(settings.secrets, settings.address.user);
    this.reporter = new Reporter(settings, this.redactor, this.report);
    this.resources = new RunResources(settings, this.redactor, this.cancellation);
    this.meter = new ProgressMeter(settings.progress, (progress) => front.onProgress?.(progress));
    for (const name of [settings.errorProperty, settings.warningProperty, settings.rowCountProperty]) {
      if (name !== undefined) Reflect.deleteProperty(properties, name);
    }
    for (const warning of settings.warnings) log.warn(warning);
    if (signal?.aborted) this.abort();
    signal?.addEventListener('abort', this.abort);
  }

  /** The scripts that the options name, each looked for only when its turn comes. */
  *optionScripts(): Generator<Script> {
    const { transactions = [], sql, src, encoding } = this.settings;
    for (const [index, item] of transactions.entries()) {
      if (!Vinyl.isVinyl(item)) yield optionScript(item, `transaction-${index + 1}.sql`);
      else if (!item.isDirectory()) yield vinylScript(item, encoding);
    }
    if ((sql ?? src) !== undefined) yield optionScript({ sql, src }, 'inline.sql');
  }

  /** Resolves to undefined for a script that is skipped. After a rejection, call `fail`. */
  async run(script: Script): Promise<ScriptResult | undefined> {
    this.cancellation.check();
    if (this.startedAt === undefined) {
      this.startedAt = performance.now();
      this.skipReason = await this.resources.open(this.reporter, this.front.keepsFiles);
    }
    const report: ScriptReport = { name: script.name, status: 'failed', ...emptyCounts() };
    const reporter = new Reporter(this.settings, this.redactor, report, this.report);
    this.report.scripts.push(report);
    this.failing = reporter;

    const entry = this.skipReason ? undefined : await this.resources.history?.enter(script, reporter);
    const skipReason = this.skipReason ?? (entry?.isDue === false ? 'already-run' : undefined);
    const files = skipReason
      ? undefined
      : await this.execute(entry?.script ?? script, report, reporter, entry).finally(() => entry?.close());
    if (skipReason) Object.assign(report, { status: 'skipped', skipReason });
    if (skipReason === 'already-run') log.info(`${script.label}: skipped, already run`);
    this.failing = undefined;
    return files && { report, files };
  }

  /** Ends a run in which no script failed the task. */
  async finish(): Promise<Report> {
    const { report, settings } = this;
    this.cancellation.check();
    await this.close();
    const skipped = report.scripts.filter(({ status }) => status === 'skipped').length;
    const scripts = `${plural(report.scripts.length - skipped, 'script')}${skipped > 0 ? `, ${skipped} skipped` : ''}`;
    log.info(`Total: ${this.summary(report)} (${scripts}, ${formatDuration(report.durationMs)})`);
    if (settings.onError !== 'abortAfter' || report.errors.length === 0) return report;

    const shown = report.errors.slice(0, ERRORS_SHOWN).map(({ message }) => message);
    if (report.errors.length > ERRORS_SHOWN)
      shown.push(`${report.errors.length - ERRORS_SHOWN} more are in the log above and in the report.`);
    const reason = `the run had ${plural(report.errors.length, 'error')}`;
    throw new SqlExecError(
      { code: 'SCRIPTS_FAILED', reason, message: `${reason}:\n${shown.join('\n')}` },
      { report, errors: report.errors },
    );
  }

  /** Closes everything, and makes the error that the task fails with. */
  async fail(error: unknown): Promise<SqlExecError> {
    await this.close();
    if (error instanceof SqlExecError) return error;
    const fault = asFault(error);
    const facts = (this.failing ?? this.reporter).error(fault);
    return new SqlExecError(facts, { cause: this.redactor.cause(fault.details.cause), report: this.report });
  }

  close(): Promise<void> {
    this.settings.signal?.removeEventListener('abort', this.abort);
    this.meter.close();
    this.report.durationMs = this.startedAt === undefined ? 0 : Math.round(performance.now() - this.startedAt);
    return (this.closing ??= this.resources.close());
  }

  private readonly abort = (): void => {
    const cause: unknown = this.settings.signal?.reason;
    this.cancellation.raise(new Fault('ABORTED', `the run was aborted by its signal: ${messageOf(cause)}`, { cause }));
  };

  private summary(counts: Report | ScriptReport): string {
    return this.settings.dryRun
      ? `${plural(counts.statements, 'SQL statement')} listed in a dry run`
      : summaryOf(counts);
  }

  private async contextFor(
    script: Script,
    reporter: Reporter,
    recorder: ScriptRecorder | undefined,
  ): Promise<ScriptContext> {
    const { context, destination, sessions } = this.resources;
    if (!sessions || this.settings.dryRun)
      return dryContext(context, reporter, new Listing(destination, this.redactor), sessions?.current.watcher.mode);
    const printer: Printer = await choosePrinter(this.settings, destination, () => {
      const message =
        "text that a spreadsheet would run as a formula was given a leading ' (escapeFormulas: false turns this off)";
      if (!this.hasWarnedOfFormulas) reporter.warning(message, { file: script.label });
      this.hasWarnedOfFormulas = true;
    });
    return { ...context, sessions, reporter, printer, recorder };
  }

  private async execute(
    script: Script,
    report: ScriptReport,
    reporter: Reporter,
    entry: ScriptRecorder | undefined,
  ): Promise<readonly ResultFile[]> {
    const { settings } = this;
    const start = performance.now();
    const context = await this.contextFor(script, reporter, entry);
    const run = new ScriptRun(script, context);
    this.meter.follow(script, () => ({ bytes: run.bytesRead, statements: report.statements }));
    const fault = await run.run();
    report.durationMs = Math.round(performance.now() - start);
    this.meter.done();

    const hasErrors = fault !== undefined || report.errors.length > 0;
    report.status = !hasErrors
      ? settings.dryRun
        ? 'planned'
        : 'succeeded'
      : run.committedThrough
        ? 'partial'
        : 'failed';
    if ((fault ?? !run.isApplied) && run.connectionWorks && !settings.dryRun)
      await entry?.markFailed(run.committedThrough);
    context.printer.finish?.(report);
    await context.printer.files.at(-1)?.flush();
    log.info(
      `${script.label}: ${fault ? 'failed, ' : ''}${this.summary(report)} (${formatDuration(report.durationMs)})`,
    );

    if (fault) {
      const isAbort = settings.onError === 'abort' || (run.demandsStop && settings.onError !== 'stop');
      if (isAbort || !isRecoverable(fault) || !run.connectionWorks) {
        for (const { spool } of context.printer.files) spool.discard();
        throw fault;
      }
      log.error(reporter.error(fault).message);
      if (settings.onError === 'stop') this.skipReason = 'earlier-error';
    }
    await context.sessions.current.watcher.afterScript().catch((error: unknown) => {
      throw driverFault(error, 'STATEMENT_FAILED', context, 'cannot restore the session after the script: ');
    });
    return context.printer.files;
  }
}
