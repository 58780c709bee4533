import { type Lexicon, type Quote, QUOTED_NAME, type ReadingMode, STRING } from '../../sql/lexicon.ts';
import { CHANGE, type Classification, control, OUTSIDE, SETTING, type Traits, WORK } from '../../sql/traits.ts';
import { AUTOCOMMIT_HINT, type Dialect } from '../../sql/dialect.ts';
import { COMMON_RULES, READ, standard } from '../standard-dialect.ts';
import { parseCommand } from './postgres-commands.ts';
import { escapes } from './postgres-escapes.ts';
import { history } from './postgres-history.ts';
import { charsetNamed, guessMode, watch } from './postgres-session.ts';

function quote(opener: string, before: string, mode: ReadingMode): Quote {
  const prefix = /(?<![\w$\x80-\uffff])(?:[ebx]|u&)$/i.exec(before)?.[0].toLowerCase();
  const plain = opener === '"' ? QUOTED_NAME : STRING;
  if (prefix === 'u&') return { ...plain, backslash: 'unicode' };
  const escapes = prefix === 'e' || (prefix === undefined && mode.backslashEscapes);
  return plain === STRING && escapes ? { ...STRING, backslash: 'escapes' } : plain;
}

const lexicon: Lexicon = {
  quoteOpeners: `'"`,
  stringPrefixes: 'eE',
  quote,
  lineComment: /--/y,
  nestedComments: true,
  dollarQuotes: true,
  stringsContinue: true,
  parenthesesHoldSemicolons: true,
  routine: { head: /^create (or replace )?(function|procedure)$/, opener: 'begin atomic', holdsDelimiter: true },
  command: /(?=\\)/y,
  inlineCommand: /\\/y,
};

const COUNTED: Traits = { ...CHANGE, batchable: false };

/** Once it has started, a failure leaves an invalid index behind. Classes 25 and 42 refuse it before that. */
const CONCURRENT: Traits = { ...OUTSIDE, halfDoneAfter: /^(?!25|42)/ };

const classification: Classification = {
  rules: [
    [/^(commit|rollback) prepared\b/, OUTSIDE],
    [/^prepare transaction\b/, control('commit')],
    [/^abort\b/, control('rollback')],
    ...COMMON_RULES,
    [/^(create (unique )?index|drop index|reindex (\(\) )?\w+) concurrently\b/, CONCURRENT],
    [/^reindex (\(\) )?(schema|database|system)\b|^alter table .* detach partition .* concurrently$/, OUTSIDE],
    [/^(create|drop) (database|tablespace)\b|^(create|alter|drop) subscription\b/, OUTSIDE],
    [/^alter (system\b|database \S+ (set|with) tablespace\b)/, OUTSIDE],
    [/^(vacuum\b|discard all$|cluster( verbose| \(\))?$)/, { ...OUTSIDE, writes: false }],
    [/^set (transaction\b|(local |session )?transaction_)/, control('setTransaction')],
    [/^set (local|constraints)\b/, control('ordinary')],
    [/^(set|reset)\b|^select (pg_catalog \. )?set_config \(\)$/, { ...SETTING, role: 'ordinary' }],
    [/^copy .* from stdin\b/, { ...COUNTED, takesData: true }],
    [/^copy .* to stdout\b|^show\b/, READ],
    [/^copy .* from\b|^execute\b/, COUNTED],
    [/^(call|do)\b/, { ...WORK, role: 'mayCommit' }],
    // A query may call a function that writes.
    [/^(select|with|values|table|\(\))/, { ...WORK, kind: 'query' }],
  ],
  otherwise: WORK,
  unbatchable: /returning|set_config|pg_settings/i,
};

const HINTS: Readonly<Record<string, string>> = {
  '55P04': `${AUTOCOMMIT_HINT}, or add COMMIT after the ALTER TYPE.`,
  '25001': `${AUTOCOMMIT_HINT}.`,
  '2D000': `${AUTOCOMMIT_HINT}.`,
  '53200': `${AUTOCOMMIT_HINT}: one transaction can hold only so many locks.`,
};

export const dialect: Dialect = {
  lexicon,
  nameQuote: '"',
  defaultMode: standard.defaultMode,
  classification,
  escapes,
  parseCommand,
  commandHint:
    "Of psql's commands, \\connect DATABASE [USER], \\i, \\ir, \\echo, \\set ON_ERROR_STOP, \\restrict and \\unrestrict work, between statements.",
  charsetNamed,
  splitsBlocks: true,
  transactions: { begin: 'BEGIN', errorSpoils: true },
  history,
  watch,
  guessMode,
  hintFor: ({ code = '', message }) =>
    message.includes('pending trigger events')
      ? `${AUTOCOMMIT_HINT}, or add COMMIT before this statement.`
      : HINTS[code],
};
