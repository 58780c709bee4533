import fs from 'node:fs';
import path from 'node:path';
import { test } from '../support/ava.ts';
import { freePort } from '../../scripts/servers.js';
import { ALL, insert, range, SERVERS, TABLE, testOn } from '../support/databases.ts';
import { leftIn, project, read, ROOT } from '../support/files.ts';
import { startGulp, startNode, until } from '../support/plugin.ts';

const WIRINGS = [
  'last',
  'middle',
  'unsorted',
  'behindSort',
  'behindSortLast',
  'beforeOthers',
  'pipelineLast',
  'pipelineMiddle',
];
const BAD = 'SELECT * FROM no_such_table;';

function wiringFiles(count, bad, good) {
  const scripts = range(1, count).map((id) => [`db/${String(id).padStart(3, '0')}.sql`, id === bad ? BAD : good(id)]);
  return {
    'gulpfile.cjs': read(ROOT, 'test/support/wirings.cjs'),
    'db/.keep': '',
    'tmp/.keep': '',
    ...Object.fromEntries(scripts),
  };
}

async function runGulp(t, task, { count = 3, buffer = true, bad, options }) {
  const cwd = project(t, wiringFiles(count, bad, insert));
  const outcome = await startGulp(cwd, [task], {
    CASE: JSON.stringify({ options, buffer }),
    TMPDIR: path.join(cwd, 'tmp'),
  }).exited;
  t.deepEqual(leftIn(path.join(cwd, 'tmp')), ['.keep']);
  return {
    ...outcome,
    written: fs.existsSync(path.join(cwd, 'out')) ? fs.readdirSync(path.join(cwd, 'out')).length : 0,
  };
}

function assertFailed(t, { code, output }, message) {
  t.is(code, 1, output);
  t.regex(output, message);
  t.notRegex(output, /did not complete|premature|\n\s+at /i);
}

for (const [index, task] of WIRINGS.entries()) {
  for (const buffer of [true, false]) {
    // Every wiring meets each kind of contents; the databases take turns.
    testOn(ALL[(index + Number(buffer)) % 3], `${task} with ${buffer ? 'buffers' : 'streams'}`, async (t, db) => {
      const attempt = (count, bad, more) => {
        db.query(`DROP TABLE IF EXISTS t; ${TABLE}`);
        return runGulp(t, task, { count, buffer, bad, options: { url: db.url, ...more } });
      };
      // Starting gulp is most of the time, so the two kinds of contents share the cases between them.
      const half = (cases) => cases.filter((_, at) => (at + index) % 2 === Number(buffer));
      for (const count of [100, ...half([0, 3])]) {
        const { code, output, written } = await attempt(count);
        t.is(code, 0, output);
        t.deepEqual([db.ids(), written], [range(1, count).join(), /last$/i.test(task) ? 0 : count]);
      }
      for (const [count, bad, more] of half([
        [100, 1],
        [3, 3],
        [100, 100],
        [3, undefined, { sql: BAD }],
      ])) {
        assertFailed(t, await attempt(count, bad, more), /\.sql:1:\d+: .*no_such_table/);
        if (task !== 'unsorted') t.is(db.ids(), range(1, bad ? bad - 1 : count).join());
      }
      await until(() => db.sessions().length === 0);
    });
  }
}

test('in a process that lives on, as under gulp.watch, every wiring fails once with the SQL error', async (t) => {
  const main = `const gulp = require('gulp'), tasks = require('./gulpfile.cjs');
    gulp.on('error', () => {});
    (async () => { for (const task of Object.values(tasks)) console.log((await new Promise(gulp.series(task))).code); })();`;
  for (const [count, bad, sql] of [
    [1, 1],
    [40, 1],
    [40, 40],
    [0, 0, BAD],
  ]) {
    const cwd = project(t, { 'main.cjs': main, ...wiringFiles(count, bad, () => 'SELECT 1') });
    const CASE = JSON.stringify({ options: { url: 'sqlite::memory:', sql }, buffer: true });
    const { code, output } = await startNode(cwd, ['main.cjs'], { CASE }).exited;
    const lines = output.trimEnd().split('\n');
    const isWarning = (line) => line.startsWith('No file was piped in');
    t.is(code, 0);
    t.deepEqual(
      lines.filter((line) => !isWarning(line)),
      WIRINGS.map(() => 'STATEMENT_FAILED'),
    );
    t.is(lines.filter(isWarning).length, count === 0 ? WIRINGS.length : 0);
  }
});

testOn(SERVERS, 'mistakes in the set-up get a clear message with no password in it', async (t, db) => {
  const { password } = new URL(db.url);
  for (const [options, message] of [
    [{ prnit: true }, /did you mean `print`/],
    [{ driver: 'no-such-driver' }, /cannot find the driver module "no-such-driver"/],
    [{ src: 'gone.sql', onError: 'continue' }, /cannot read gone\.sql: no such file/],
    [{ url: Object.assign(new URL(db.url), { port: await freePort() }).href }, /cannot connect to .*ECONNREFUSED/],
    [{ password: `${password}-wrong` }, /cannot connect to .*(authentication failed|Access denied)/],
  ]) {
    const outcome = await runGulp(t, 'middle', { options: { url: db.url, ...options } });
    assertFailed(t, outcome, message);
    t.false(outcome.output.includes(password));
  }
});

testOn(ALL, 'when a neighbour fails, the process still exits and the next run can start', async (t, db) => {
  const main = `const gulp = require('gulp'), sql = require('gulp-sql-exec'), { PassThrough } = require('stream');
    const options = { url: ${JSON.stringify(db.url)}, history: { lockTimeout: 20000 } };
    const [source, idle] = [new PassThrough({ objectMode: true }), new PassThrough({ objectMode: true })];
    source.on('error', () => sql.run({ ...options, sql: 'SELECT 1' }).then(() => console.log('ran again')));
    source.pipe(sql(options));
    gulp.src('*.sql').on('data', (file) => [source, idle].forEach((stream) => stream.write(file)));
    idle.pipe(sql({ url: options.url })).on('data', () => (console.log('left idle'), source.destroy(new Error('upstream'))));`;
  const { code, output } = await startNode(project(t, { 'main.cjs': main, 'a.sql': 'SELECT 1' }), ['main.cjs']).exited;
  t.is(code, 0);
  t.deepEqual(output.trim().split('\n').sort(), ['left idle', 'ran again']);
});

test('results go to stdout by default, and a failing dest() fails the task', async (t) => {
  const gulpfile = `const gulp = require('gulp'), sql = require('gulp-sql-exec');
    const printed = () => gulp.src('*.sql').pipe(sql({ url: 'sqlite::memory:', print: true }));
    exports.shown = printed;
    exports.blocked = () => printed().pipe(gulp.dest('a.sql'));`;
  const cwd = project(t, { 'gulpfile.js': gulpfile, 'a.sql': 'SELECT 7 AS n' });
  t.deepEqual(await startGulp(cwd, ['shown', '--silent']).exited, { code: 0, output: 'n\n7\n\n0 rows affected\n' });
  t.is((await startGulp(cwd, ['blocked']).exited).code, 1);
});
