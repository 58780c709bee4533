import { UTF8 } from '../../sql/charset.ts';
import { type ClientCommand, unquote } from '../../sql/client-command.ts';
import type { EscapeRules } from '../../sql/jdbc-escapes.ts';
import { type Lexicon, type Quote, QUOTED_NAME, type ReadingMode } from '../../sql/lexicon.ts';
import { CHANGE, type Classification, control, OUTSIDE, SETTING, type Traits, WORK } from '../../sql/traits.ts';
import type { Dialect } from '../../sql/dialect.ts';
import { COMMON_RULES, convertTo, intervalUnit, READ, STANDARD_ESCAPES } from '../standard-dialect.ts';
import { history } from './mysql-history.ts';
import { guessMode, watch } from './mysql-session.ts';

function quote(opener: string, _before: string, mode: ReadingMode): Quote {
  if (opener === '`' || (opener === '"' && mode.ansiQuotes)) return { ...QUOTED_NAME, closer: opener };
  return { holds: 'string', closer: opener, doubled: true, backslash: mode.backslashEscapes ? 'escapes' : undefined };
}

const NAMED_COMMANDS =
  'delimiter|source|system|connect|charset|clear|edit|ego|exit|go|nopager|notee|nowarning|pager|print|prompt|quit|rehash|sandbox|status|tee|warnings';

const lexicon: Lexicon = {
  quoteOpeners: '\'"`',
  quote,
  lineComment: /#|--(?![^\0- ])/y,
  // No server has version 999999: that is the client's sandbox line, a plain comment to us.
  executableComment: /\/\*M?!(?!999999)\d{0,6}/y,
  routine: {
    head: /^(create|alter) (or replace )?(definer( \S+){0,5} )?(aggregate )?(procedure|function|trigger|event|package)$/,
    opener: 'begin',
    holdsDelimiter: false,
  },
  clientComment: /#/y,
  command: new RegExp(
    [
      'source[ \\t]{1,99}[^;\\r\\n]{1,1500}(?=;)',
      'use[ \\t]{1,99}(?:`[^`\\n]{1,200}`|[\\w\\x80-\\uffff]{1,200})(?=[ \\t]{0,99}(?:[\\r\\n#]|-- |$))',
      `(?=\\\\|(?:${NAMED_COMMANDS})(?![^ \\t\\r\\n;]))`,
    ].join('|'),
    'iy',
  ),
  inlineCommand: /\\(?!N)/y,
  terminator: /\\[gG]/y,
};

