import { Fault } from '../core/fault.ts';
import { formatDuration } from '../core/log.ts';
import type { Session } from '../session/session.ts';
import type { TimeLimit } from '../session/supervise.ts';
import { FORMAT_VERSION, type HistoryRow, type HistorySql } from '../sql/history-rules.ts';
import type { SqlSender } from '../sql/sql-sender.ts';

const SHORTEST_WAIT = 2000;

/** Reads and writes the history table. */
export class HistoryTable {
  private readonly limit: TimeLimit;
  constructor(
    readonly sql: HistorySql,
    private readonly session: Session,
    lockTimeout: number,
  ) {
    const reason = `the history table ${sql.name} did not answer within ${formatDuration(lockTimeout)}`;
    const hint = 'Another session may have locked it. Run again when that has ended, or raise `history.lockTimeout`.';
    // A lockTimeout of 0 is about not waiting for another build. The table itself still needs time to answer.
    this.limit = {
      ms: Math.max(lockTimeout, SHORTEST_WAIT),
      fault: () => new Fault('HISTORY_LOCKED', reason, { hint }),
    };
  }

  private get sender(): SqlSender {
    return this.session.sender;
  }

  /** Undefined if there is no table yet. */
  read(): Promise<HistoryRow[] | undefined> {
    return this.session.within(this.limit, () => this.readIfPresent());
  }

  private async readIfPresent(): Promise<HistoryRow[] | undefined> {
    const { sql, sender } = this;
    const exists = (await sender.rows(sql.exists)).length > 0;
    const rows = exists ? await this.readRows() : undefined;
    if (sql.afterRead) await sender.run(sql.afterRead);
    return rows;
  }

  create(): Promise<void> {
    return this.sender.run(this.sql.create);
  }

  /** `isLast`: the script's last statement has run. */
  async write(statements: readonly string[], inTransaction: boolean, isLast: boolean): Promise<void> {
    const { begin, beforeWrite, beforeLastWrite } = this.sql;
    const work = [
      isLast && beforeLastWrite,
      !inTransaction && begin,
      beforeWrite,
      ...statements,
      !inTransaction && 'COMMIT',
    ];
    await this.session.within(this.limit, async () => {
      for (const sql of work) if (sql) await this.sender.run(sql);
    });
  }

  private async readRows(): Promise<HistoryRow[]> {
    const { sql, sender } = this;
    // The version first: a later format may lack the other columns.
    const version = Number((await sender.rows(sql.selectVersion))[0]?.[0]);
    if (version > FORMAT_VERSION) {
      const reason = `the history table ${sql.name} has format version ${version}, and this release reads up to ${FORMAT_VERSION}`;
      throw new Fault('HISTORY_FAILED', reason, { hint: 'Upgrade gulp-sql-exec.' });
    }
    return (await sender.rows(sql.selectRows)).map(([path, checksum, kind, status, line]) => ({
      path: path ?? '',
      checksum: checksum ?? '',
      kind: kind === 'repeatable' ? kind : 'once',
      status: status === 'applied' ? status : 'partial',
      committedLine: line ? Number(line) : undefined,
    }));
  }
}
