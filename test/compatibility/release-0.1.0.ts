// A program written against release 0.1.0. It must compile and run unchanged against every later release.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { Readable, Writable } from 'node:stream';
import Vinyl from 'vinyl';
import sql, {
  type BatchOutcome,
  type Column,
  type Connection,
  type ConnectionSettings,
  type DialectName,
  type Driver,
  type DriverError,
  type ErrorCode,
  type ErrorReport,
  type HistoryOptions,
  type Options,
  type Outcome,
  type Progress,
  type Report,
  type ResultSink,
  type ResultVinyl,
  run,
  type ScriptReport,
  SqlExecError,
  type SqlStream,
  type Statement,
  type Transaction,
  type Value,
  type ValueType,
  type Warning,
  type WarningReport,
} from 'gulp-sql-exec';

export const CODES: ErrorCode[] = [
  'INVALID_OPTIONS',
  'DRIVER_NOT_FOUND',
  'CONNECTION_FAILED',
  'CONNECTION_LOST',
  'DATABASE_LOCKED',
  'SCRIPT_UNREADABLE',
  'INVALID_ENCODING',
  'UNCLOSED_TEXT',
  'STATEMENT_TOO_LARGE',
  'UNSAFE_PROPERTY',
  'UNSUPPORTED_COMMAND',
  'INCLUDE_CYCLE',
  'STATEMENT_FAILED',
  'STATEMENT_TIMEOUT',
  'WARNING_AS_ERROR',
  'COMMIT_FAILED',
  'TRANSACTION_LEFT_OPEN',
  'SCRIPTS_FAILED',
  'ABORTED',
  'OUTPUT_FAILED',
  'HISTORY_EDITED',
  'HISTORY_PARTIAL',
  'HISTORY_DUPLICATE',
  'HISTORY_LOCKED',
  'HISTORY_FAILED',
  'UNEXPECTED',
];
export const DIALECTS: DialectName[] = ['postgres', 'mysql', 'sqlite', 'standard'];
export const VALUE_TYPES: ValueType[] = ['integer', 'float', 'decimal', 'boolean', 'json', 'text'];
export const STATUSES: ScriptReport['status'][] = ['succeeded', 'partial', 'failed', 'skipped', 'planned'];
export const SKIPS: ScriptReport['skipReason'][] = ['already-run', 'earlier-error', 'no-connection', 'other-database'];

const vinyl = (path: string, text: string): Vinyl => new Vinyl({ path, contents: Buffer.from(text) });

function collect(stream: SqlStream, files: Vinyl[]): Promise<ResultVinyl[]> {
  const results: ResultVinyl[] = [];
  return new Promise((resolve, reject) => {
    stream.on('data', (file) => results.push(file));
    stream.on('error', reject).on('end', () => resolve(results));
    Readable.from(files).pipe(stream);
  });
}

async function failureOf(work: Promise<Report>): Promise<SqlExecError> {
  const error: unknown = await work.catch((thrown: unknown) => thrown);
  assert.ok(error instanceof SqlExecError && error instanceof sql.SqlExecError);
  return error;
}

function countsOf(report: Report | ScriptReport): number[] {
  const { statements, succeeded, failed, rowsAffected, warningCount, warnings, errors, durationMs } = report;
  assert.ok(durationMs >= 0);
  return [statements, succeeded, failed, rowsAffected, warningCount, warnings.length, errors.length];
}

