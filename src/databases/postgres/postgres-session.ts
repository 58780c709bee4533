import { type Charset, codePage, UTF8 } from '../../sql/charset.ts';
import type { ReadingMode } from '../../sql/lexicon.ts';
import type { SessionWatcher } from '../../sql/dialect.ts';
import type { SqlSender } from '../../sql/sql-sender.ts';
import { literal } from './postgres-quoting.ts';

/** PostgreSQL's names that mean something else, or nothing, to iconv-lite. */
const ENCODINGS: Readonly<Record<string, string>> = {
  sjis: 'cp932',
  shiftjis2004: 'cp932',
  uhc: 'cp949',
  euccn: 'gb2312',
  koi8: 'koi8r',
};

export function charsetNamed(name: string): Charset {
  const bare = name.toLowerCase().replace(/[^a-z\d]/g, '');
  // SQL_ASCII declares nothing about bytes above 127.
  if (['utf8', 'unicode', 'sqlascii'].includes(bare)) return UTF8;
  return codePage(ENCODINGS[bare] ?? bare.replace(/^win(?=\d)/, 'cp'));
}

const SETS_ENCODING = /client_encoding|^set\s+names\b/i;
const CHANGES_READING = /standard_conforming_strings|client_encoding|^set\s+names\b|^(reset|discard)\s+all\b/i;
const CHANGES_SETTINGS = /^(set|reset|discard)\b|set_config/i;

/** What pg_dump sets for its own use. */
const DUMP_SETTINGS = [
  'search_path',
  'statement_timeout',
  'lock_timeout',
  'idle_in_transaction_session_timeout',
  'standard_conforming_strings',
  'check_function_bodies',
  'xmloption',
  'client_min_messages',
  'row_security',
  'default_tablespace',
];

export async function watch(sender: SqlSender): Promise<SessionWatcher> {
  const show = async (name: string): Promise<string> => (await sender.rows(`SHOW ${name}`))[0]?.[0] ?? '';
  const readSettings = async (): Promise<Map<string, string>> => {
    const [values = []] = await sender.rows(
      `SELECT ${DUMP_SETTINGS.map((name) => `pg_catalog.current_setting('${name}', true)`).join(', ')}`,
    );
    return new Map(DUMP_SETTINGS.map((name, index) => [name, values[index] ?? '']));
  };
  const modeOf = (settings: Map<string, string>): ReadingMode => ({
    backslashEscapes: settings.get('standard_conforming_strings') === 'off',
    ansiQuotes: true,
    charset: UTF8,
  });

  let settings = await readSettings();
  let mode = modeOf(settings);
  let changedSettings = false;
  let changedReading = false;
  return {
    get mode() {
      return mode;
    },

    async afterStatement({ sql, traits }) {
      changedSettings ||= CHANGES_SETTINGS.test(sql);
      const changes = CHANGES_READING.test(sql);
      changedReading ||= changes;
      // The end of a transaction may take a setting back.
      if (!changes && !(changedReading && ['commit', 'rollback', 'savepoint'].includes(traits.role))) return;
      changedSettings = true;
      mode = { ...mode, backslashEscapes: (await show('standard_conforming_strings')) === 'off' };
      if (!SETS_ENCODING.test(sql)) return;
      // The driver speaks only UTF-8, so we do the conversion that the script asked of the server.
      const encoding = await show('client_encoding');
      if (encoding !== 'UTF8') await sender.run("SET client_encoding = 'UTF8'");
      if (encoding !== 'UTF8' || CHANGES_SETTINGS.test(sql)) mode = { ...mode, charset: charsetNamed(encoding) };
    },

    async afterScript() {
      if (!changedSettings) return;
      changedSettings = changedReading = false;
      const current = await readSettings();
      if (/^("")?$/.test(current.get('search_path') ?? '')) {
        const restore = [...settings].filter(([name, value]) => current.get(name) !== value);
        await sender.run(
          `SELECT ${restore.map(([name, value]) => `pg_catalog.set_config('${name}', ${literal(value)}, false)`).join(', ')}`,
        );
      } else {
        settings = current;
      }
      mode = modeOf(settings);
    },
  };
}

export function guessMode(sql: string, mode: ReadingMode): ReadingMode {
  const [, name, value] =
    /^set\s+(?:session\s+|local\s+)?(\w+)\s*(?:=|to\b)?\s*'?([\w-]+)/i.exec(sql.toLowerCase()) ?? [];
  if (value === undefined) return mode;
  if (name === 'standard_conforming_strings') return { ...mode, backslashEscapes: /^(off|f|0|n)/.test(value) };
  if (name !== 'client_encoding' && name !== 'names') return mode;
  return { ...mode, charset: value === 'default' ? UTF8 : charsetNamed(value) };
}
