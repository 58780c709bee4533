import { type ClientCommand, unquote } from '../../sql/client-command.ts';
import { type Lexicon, QUOTED_NAME, STRING } from '../../sql/lexicon.ts';
import { type Classification, OUTSIDE, SETTING, WORK } from '../../sql/traits.ts';
import { AUTOCOMMIT_HINT, type SqlSender, type Dialect, type SessionWatcher } from '../../sql/dialect.ts';
import { COMMON_RULES, READ, standard } from '../standard-dialect.ts';
import { escapes } from './sqlite-escapes.ts';
import { history } from './sqlite-history.ts';

const lexicon: Lexicon = {
  quoteOpeners: '\'"`[',
  quote(opener) {
    if (opener === '[') return { ...QUOTED_NAME, closer: ']', doubled: false };
    return opener === "'" ? STRING : { ...QUOTED_NAME, closer: opener };
  },
  lineComment: /--/y,
  routine: {
    head: /^(explain (query plan )?)?create (temp |temporary )?trigger$/,
    opener: 'begin',
    holdsDelimiter: true,
  },
  clientComment: /#/y,
  command: /(?=\.)/y,
  terminatorLine: /[ \t]{0,99}(?:go|\/)[ \t]{0,99}(?=\r?\n|$)/iy,
};

function parseCommand(line: string): ClientCommand | undefined {
  const path = unquote(/^\.read[ \t]+(.+?);?$/.exec(line)?.[1] ?? '');
  // A leading bar would have the client run a shell command.
  return path === '' || path.startsWith('|') ? undefined : { type: 'include', path, besideScript: false };
}

const pragma = (names: string): string => `^pragma (\\S+ \\. )?(${names})\\b`;
const ASSIGNED = ' (=|\\(\\))';

const classification: Classification = {
  rules: [
    ...COMMON_RULES,
    [/^(vacuum|detach)\b/, { ...OUTSIDE, writes: false }],
    [
      new RegExp(
        `${pragma('foreign_keys|synchronous|temp_store|temp_store_directory')}${ASSIGNED}|${pragma('wal_checkpoint')}`,
      ),
      { ...OUTSIDE, writes: false },
    ],
    [new RegExp(pragma('journal_mode|page_size|auto_vacuum') + ASSIGNED), { ...OUTSIDE, writes: false }],
    [new RegExp(pragma('user_version|application_id|schema_version') + ASSIGNED), WORK],
    [new RegExp(pragma('defer_foreign_keys|incremental_vacuum|optimize')), { ...SETTING, role: 'ordinary' }],
    [/^(pragma|attach)\b/, SETTING],
    [/^(select|with|values)\b/, READ],
    [/^explain\b/, { ...READ, kind: 'other' }],
  ],
  otherwise: WORK,
  unbatchable: /returning|rollback|changes\s*\(/i,
};

function watch(sender: SqlSender): Promise<SessionWatcher> {
  let wroteSchema = false;
  return Promise.resolve({
    mode: standard.defaultMode,
    afterStatement({ sql, kind }) {
      wroteSchema ||= kind === 'other' && /^pragma\s+writable_schema/i.test(sql);
      return Promise.resolve();
    },
    async afterScript() {
      // A dump writes its virtual tables straight into the schema, unseen until that is read again.
      if (wroteSchema) await sender.run('PRAGMA writable_schema = RESET');
      wroteSchema = false;
    },
  });
}

export const dialect: Dialect = {
  lexicon,
  nameQuote: '"',
  defaultMode: standard.defaultMode,
  classification,
  escapes,
  parseCommand,
  commandHint: 'Of the dot commands, only .read FILE works.',
  splitsBlocks: true,
  dropsCarriageReturns: true,
  transactions: { begin: 'BEGIN' },
  history,
  watch,
  hintFor: ({ message }) => (/(within|inside) a transaction/.test(message) ? `${AUTOCOMMIT_HINT}.` : undefined),
  isLocked: ({ code }) => code === 'SQLITE_BUSY',
};
