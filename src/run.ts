import { Runner } from './runner/runner.ts';
import { resolveOptions } from './options/resolve.ts';
import type { Options } from './options/types.ts';
import type { Report } from './core/report.ts';

/** Runs `transactions`, then `sql` and `src`, without gulp. Bad options reject like any other failure. */
export async function run(options: Options): Promise<Report> {
  const runner = new Runner(resolveOptions(options, false), { keepsFiles: false });
  try {
    for (const script of runner.optionScripts()) await runner.run(script);
    return await runner.finish();
  } catch (error) {
    throw await runner.fail(error);
  }
}
