import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { test } from '../support/ava.ts';
import { project, read, ROOT } from '../support/files.ts';
import { startNode } from '../support/plugin.ts';

const PROGRAM = read(import.meta.dirname, 'release-0.1.0.ts');

test('a program written against release 0.1.0 compiles and runs', async (t) => {
  const compilerOptions = { strict: true, module: 'nodenext', target: 'es2023', types: ['node'], skipLibCheck: true };
  const cwd = project(t, {
    'main.ts': PROGRAM,
    'package.json': '{ "type": "module" }',
    'tsconfig.json': JSON.stringify({ compilerOptions, files: ['main.ts'] }),
  });
  for (const name of ['vinyl', '@types'])
    fs.symlinkSync(path.join(ROOT, 'node_modules', name), path.join(cwd, 'node_modules', name), 'junction');
  const compiled = await startNode(cwd, [path.join(ROOT, 'node_modules/typescript/bin/tsc')]).exited;
  t.deepEqual(compiled, { code: 0, output: '' });
  const { code, output } = await startNode(cwd, ['main.js']).exited;
  t.is(code, 0, output);
  t.regex(output, /^compatible$/m);
});

test('that program is as it was written', (t) => {
  t.is(
    createHash('sha256').update(PROGRAM).digest('hex'),
    'c7f808ae928f761bd4333fc526b40ab885a3e217f9cad8aa44afbf85eb2150b6',
  );
});
