import { type Charset, codePage, UTF8 } from '../../sql/charset.ts';
import type { ReadingMode } from '../../sql/lexicon.ts';
import type { SessionWatcher } from '../../sql/dialect.ts';
import type { SqlSender } from '../../sql/sql-sender.ts';

/** MySQL's names that mean something else, or nothing, to iconv-lite. */
const CHARSETS: Readonly<Record<string, string>> = {
  ujis: 'eucjp',
  eucjpms: 'eucjp',
  latin7: 'iso885913',
  macce: 'maccenteuro',
  hp8: 'hproman8',
  dec8: 'latin1',
};

/** MySQL's latin1 is Windows-1252 with its five holes filled, so every byte is valid in it. */
function latin1(): Charset {
  const windows = codePage('cp1252');
  const encodeOne = (character: string): number | undefined =>
    character.charCodeAt(0) < 256 ? character.charCodeAt(0) : windows.encode(character)?.[0];
  return {
    name: 'latin1',
    decode: (bytes) => windows.decode(bytes),
    isValid: () => true,
    encode(text) {
      const bytes = windows.encode(text) ?? Array.from(text, encodeOne);
      return Array.isArray(bytes) && bytes.includes(undefined) ? undefined : Buffer.from(bytes as number[]);
    },
  };
}

function charsetNamed(name: string): Charset {
  if (name.startsWith('utf8') || name === 'binary') return UTF8;
  return name === 'latin1' ? latin1() : codePage(CHARSETS[name] ?? name);
}

const modeFrom = (sqlMode: string, charset: Charset): ReadingMode => ({
  backslashEscapes: !/NO_BACKSLASH_ESCAPES/i.test(sqlMode),
  ansiQuotes: /\b(ANSI_QUOTES|ANSI|ORACLE|MSSQL|POSTGRESQL|DB2|MAXDB)\b/i.test(sqlMode),
  charset,
});

const CHANGES_READING = /sql_mode|\bnames\b|character_set|\bchar(?:acter\s{1,9})?set\b/i;

export async function watch(sender: SqlSender): Promise<SessionWatcher> {
  let charset = '';
  const read = async (): Promise<ReadingMode> => {
    const sql = 'SELECT @@sql_mode, @@character_set_client, @@character_set_results LIMIT 1';
    const [[sqlMode, client, results] = []] = await sender.rows(sql);
    // Whatever the script sends, what comes back must be UTF-8.
    if (results !== 'utf8mb4') await sender.run('SET character_set_results = utf8mb4');
    charset = client ?? '';
    return modeFrom(sqlMode ?? '', charsetNamed(charset));
  };

  let mode = await read();
  let isMentioned = false;
  return {
    get mode() {
      return mode;
    },

    async afterStatement(statement) {
      if (statement.kind !== 'other' || statement.traits.role === 'implicitCommit') return;
      const { sql } = statement;
      const mentions = CHANGES_READING.test(sql);
      isMentioned ||= mentions;
      // EXECUTE may run a SET that was prepared earlier.
      if (mentions || (isMentioned && /^execute\b/i.test(sql))) mode = await read();
    },

    async afterScript() {
      if (isMentioned) mode = await read();
      isMentioned = false;
      if (charset === 'utf8mb4') return;
      await sender.run('SET NAMES utf8mb4');
      mode = await read();
    },
  };
}

export function guessMode(sql: string, mode: ReadingMode): ReadingMode {
  if (!/^(\/\*M?!\d*\s*)?set\b/i.test(sql)) return mode;
  const name = /\bset\s+(?:names|charset|character\s+set)\s+'?(\w+)/i.exec(sql)?.[1];
  const charset = name ? charsetNamed(name.toLowerCase().replace('default', 'utf8')) : mode.charset;
  const value = /\bsql_mode\s*:?=(.*)/is.exec(sql)?.[1];
  if (value === undefined) return { ...mode, charset };
  const named = modeFrom(/^\s*replace/i.test(value) ? '' : value, charset);
  if (!/^\s*concat/i.test(value)) return named;
  return {
    charset,
    backslashEscapes: mode.backslashEscapes && named.backslashEscapes,
    ansiQuotes: mode.ansiQuotes || named.ansiQuotes,
  };
}
