import type { TransactionRules } from '../sql/dialect.ts';
import type { Listing } from '../output/listing.ts';
import type { ReadingMode } from '../sql/lexicon.ts';
import type { RunContext, ScriptContext } from '../execute/context.ts';
import { targetOf } from '../session/live-sessions.ts';
import { senderOn, guessingWatcher } from '../session/session.ts';
import type { Reporter } from '../execute/reporter.ts';

/** Runs a script as usual, against a listing in place of the database. */
export function dryContext(
  context: RunContext,
  reporter: Reporter,
  listing: Listing,
  mode: ReadingMode | undefined,
): ScriptContext {
  const { dialect, settings } = context;
  // The boundaries read the same for every database, however they are really brought about.
  const transactions: TransactionRules = { begin: 'BEGIN', beginCommits: dialect.transactions.beginCommits };
  return {
    ...context,
    dialect: { ...dialect, transactions },
    reporter,
    printer: listing,
    sessions: {
      current: {
        connection: listing,
        target: targetOf(settings),
        sender: senderOn(listing),
        watcher: guessingWatcher(dialect, mode),
      },
      switchTo: (database) => Promise.resolve(listing.note(`connect to ${database ?? 'the same database'}`)),
    },
  };
}
