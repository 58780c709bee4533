// The stored format. docs/history.md describes it; a change needs a new version and a migration.
import type { SqlSender, HistoryRules, HistoryLocation } from '../sql/dialect.ts';
import { Fault } from '../core/fault.ts';

export const FORMAT_VERSION = 1;

export interface HistoryRow {
  readonly path: string;
  readonly checksum: string;
  readonly kind: 'once' | 'repeatable';
  readonly status: 'applied' | 'partial';
  /** Of a partial script, if known: the line up to which its work is committed. */
  readonly committedLine: number | undefined;
}

/** Reads and writes the history table. */
export class HistoryTable {
  constructor(
    readonly location: HistoryLocation,
    private readonly rules: HistoryRules,
    private readonly sender: SqlSender,
  ) {}

  create(): Promise<void> {
    const { types, tableOptions = '' } = this.rules;
    return this.sender.run(`CREATE TABLE ${this.location.name} (
  path ${types.path} NOT NULL PRIMARY KEY,
  checksum VARCHAR(64) NOT NULL,
  kind VARCHAR(16) NOT NULL,
  status VARCHAR(16) NOT NULL,
  committed_line INTEGER,
  applied_at ${types.time} NOT NULL,
  duration_ms BIGINT NOT NULL,
  format_version INTEGER NOT NULL
) ${tableOptions}`);
  }

  async read(): Promise<HistoryRow[]> {
    const { name } = this.location;
    // The version first: a later format may lack the other columns.
    const version = Number((await this.sender.rows(`SELECT MAX(format_version) FROM ${name}`))[0]?.[0]);
    if (version > FORMAT_VERSION) {
      throw new Fault(
        'HISTORY_FAILED',
        `the history table ${name} has format version ${version}, and this release reads up to ${FORMAT_VERSION}`,
        {
          hint: 'Upgrade gulp-sql-exec.',
        },
      );
    }
    // The limit overrides a MySQL session's sql_select_limit.
    const rows = await this.sender.rows(
      `SELECT path, checksum, kind, status, committed_line FROM ${name} LIMIT 1000000000`,
    );
    return rows.map(([path, checksum, kind, status, line]) => ({
      path: path ?? '',
      checksum: checksum ?? '',
      kind: kind === 'repeatable' ? kind : 'once',
      status: status === 'applied' ? status : 'partial',
      committedLine: line ? Number(line) : undefined,
    }));
  }

  where(path: string): string {
    return `WHERE path = ${this.rules.literal(path)}`;
  }

  deletion(path: string): string {
    return `DELETE FROM ${this.location.name} ${this.where(path)}`;
  }

  insertion({ path, checksum, kind, status, committedLine }: HistoryRow, durationMs: number): string {
    const values = [
      this.rules.literal(path),
      `'${checksum}', '${kind}', '${status}'`,
      committedLine ?? 'NULL',
      this.rules.now,
      durationMs,
      FORMAT_VERSION,
    ];
    return `INSERT INTO ${this.location.name} (path, checksum, kind, status, committed_line, applied_at, duration_ms, format_version) VALUES (${values.join(', ')})`;
  }

  restoration({ path, checksum, status, committedLine }: HistoryRow): string {
    const values = `checksum = ${this.rules.literal(checksum)}, status = '${status}', committed_line = ${committedLine ?? 'NULL'}`;
    return `UPDATE ${this.location.name} SET ${values} ${this.where(path)}`;
  }

  async write(statements: readonly string[], inTransaction: boolean, isLast: boolean): Promise<void> {
    const { beforeWrite, beforeLastWrite } = this.location;
    const work = [
      isLast && beforeLastWrite,
      !inTransaction && 'BEGIN',
      beforeWrite,
      ...statements,
      !inTransaction && 'COMMIT',
    ];
    for (const sql of work) if (sql) await this.sender.run(sql);
  }
}
