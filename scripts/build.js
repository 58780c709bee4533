// tsc writes the types. esbuild joins the modules, as loading a hundred of them adds 80 ms to every build.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { build } from 'esbuild';

fs.rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--emitDeclarationOnly'], { stdio: 'inherit' });
await build({
  entryPoints: ['index.ts'],
  outdir: 'dist',
  bundle: true,
  splitting: true,
  sourcemap: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  target: 'node20.19',
});
