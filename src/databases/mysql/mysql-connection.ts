import { codeOf } from '../../core/fault.ts';
import type { BatchOutcome, Connection, Outcome, ResultSink, Statement, Warning } from '../../driver/driver.ts';
import { isFromScript } from '../../sql/statement.ts';
import { changedDriver } from '../changed-driver.ts';
import { oneRowEach } from '../insert-runs.ts';
import type { Ending } from './mysql-answers.ts';
import { SessionCounters } from './mysql-counters.ts';
import { withPosition } from './mysql-errors.ts';
import { Merging } from './mysql-merging.ts';
import { columnOf, holdsChanges, isInTransaction, matchedRows, openInfile, warningOf } from './mysql-outcomes.ts';
import type { Wire } from './mysql-wire.ts';

/** The line end is for a statement that ends in a comment. */
const THEN_WARNINGS = '\n;SHOW WARNINGS;';
/** About two milliseconds of single-row INSERTs. */
const FAR_FROM_DONE = 100;
/**
 * With unique_checks and foreign_key_checks off, MariaDB loads an empty table by a path that can undo only the whole
 * transaction. Under the native client that is one statement; in ours it would be the script. This closes the path.
 */
const WITHOUT_BULK_PATH = 'SET STATEMENT unique_checks = 1 FOR ';

export class MysqlConnection implements Connection {
  product = 'MySQL';
  version = '';
  private maxPacket = Infinity;
  private holdsChanges = false;
  private mayLackChecks = false;
  private readonly counters: SessionCounters;
  private readonly merging: Merging;

  constructor(
    private readonly wire: Wire,
    private readonly reconnect: () => Promise<Wire>,
  ) {
    this.counters = new SessionCounters(wire);
    this.merging = new Merging(wire, this.counters);
  }

  async start(): Promise<this> {
    try {
      // SET NAMES gives the server's default collation, as the native client gets it.
      const question = Buffer.from(
        "SET NAMES utf8mb4; SELECT VERSION(), @@max_allowed_packet, @@unique_checks, 'é', 1e20",
      );
      const [[version, maxPacket, uniqueChecks, ...known] = []] = await this.wire.rows(question);
      // Known values show that bytes still reach the server, and rows us, as they should.
      if (known.join() !== 'é,1e20') throw changedDriver('mysql2', 'it sends queries or gives rows in another form');
      this.version = String(version);
      this.maxPacket = Number(maxPacket);
      this.mayLackChecks = uniqueChecks === '0';
    } catch (error) {
      await this.close();
      throw error;
    }
    this.wire.isMariadb = this.version.includes('MariaDB');
    if (this.wire.isMariadb) this.product = 'MariaDB';
    return this;
  }

  async execute(statement: Statement, results?: ResultSink): Promise<Outcome> {
    if (!isFromScript(statement)) {
      if (statement.kind === 'query') await this.counters.beforeOwnQuery();
      else this.counters.beforeOwnStatement();
      return this.send(statement.sql, statement, results);
    }
    if (statement.kind === 'other') {
      this.merging.tables.forget();
      this.mayLackChecks ||= /unique_checks/i.test(statement.sql);
    }
    let text = this.counters.rewrite(statement);
    const mayInsert =
      statement.kind === 'change' || (statement.kind === 'other' && /^(call|execute)\b/i.test(statement.sql));
    const prefix = mayInsert ? this.changePrefix : '';
    if (prefix && typeof text === 'string' && text.includes('@@')) text = await this.withOwnUniqueChecks(text);
    return this.send(
      typeof text === 'string' ? prefix + text : prefix ? Buffer.concat([Buffer.from(prefix), text]) : text,
      statement,
      results,
    );
  }

  async executeBatch(statements: readonly Statement[]): Promise<BatchOutcome> {
    const texts = this.fittingOnePacket(statements);
    if (texts.length < 2) return { outcomes: [] };
    try {
      const mayMerge = this.holdsChanges && this.wire.isMariadb;
      const merged = mayMerge ? await this.merging.run(statements.slice(0, texts.length - 1)) : 0;
      return merged > 0 ? oneRowEach(merged) : await this.sendTogether(texts);
    } catch (error) {
      return { outcomes: [], error };
    }
  }

  async inTransaction(): Promise<boolean> {
    return (await this.execute({ sql: 'DO 0', kind: 'other' })).inTransaction === true;
  }

  async cancel(): Promise<void> {
    this.merging.cancellations++;
    const other = await this.reconnect();
    await other.send(`KILL QUERY ${this.wire.threadId}`).finally(() => other.close());
  }

  close(): Promise<void> {
    return this.wire.close();
  }