async function everyOption(): Promise<void> {
  fs.writeFileSync('last.sql', "SELECT id, '${name}' AS name, {fn ucase('x')} AS x FROM t ORDER BY id;");
  const history: HistoryOptions = { table: 'applied', lockTimeout: 1000 };
  const transaction: Transaction = { sql: 'INSERT INTO t VALUES (3);' };
  const options: Options = {
    url: 'jdbc:sqlite:every.db',
    driver: 'org.sqlite.JDBC',
    userId: 'app',
    password: 'unused-secret',
    connectionProperties: { foreign_keys: true },
    classpath: ['lib'],
    classpathRef: 'folders',
    caching: true,
    connectTimeout: 10_000,
    waitForConnection: 0,
    onConnect: ['PRAGMA cache_size = 100'],
    failOnConnectionError: true,
    rdbms: 'sqlite',
    version: '3',
    src: 'last.sql',
    sql: 'DELETE FROM t WHERE id = 1;',
    transactions: [transaction, vinyl('4.sql', 'INSERT INTO t VALUES (4)')],
    sort: (a, b) => a.path.localeCompare(b.path),
    encoding: 'UTF-8',
    delimiter: ';',
    delimiterType: 'normal',
    strictDelimiterMatching: true,
    keepFormat: false,
    escapeProcessing: true,
    properties: { name: "it's", folders: 'lib' },
    expandProperties: true,
    maxStatementSize: 1000,
    autocommit: false,
    onError: 'abort',
    batchSize: 10,
    statementTimeout: 60_000,
    signal: new AbortController().signal,
    history,
    dryRun: false,
    showWarnings: true,
    treatWarningsAsErrors: false,
    errorProperty: 'failed',
    warningProperty: 'warned',
    rowCountProperty: 'rows',
    progress: false,
    print: true,
    format: 'text',
    output: 'every.txt',
    append: false,
    outputEncoding: 'UTF-8',
    showHeaders: true,
    showTrailers: false,
    csvColumnSeparator: '|',
    csvQuoteCharacter: '"',
    forceCsvQuoteChar: false,
    escapeFormulas: true,
    rawBlobs: false,
  };
  const files = (): Vinyl[] => [vinyl('b.sql', 'INSERT INTO t VALUES (1), (2)'), vinyl('a.sql', 'CREATE TABLE t (id)')];
  const events: Progress[] = [];
  const stream = sql(options).on('progress', (progress) => events.push(progress));
  const results = await collect(stream, files());

  assert.deepEqual(
    results.map((file) => [file.relative, file.sql.name, file.sql.status]),
    [
      ['a.txt', 'a.sql', 'succeeded'],
      ['b.txt', 'b.sql', 'succeeded'],
      ['transaction-1.txt', 'transaction-1.sql', 'succeeded'],
      ['4.txt', '4.sql', 'succeeded'],
      ['inline.txt', 'inline.sql', 'succeeded'],
    ],
  );
  assert.equal(fs.readFileSync('every.txt', 'utf8'), "id|name|x\n2|it's|X\n3|it's|X\n4|it's|X\n\n");
  assert.deepEqual(countsOf(stream.report), [6, 6, 0, 5, 0, 0, 0]);
  assert.equal(stream.properties.rows, 2);
  const { script, bytes, totalBytes, statements, elapsedMs, remainingMs } = events.filter(({ done }) => done)[0];
  assert.deepEqual([script, bytes, totalBytes, statements, elapsedMs >= 0, remainingMs], ['a.sql', 19, 19, 1, true, 0]);

  const again = sql(options);
  assert.deepEqual(await collect(again, files()), []);
  assert.deepEqual(new Set(again.report.scripts.map(({ skipReason }) => skipReason)), new Set(['already-run']));
}

async function defaultsAndFormats(): Promise<void> {
  const url = 'sqlite::memory:';
  const textsOf = async (options: Partial<Options>): Promise<string[]> => {
    const results = await collect(sql({ ...options, url }), [vinyl('q.sql', "SELECT 1 AS a; SELECT 'x' AS b")]);
    return results.map((file) => `${file.relative}: ${String(file.contents)}`);
  };
  assert.deepEqual(await textsOf({}), ['q.txt: 2 of 2 SQL statements executed successfully\n']);
  assert.deepEqual(await textsOf({ format: 'csv' }), ['q.csv: a\r\n1\r\n', 'q.2.csv: b\r\nx\r\n']);
  assert.deepEqual(await textsOf({ format: 'json' }), ['q.json: [\n{"a":1}\n]\n', 'q.2.json: [\n{"b":"x"}\n]\n']);
  assert.deepEqual(await textsOf({ format: 'ndjson' }), ['q.ndjson: {"a":1}\n', 'q.2.ndjson: {"b":"x"}\n']);
  assert.deepEqual(await textsOf({ print: true, output: false, showheaders: false }), [
    'q.txt: 1\n\n0 rows affected\nx\n\n0 rows affected\n',
  ]);
  const planned = await sql.run({ url, sql: 'SELECT 1', dryRun: true, output: false });
  assert.equal(planned.scripts[0].status, 'planned');
}

