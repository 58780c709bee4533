import { execSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from './support/ava.ts';
import { folder, read, ROOT, write } from './support/files.ts';
import { filesIn } from './support/manual.ts';
import { startNode } from './support/plugin.ts';

const TASK = "() => src('db/*.sql').pipe(sql({ url: 'sqlite::memory:', sort: true, print: true })).pipe(dest('out'))";
const GULPFILES = {
  'commonjs.cjs': `const { src, dest } = require('gulp'), sql = require('gulp-sql-exec');
    if (typeof sql.run !== 'function' || typeof sql.SqlExecError !== 'function') throw new Error('exports are missing');
    exports.default = ${TASK};`,
  'typed.ts': `import { src, dest } from 'gulp';
    import sql, { run, SqlExecError, type Options, type Report } from 'gulp-sql-exec';
    export default ${TASK};
    export const options: Options = { url: '', onerror: 'stop', showheaders: false, userId: 'app' };
    // @ts-expect-error: no such mode
    export const wrong: Options = { url: '', onerror: 'ignore' };
    export const uses = (error: unknown): [Promise<Report>, number | undefined] => {
      sql(options).on('progress', ({ bytes }) => bytes.toFixed()).on('data', (file) => file.sql.status).report.scripts.at(0);
      return [run(options), error instanceof SqlExecError ? error.line : 0];
    };`,
  'required.cts':
    "import sql = require('gulp-sql-exec');\nexport const start = () => [sql({ url: '' }), sql.run({ url: '' })];",
};

test('the packed package installs elsewhere, and runs from ESM, CommonJS and TypeScript', async (t) => {
  // A copy is packed, since packing builds dist anew while other tests use it.
  const copy = folder(t);
  for (const name of ['package.json', 'README.md', 'LICENSE', 'tsconfig.json', 'index.ts', 'src', 'scripts', 'docs']) {
    fs.cpSync(path.join(ROOT, name), path.join(copy, name), { recursive: true });
  }
  fs.symlinkSync(path.join(ROOT, 'node_modules'), path.join(copy, 'node_modules'), 'junction');
  const cwd = folder(t, { 'package.json': '{ "type": "module" }', ...filesIn('README.md'), ...GULPFILES });
  const npm = (command, at = cwd) => execSync(`npm ${command}`, { cwd: at, stdio: 'pipe' });
  npm(`pack --pack-destination "${cwd}"`, copy);
  const tarball = fs.readdirSync(cwd).find((name) => name.endsWith('.tgz'));
  npm(`install --prefer-offline --omit=optional --ignore-scripts gulp@5 @types/gulp@4 @types/node@20 ./${tarball}`);
  // Compiling sqlite3 again would take minutes.
  fs.rmSync(path.join(cwd, 'node_modules/sqlite3'), { recursive: true, force: true });
  const gulp = (...args) =>
    startNode(cwd, ['--import', import.meta.resolve('tsx'), 'node_modules/gulp/bin/gulp.js', ...args]).exited;
  t.regex((await gulp()).output, /cannot find the driver module "sqlite3"[^]*npm install sqlite3/);
  fs.symlinkSync(path.join(ROOT, 'node_modules/sqlite3'), path.join(cwd, 'node_modules/sqlite3'), 'junction');

  const plain = (...args) => startNode(cwd, ['node_modules/gulp/bin/gulp.js', ...args]).exited;
  for (const { code, output } of [await plain(), await plain('-f', 'commonjs.cjs'), await gulp('-f', 'typed.ts')]) {
    t.is(code, 0, output);
    t.regex(output, /^1,hello$/m);
  }
  t.regex(read(cwd, 'out/hello.txt'), /^1,hello$/m);

  write(cwd, {
    'tsconfig.json':
      '{ "compilerOptions": { "strict": true, "module": "nodenext", "noEmit": true, "types": ["node"] } }',
  });
  const checked = await startNode(cwd, [path.join(ROOT, 'node_modules/typescript/bin/tsc')]).exited;
  // Libraries are checked so that ours is, and gulp's own types have errors.
  t.is(checked.output.replace(/^node_modules\/@types\/glob-stream.*\n( .*\n)*/gm, ''), '');
  const dist = path.join(cwd, 'node_modules/gulp-sql-exec/dist');
  t.true(JSON.parse(read(dist, 'index.js.map')).sourcesContent.some((source) => source.includes('class Runner')));
  const exported = await startNode(cwd, [
    '-e',
    "import('gulp-sql-exec').then((all) => console.log(Object.keys(all).join()))",
  ]).exited;
  t.is(exported.output, 'SqlExecError,default,module.exports,run\n');
  t.like(JSON.parse(read(cwd, 'node_modules/gulp-sql-exec/package.json')), {
    license: 'MIT',
    keywords: ['gulpplugin'],
  });
});