function parseCommand(line: string): ClientCommand | undefined {
  const [, name = '', argument = ''] = /^(\\.|\w+)[ \t]*(.*)$/.exec(line) ?? [];
  if (/^use$/i.test(name)) return { type: 'sql' };
  if (argument === '') return undefined;
  if (/^(source|\\\.)$/i.test(name))
    return { type: 'include', path: unquote(argument.replace(/;$/, '').trimEnd()), besideScript: false };
  const delimiter = unquote(/^(['"`]).+?\1|^\S+/.exec(argument)?.[0] ?? '');
  const isDelimiter = /^delimiter$/i.test(name) || name === '\\d';
  return isDelimiter && delimiter.length <= 100 && !delimiter.includes('\\')
    ? { type: 'delimiter', text: delimiter }
    : undefined;
}

const MAY_COMMIT: Traits = { ...WORK, role: 'mayCommit' };
const IMPLICIT_COMMIT: Traits = { ...WORK, role: 'implicitCommit' };

const classification: Classification = {
  rules: [
    [/^(begin not atomic|call|execute|if|case|loop|repeat|while|for)\b|^set statement\b/, MAY_COMMIT],
    [/^xa (start|begin)\b/, control('begin')],
    [/^xa commit\b/, control('commit')],
    [/^xa rollback\b/, control('rollback')],
    ...COMMON_RULES,
    [/^load (data|xml)\b/, { ...CHANGE, batchable: false }],
    [/^(create (or replace )?|drop )temporary\b/, SETTING],
    [/^set (password|default role)\b/, IMPLICIT_COMMIT],
    [/^set (.* )?(?<!^set @ |, @ )autocommit (: )?= (0|off|false)\b/, control('autocommitOff')],
    [/^set (.* )?(?<!^set @ |, @ )autocommit (: )?=|^unlock\b/, { ...SETTING, role: 'mayCommit' }],
    [/^set transaction\b|^set (.* )?(sql_log_bin|gtid_\w+|binlog_format) (: )?=/, { ...OUTSIDE, writes: false }],
    [
      /^(lock|flush|analyze (table|local|no_write_to_binlog)|check|optimize|cache|load index|reset)\b/,
      { ...IMPLICIT_COMMIT, writes: false },
    ],
    // These drop what they can before they fail.
    [
      /^drop (tables?|view|user) .* , |^create or replace table\b/,
      { ...IMPLICIT_COMMIT, halfDoneAfter: /^(?!ER_PARSE_ERROR)/ },
    ],
    [/^(create|alter|drop|rename|truncate|grant|revoke|install|uninstall|repair|change|start|stop)\b/, IMPLICIT_COMMIT],
    [/^(set|use|prepare|deallocate|get|xa)\b/, SETTING],
    [/^(show|explain|describe|desc|help|select|with|values|table|\(\))/, { ...READ, role: 'neutral' }],
  ],
  otherwise: WORK,
  unbatchable: /returning|row_count|found_rows|@@/i,
};

const escapes: EscapeRules = {
  literals: STANDARD_ESCAPES.literals,
  functions: {
    length: 'CHAR_LENGTH(RTRIM($1))',
    char: 'CHAR($1 USING utf8mb4)',
    timestampadd: (args) => `TIMESTAMPADD(${intervalUnit(args)},$2,$3)`,
    timestampdiff: (args) => `TIMESTAMPDIFF(${intervalUnit(args)},$2,$3)`,
    convert: convertTo({
      'tinyint smallint integer bigint bit boolean': 'SIGNED',
      'varchar longvarchar nchar nvarchar clob': 'CHAR',
      'varbinary longvarbinary blob': 'BINARY',
      'decimal numeric': 'DECIMAL(65,30)',
      'real float': 'DOUBLE',
      timestamp: 'DATETIME(6)',
    }),
  },
};

export const dialect: Dialect = {
  lexicon,
  nameQuote: '`',
  defaultMode: { backslashEscapes: true, ansiQuotes: false, charset: UTF8 },
  classification,
  escapes,
  parseCommand,
  commandHint: "Of the client's commands, DELIMITER, source, use, \\g and \\G work.",
  splitsBlocks: false,
  dropsCarriageReturns: true,
  sendsBytes: true,
  transactions: {
    // START TRANSACTION would release a dump's LOCK TABLES, so autocommit is turned off instead.
    // The savepoint is gone after any commit, which shows one that a procedure made.
    setAutocommit: (on) => `SET autocommit = ${Number(on)}`,
    begin: 'SAVEPOINT sql_exec_begin',
    probe: 'ROLLBACK TO SAVEPOINT sql_exec_begin',
    beginCommits: true,
    rollbackCodes: ['ER_LOCK_DEADLOCK', 'ER_LOCK_WAIT_TIMEOUT'],
    incompleteRollbackCode: '1196',
  },
  history,
  watch,
  guessMode,
  hintFor: ({ code }, { sql }) =>
    code === 'ER_PARSE_ERROR' && /^create\b/i.test(sql) && /\bbegin\b/i.test(sql) && !sql.includes(';')
      ? 'A routine body with semicolons needs another delimiter: put DELIMITER // before it and DELIMITER ; after it.'
      : undefined,
  isEncodingComplaint: (message) => /^Incorrect string value|^Cannot convert string/.test(message),
};
