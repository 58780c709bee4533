import { messageOf, type Place } from '../core/fault.ts';
import type { HistoryRecorder } from '../execute/context.ts';
import { ownSqlFault } from '../session/driver-fault.ts';
import type { RunContext } from '../session/run-context.ts';
import type { HistoryRow } from '../sql/history-rules.ts';
import type { Script } from '../input/script.ts';
import { log } from '../core/log.ts';
import type { CheckedScript } from './checksum.ts';
import type { HistoryTable } from './history-table.ts';

/**
 * One script's row. It is written as `partial` along with the first work that is committed early,
 * so that not even a killed process leaves committed work unrecorded.
 */
export class ScriptRecorder implements HistoryRecorder {
  readonly script: Script;
  private readonly startedAt = performance.now();
  private mayBeWritten = false;

  constructor(
    private readonly checked: CheckedScript,
    private readonly path: string,
    private readonly earlier: HistoryRow | undefined,
    private readonly table: HistoryTable,
    private readonly isAtHome: () => boolean,
    private readonly mayWriteForGood: () => Promise<boolean>,
    private readonly context: RunContext,
  ) {
    this.script = checked.script;
  }

  get isDue(): boolean {
    return this.earlier?.checksum !== this.checked.checksum;
  }

  get sharesConnection(): boolean {
    return this.isAtHome();
  }

  /** No rollback would undo a write to a non-transactional table, so such a script is marked before it starts. */
  async start(): Promise<void> {
    if (!(await this.mayWriteForGood())) return;
    await this.markPartial(false);
  }

  markPartial(inTransaction: boolean): Promise<void> {
    return this.write(this.replacement('partial'), inTransaction, false);
  }

  markApplied(inTransaction: boolean): Promise<void> {
    return this.write(this.replacement('applied'), inTransaction, true);
  }

  /** Call outside any transaction. Never rejects: the script's own error matters more. */
  async markFailed(committedThrough: Place | undefined): Promise<void> {
    const { table, earlier } = this;
    if (!committedThrough && !this.mayBeWritten) return;
    const undo = earlier ? table.sql.update(this.path, earlier) : table.sql.delete(this.path);
    const line = this.script.sources.some(({ label }) => label === committedThrough?.file)
      ? committedThrough?.line
      : undefined;
    await this.write(committedThrough ? this.replacement('partial', line) : [undo], false, true).catch(
      (error: unknown) => log.warn(`${this.script.label}: ${this.context.redactor.text(messageOf(error))}`),
    );
  }

  /** A first row is inserted with no DELETE, so that the primary key stands behind the lock. */
  private replacement(status: HistoryRow['status'], committedLine?: number): string[] {
    const { table, path, checked } = this;
    const row = {
      path,
      checksum: checked.checksum,
      kind: checked.isRepeatable ? 'repeatable' : 'once',
      status,
      committedLine,
    } as const;
    const insertion = table.sql.insert(row, Math.round(performance.now() - this.startedAt));
    return this.earlier || this.mayBeWritten ? [table.sql.delete(path), insertion] : [insertion];
  }

  private async write(statements: string[], inTransaction: boolean, isLast: boolean): Promise<void> {
    try {
      await this.table.write(statements, inTransaction, isLast);
      this.mayBeWritten = true;
    } catch (error) {
      throw ownSqlFault(
        error,
        'HISTORY_FAILED',
        this.context.dialect,
        `cannot write the history table ${this.table.sql.name}: `,
      );
    }
  }
}
