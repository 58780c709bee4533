import Vinyl from 'vinyl';
import { optionScript, type Script, vinylScript } from '../input/script.ts';
import type { Settings } from '../options/resolve.ts';

/** The scripts that the options name, each looked for only when its turn comes. */
export function* optionScripts({ transactions = [], sql, src, encoding }: Settings): Generator<Script> {
  for (const [index, item] of transactions.entries()) {
    if (!Vinyl.isVinyl(item)) yield optionScript(item, `transaction-${index + 1}.sql`);
    else if (!item.isDirectory()) yield vinylScript(item, encoding);
  }
  if ((sql ?? src) !== undefined) yield optionScript({ sql, src }, 'inline.sql');
}
