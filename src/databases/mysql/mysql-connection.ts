import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import type * as Mysql from 'mysql2';
import { codeOf } from '../../core/fault.ts';
import type {
  BatchOutcome,
  Column,
  Connection,
  Outcome,
  ResultSink,
  Statement,
  Value,
  ValueType,
  Warning,
} from '../../driver/driver.ts';
import { oneRowEach } from '../insert-runs.ts';
import { withPosition } from './mysql-errors.ts';
import { Merging } from './mysql-merging.ts';
import { changedDriver } from '../changed-driver.ts';
import type { Ending } from './mysql-answers.ts';
import type { Wire } from './mysql-wire.ts';

const IN_TRANSACTION = 1;
const AUTOCOMMIT = 2;
/** The line end is for a statement that ends in a comment. */
const THEN_WARNINGS = '\n;SHOW WARNINGS;';
/** About two milliseconds of single-row INSERTs. */
const FAR_FROM_DONE = 100;
const TYPES = new Map<number | undefined, ValueType>([
  ...[1, 2, 3, 8, 9, 13].map((type) => [type, 'integer'] as const),
  [0, 'decimal'],
  [4, 'float'],
  [5, 'float'],
  [245, 'json'],
  [246, 'decimal'],
]);

function columnOf(field: Mysql.FieldPacket): Column {
  // MariaDB's JSON is text with a mark on it.
  const isJson = (field as { extendedFormat?: string }).extendedFormat === 'json';
  return { name: field.name, type: isJson ? 'json' : (TYPES.get(field.columnType) ?? 'text') };
}

const warningOf = ([, code, message]: Value[]): Warning => ({ code: String(code), message: String(message) });

const outcomeOf = ({ affectedRows, serverStatus }: Ending, warnings?: Warning[]): Outcome => ({
  rowCount: affectedRows === undefined ? undefined : Number(affectedRows),
  warnings,
  inTransaction: (serverStatus & IN_TRANSACTION) !== 0,
});

/** The server names the file that it wants. It gets only the one that the statement names. */
function openInfile(sql: string, path: string): Readable {
  const named = /\blocal\s+infile\s+(['"])(.*?)\1/is.exec(sql)?.[2];
  if (named === path || named?.replace(/\\(.)/g, '$1') === path) return createReadStream(path);
  return new Readable({
    read() {
      this.destroy(new Error(`the server asked for a file that the statement does not name: ${path}`));
    },
  });
}

export class MysqlConnection implements Connection {
  product = 'MySQL';
  version = '';
  private maxPacket = Infinity;
  private isInTransaction = false;
  private readonly merging: Merging;

  constructor(
    private readonly wire: Wire,
    private readonly reconnect: () => Promise<Wire>,
  ) {
    this.merging = new Merging(wire);
  }

  async start(): Promise<this> {
    try {
      // SET NAMES gives the server's default collation, as the native client gets it.
      const question = Buffer.from("SET NAMES utf8mb4; SELECT VERSION(), @@max_allowed_packet, 'é', 1e20");
      const [[version, maxPacket, ...known] = []] = await this.wire.rows(question);
      // Known values show that bytes still reach the server, and rows us, as they should.
      if (known.join() !== 'é,1e20') throw changedDriver('mysql2', 'it sends queries or gives rows in another form');
      this.version = String(version);
      this.maxPacket = Number(maxPacket);
    } catch (error) {
      await this.close();
      throw error;
    }
    if (this.version.includes('MariaDB')) this.product = 'MariaDB';
    return this;
  }

  async execute(statement: Statement, results?: ResultSink): Promise<Outcome> {
    const { bytes, kind } = statement;
    this.checkSize(bytes?.length ?? Buffer.byteLength(statement.sql));
    if (kind === 'other') this.merging.tables.forget();
    let last: Ending = { warningStatus: 0, serverStatus: 0 };
    let rowCount = 0;
    let returned = 0;
    try {
      await this.wire.send(bytes ?? statement.sql, {
        fields: (fields) => results?.columns(fields.map(columnOf)),
        row(values) {
          returned++;
          return results?.row(values);
        },
        ending(ending) {
          last = ending;
          // With RETURNING, the rows are the only count there is.
          rowCount += Number(ending.affectedRows ?? (kind === 'change' ? returned : 0));
          returned = 0;
        },
        infile: (path) => openInfile(statement.sql, path),
      });
    } catch (error) {
      throw withPosition(error, statement.sql);
    }
    this.isInTransaction = (last.serverStatus & AUTOCOMMIT) === 0 || (last.serverStatus & IN_TRANSACTION) !== 0;
    const hasWarnings = last.warningStatus > 0 && !/^show\s+(count|warnings|errors)/i.test(statement.sql);
    return outcomeOf(
      { ...last, affectedRows: rowCount },
      hasWarnings ? (await this.wire.rows('SHOW WARNINGS')).map(warningOf) : undefined,
    );
  }

  /** The server keeps only the last statement's warnings, so they are asked for after each one. */
  async executeBatch(statements: readonly Statement[]): Promise<BatchOutcome> {
    const texts: string[] = [];
    let size = 0;
    for (const statement of statements) {
      if (statement.bytes) break;
      size += statement.sql.length * 3 + THEN_WARNINGS.length;
      if (size >= this.maxPacket) break;
      texts.push(statement.sql);
    }
    const outcomes: Outcome[] = [];
    if (texts.length < 2) return { outcomes };

    let warnings: Warning[] | undefined;
    try {
      // The last one is left to go alone, so that ROW_COUNT() is 1 afterwards.
      const mayMerge = this.isInTransaction && this.product === 'MariaDB';
      const merged = mayMerge ? await this.merging.run(statements.slice(0, texts.length - 1)) : 0;
      if (merged > 0) return oneRowEach(merged);
      await this.wire.send(texts.join(THEN_WARNINGS), {
        wantsRows: () => warnings !== undefined,
        isFarFromDone: () => texts.length - outcomes.length > FAR_FROM_DONE,
        ending(ending) {
          if (ending.affectedRows === undefined) return;
          // A statement that uses no table leaves the previous one's warnings standing.
          warnings = ending.warningStatus > 0 ? [] : undefined;
          outcomes.push(outcomeOf(ending, warnings));
        },
        row: (values) => void warnings?.push(warningOf(values)),
      });
      // The last statement's only if it has any, since asking changes ROW_COUNT().
      warnings?.push(...(await this.wire.rows('SHOW WARNINGS')).map(warningOf));
      return { outcomes };
    } catch (error) {
      // Its message would quote the statements that follow. Nothing of it ran, so it can be sent alone.
      if (codeOf(error) === 'ER_PARSE_ERROR') return { outcomes };
      return { outcomes, error: withPosition(error, texts[outcomes.length] ?? '') };
    }
  }

  async inTransaction(): Promise<boolean> {
    return (await this.execute({ sql: 'DO 0', kind: 'other' })).inTransaction === true;
  }

  async cancel(): Promise<void> {
    const other = await this.reconnect();
    await other.send(`KILL QUERY ${this.wire.threadId}`).finally(() => other.close());
  }

  close(): Promise<void> {
    return this.wire.close();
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
