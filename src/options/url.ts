import type { ConnectionSettings } from '../driver/driver.ts';

export interface Address extends Pick<
  ConnectionSettings,
  'url' | 'host' | 'port' | 'database' | 'user' | 'password' | 'parameters'
> {
  readonly scheme: string;
}

const ENCODE_HINT = 'is not a valid URL (percent-encode any of # / ? @ in the password, or use the `password` option)';

/** A stray `%` is taken as it is. */
function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Not URLSearchParams, which would turn a `+` in a password into a space. */
function parseQuery(query: string): Record<string, string> {
  const pairs = query
    .split('&')
    .filter(Boolean)
    .map((pair) => /^([^=]*)=?(.*)$/s.exec(pair)?.slice(1).map(decode) ?? []);
  return Object.fromEntries(pairs) as Record<string, string>;
}

/** Returns what is wrong with the URL if it cannot be read. That never quotes it, as it may hold a password. */
export function parseUrl(given: string): Address | string {
  const url = given.trim().replace(/^jdbc:/i, '');
  const [, name, target = '', query = ''] = /^([a-z][a-z\d+.-]*):([^?]*)\??(.*)$/is.exec(url) ?? [];
  if (name === undefined) return 'must start with a scheme, as in postgres://host/database or sqlite:file.db';
  const scheme = name.toLowerCase();
  const { user, password, ...parameters } = parseQuery(query);
  const common = { url, scheme, user, password, parameters };

  if (scheme.startsWith('sqlite') || !target.startsWith('//')) {
    const database = target.replace(/^\/\/(?:\/(?=[a-z]:))?/i, '');
    return database === '' ? 'names no database' : { ...common, database };
  }

  const [, credentials = '', server = '', database = ''] = /^\/\/(?:([^/]*)@)?([^/]*)\/?(.*)$/s.exec(target) ?? [];
  const [, host, port] = /^(\[[^\]]*\]|[^:[\]#,\s]*)(?::(\d{0,5}))?$/.exec(server) ?? [];
  const hasStrayAt = database.includes('@') || Object.keys(parameters).some((key) => key.includes('@'));
  if (host === undefined || Number(port) > 65_535 || hasStrayAt) return ENCODE_HINT;
  const [, login = '', secret] = /^([^:]*)(?::(.*))?$/s.exec(credentials) ?? [];
  return {
    ...common,
    host: decode(host.replace(/^\[|\]$/g, '')) || undefined,
    port: port ? Number(port) : undefined,
    database: decode(database) || undefined,
    user: user ?? (decode(login) || undefined),
    password: password ?? (secret === undefined ? undefined : decode(secret)),
  };
}
