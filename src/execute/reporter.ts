import type { Warning } from '../driver/driver.ts';
import { describeFault } from '../core/describe-fault.ts';
import type { Fault, Place } from '../core/fault.ts';
import type { Redactor } from '../core/redactor.ts';
import { isHeard, log } from '../core/log.ts';
import type { Settings } from '../options/resolve.ts';
import type { Counts, ErrorReport } from '../core/report.ts';
import type { ScriptStatement } from '../sql/statement.ts';

const KEPT_WARNINGS = 1000;
const LOGGED_SQL = 500;

export const emptyCounts = (): Counts => ({
  statements: 0,
  succeeded: 0,
  failed: 0,
  rowsAffected: 0,
  warningCount: 0,
  warnings: [],
  errors: [],
  durationMs: 0,
});

/** Keeps the books: each event goes to the script's report, the run's, the log and the result properties. */
export class Reporter {
  private readonly books: readonly Counts[];
  private readonly logsStatements = isHeard('debug');

  constructor(
    private readonly settings: Settings,
    private readonly redactor: Redactor,
    readonly counts: Counts,
    totals?: Counts,
  ) {
    this.books = totals ? [counts, totals] : [counts];
  }

  announce(statement: ScriptStatement): void {
    if (this.logsStatements)
      log.debug(`${statement.file}:${statement.line}: ${this.redactor.short(statement.sql, LOGGED_SQL)}`);
  }

  statement(succeeded: boolean): void {
    for (const book of this.books) {
      book.statements++;
      if (!succeeded) book.failed++;
      else if (!this.settings.dryRun) book.succeeded++;
    }
  }

  rows(count: number): void {
    const { rowCountProperty, properties } = this.settings;
    for (const book of this.books) book.rowsAffected += count;
    if (rowCountProperty !== undefined) properties[rowCountProperty] ??= count;
  }

  databaseWarning({ message, code }: Warning, place: Place): void {
    this.warning(this.redactor.short(message, LOGGED_SQL), place, this.settings.showWarnings ? 'warn' : 'debug', code);
  }

  warning(
    message: string,
    { file, line }: { file: string; line?: number },
    level: 'warn' | 'debug' = 'warn',
    databaseCode?: string,
  ): void {
    for (const book of this.books) {
      if (book.warningCount++ < KEPT_WARNINGS) book.warnings.push({ message, file, line, databaseCode });
    }
    this.setProperty(this.settings.warningProperty);
    log[level](`${file}${line === undefined ? '' : `:${line}`}: warning: ${message}`);
  }

  error(fault: Fault): ErrorReport {
    const error = describeFault(fault, this.redactor);
    for (const book of this.books) book.errors.push(error);
    this.setProperty(this.settings.errorProperty);
    return error;
  }

  private setProperty(name: string | undefined): void {
    if (name !== undefined) this.settings.properties[name] = true;
  }
}
