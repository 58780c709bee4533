import type { Report } from './core/report.ts';
import { resolveOptions } from './options/resolve.ts';
import type { Options } from './options/types.ts';

import { Runner } from './runner/runner.ts';

/** Runs `files`, `transactions`, then `sql` and `src`, without gulp. Bad options reject like any other failure. */
export async function run(options: Options): Promise<Report> {
  const settings = resolveOptions(options, false);
  return new Runner(settings).run();
}