async function errors(): Promise<void> {
  const url = 'sqlite::memory:';
  const script = 'CREATE TABLE t (id);\nCOMMIT;\nSELECT nope FROM t;';
  const error = await failureOf(run({ url, sql: script }));
  const { code, reason, file, line, column, excerpt, databaseCode, detail, hint }: ErrorReport = error;
  assert.deepEqual(
    [code, reason, file, line, column, databaseCode, detail, hint],
    ['STATEMENT_FAILED', 'no such column: nope', 'inline.sql', 3, 8, 'SQLITE_ERROR', undefined, undefined],
  );
  assert.equal(excerpt, 'SELECT nope FROM t\n       ^');
  assert.deepEqual(error.committedThrough, { file: 'inline.sql', line: 1 });
  assert.deepEqual([error.plugin, error.fileName, error.lineNumber], ['gulp-sql-exec', 'inline.sql', 3]);
  assert.ok(error.cause instanceof Error && error.message.includes(reason));
  assert.equal(error.report?.scripts[0].status, 'partial');

  const all = await failureOf(run({ url, sql: 'SELEC 1; SELEC 2', onerror: 'abortAfter' }));
  assert.deepEqual([all.code, all.errors?.length], ['SCRIPTS_FAILED', 2]);
  assert.equal((await failureOf(run({ url }))).code, 'INVALID_OPTIONS');
}

async function ownDriver(): Promise<void> {
  const sent: string[] = [];
  const warning: Warning = { message: 'careful', code: 'W1' };
  const execute = async ({ sql: text, kind }: Statement, results?: ResultSink): Promise<Outcome> => {
    sent.push(text);
    if (text === 'FAIL') throw Object.assign(new Error('no'), { code: 'E1', position: 2 }) satisfies DriverError;
    if (kind !== 'query') return { rowCount: 1 };
    const columns: Column[] = [{ name: 'n', type: 'integer' }, { name: 'blob' }, { name: 'nothing' }];
    const values: Value[] = ['7', Uint8Array.of(255), null];
    results?.columns(columns);
    await results?.row(values);
    return { warnings: [warning] };
  };
  const minimal: Driver = {
    dialect: 'standard',
    async connect(settings: ConnectionSettings): Promise<Connection> {
      const { url, host, port, database, user, password, parameters, properties, connectTimeout, readOnly } = settings;
      assert.deepEqual(
        [url, host, port, database, user, password, parameters, properties, connectTimeout, readOnly],
        ['own://me:pw@there:1/db?a=b', 'there', 1, 'db', 'me', 'pw', { a: 'b' }, {}, 10_000, false],
      );
      assert.equal(typeof settings.warn, 'function');
      return { product: 'Own', version: '1.0', execute, close: async () => void sent.push('closed') };
    },
  };
  const url = 'own://me:pw@there:1/db?a=b';
  let printed = '';
  const output = new Writable({ write: (chunk, _, done) => done(void (printed += String(chunk))) });
  const report = await run({ url, driver: minimal, sql: 'DELETE FROM t; SELECT n', format: 'ndjson', output });
  assert.deepEqual(sent.splice(0), ['BEGIN', 'DELETE FROM t', 'SELECT n', 'COMMIT', 'closed']);
  assert.equal(printed, '{"n":7,"blob":"ff","nothing":null}\n');
  const expected: WarningReport = { message: 'careful', file: 'inline.sql', line: 1, databaseCode: 'W1' };
  assert.deepEqual(report.warnings, [expected]);

  const error = await failureOf(run({ url, driver: minimal, sql: 'FAIL' }));
  assert.deepEqual([error.databaseCode, error.column], ['E1', 2]);
  assert.deepEqual(sent.splice(0), ['BEGIN', 'FAIL', 'ROLLBACK', 'closed']);

  const executeBatch = async (statements: readonly Statement[]): Promise<BatchOutcome> => {
    sent.push(statements.map((statement) => statement.sql).join(' + '));
    return { outcomes: statements.map(() => ({ rowCount: 1 })) };
  };
  const batching: Driver = {
    dialect: 'standard',
    connect: async (settings) => ({ ...(await minimal.connect(settings)), executeBatch }),
  };
  await run({ url, driver: batching, sql: 'DELETE FROM a; DELETE FROM b; DROP TABLE a; DROP TABLE b;' });
  assert.deepEqual(sent, [
    'BEGIN',
    'DELETE FROM a + DELETE FROM b',
    'DROP TABLE a',
    'DROP TABLE b',
    'COMMIT',
    'closed',
  ]);
}

for (const check of [everyOption, defaultsAndFormats, errors, ownDriver]) await check();
console.log('compatible');