  /** Under our prefix the statement would read our value, and not the script's. */
  private async withOwnUniqueChecks(sql: string): Promise<string> {
    const uses = /(?<=[\s(,=])@@(?:session\.)?unique_checks\b/gi;
    if (sql.search(uses) < 0) return sql;
    await this.counters.beforeOwnQuery();
    return sql.replace(uses, String((await this.wire.rows('SELECT @@unique_checks LIMIT 1'))[0]?.[0]));
  }

  private get changePrefix(): string {
    return this.mayLackChecks && this.holdsChanges && this.wire.isMariadb ? WITHOUT_BULK_PATH : '';
  }

  private async send(text: string | Uint8Array, statement: Statement, results?: ResultSink): Promise<Outcome> {
    const { counters } = this;
    const isChange = statement.kind === 'change';
    this.checkSize(typeof text === 'string' ? Buffer.byteLength(text) : text.length);
    let last: Ending = { warningStatus: 0, serverStatus: 0 };
    let [rowCount, returned] = [0, 0];
    try {
      await this.wire.send(text, {
        fields: (fields) => results?.columns(fields.map((field) => columnOf(field, counters.originalName(field.name)))),
        row(values) {
          returned++;
          return results?.row(values);
        },
        ending(ending) {
          last = ending;
          // With RETURNING, the rows are the only count there is.
          if (isChange)
            rowCount += ending.affectedRows === undefined ? returned : matchedRows(ending, edgesOf(statement));
          returned = 0;
        },
        infile: (path) => openInfile(statement.sql, path),
      });
    } catch (error) {
      if (isFromScript(statement)) counters.afterScriptStatement(-1, false);
      throw withPosition(error, statement.sql);
    }
    if (isFromScript(statement))
      counters.afterScriptStatement(Number(last.affectedRows ?? -1), statement.kind === 'query');
    this.holdsChanges = holdsChanges(last);
    const hasWarnings = last.warningStatus > 0 && !/^show\s+(count|warnings|errors)/i.test(edgesOf(statement));
    return {
      rowCount,
      warnings: hasWarnings ? await this.readWarnings() : undefined,
      inTransaction: isInTransaction(last),
    };
  }

  private fittingOnePacket(statements: readonly Statement[]): string[] {
    const texts: string[] = [];
    let size = 0;
    for (const statement of statements) {
      if (statement.bytes) break;
      size += statement.sql.length * 3 + THEN_WARNINGS.length + WITHOUT_BULK_PATH.length;
      if (size >= this.maxPacket) break;
      texts.push(statement.sql);
    }
    return texts;
  }

  /** The server keeps only the last statement's warnings, so they are asked for after each one. */
  private async sendTogether(texts: readonly string[]): Promise<BatchOutcome> {
    const { changePrefix, counters } = this;
    const outcomes: Outcome[] = [];
    let warnings: Warning[] | undefined;
    try {
      await this.wire.send(changePrefix + texts.join(THEN_WARNINGS + changePrefix), {
        wantsRows: () => warnings !== undefined,
        isFarFromDone: () => texts.length - outcomes.length > FAR_FROM_DONE,
        ending(ending) {
          if (ending.affectedRows === undefined) return;
          // A statement that uses no table leaves the previous one's warnings standing.
          warnings = ending.warningStatus > 0 ? [] : undefined;
          counters.afterScriptStatement(Number(ending.affectedRows), false);
          outcomes.push({
            rowCount: matchedRows(ending, texts[outcomes.length] ?? ''),
            warnings,
            inTransaction: isInTransaction(ending),
          });
        },
        row: (values) => void warnings?.push(warningOf(values)),
      });
      warnings?.push(...(await this.readWarnings()));
      return { outcomes };
    } catch (error) {
      // Its message would quote the statements that follow. Nothing of it ran, so it can be sent alone.
      if (codeOf(error) === 'ER_PARSE_ERROR') return { outcomes };
      counters.afterScriptStatement(-1, false);
      return { outcomes, error: withPosition(error, texts[outcomes.length] ?? '') };
    }
  }

  private async readWarnings(): Promise<Warning[]> {
    this.counters.beforeOwnStatement();
    return (await this.wire.rows('SHOW WARNINGS')).map(warningOf);
  }

  /** The server would answer by closing the connection. */
  private checkSize(size: number): void {
    if (size + 1 < this.maxPacket) return;
    const message = `the statement has ${size} bytes, more than the server's max_allowed_packet of ${this.maxPacket}`;
    throw Object.assign(new Error(message), {
      code: 'ER_NET_PACKET_TOO_LARGE',
      hint: 'Raise max_allowed_packet on the server.',
    });
  }
}

/** A statement's text, or of a long one its start and end, which saves decoding it. */
function edgesOf(statement: Statement): string {
  if (!statement.bytes) return statement.sql;
  const bytes = Buffer.from(statement.bytes.buffer, statement.bytes.byteOffset, statement.bytes.length);
  return bytes.toString('latin1', 0, 100) + bytes.toString('latin1', Math.max(100, bytes.length - 4000));
}
