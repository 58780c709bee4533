import type { ClientCommand } from '../../sql/client-command.ts';

const ARGUMENT = /(?:'(?:[^'\\]|\\.)*'|"[^"]*"|[^\s'"`\\])+/y;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', t: '\t', r: '\r', b: '\b', f: '\f' };
const LONGEST_LINE = 100_000;

/** Undefined for what we will not evaluate: a shell command in backticks, a variable, a second command. */
function splitArguments(text: string): string[] | undefined {
  const args: string[] = [];
  for (let rest = text.trim(); rest !== ''; rest = rest.slice(ARGUMENT.lastIndex).trimStart()) {
    ARGUMENT.lastIndex = 0;
    const argument = ARGUMENT.exec(rest)?.[0];
    if (argument === undefined || /^:['"]?[a-z_]/i.test(argument)) return undefined;
    // Single quotes are the client's and go; double quotes belong to SQL names and stay.
    args.push(
      argument.replace(/"[^"]*"|'((?:[^'\\]|\\.|'')*)'/g, (whole, inner?: string) =>
        inner === undefined
          ? whole
          : inner.replace(/''|\\(.)/g, (_, escaped?: string) => (escaped ? (ESCAPES[escaped] ?? escaped) : "'")),
      ),
    );
  }
  return args;
}

function parseConnect(args: string[]): ClientCommand | undefined {
  const name = (text: string | undefined): string | undefined =>
    text === undefined || text === '-'
      ? undefined
      : text.replace(/"((?:[^"]|"")*)"/g, (_, inner: string) => inner.replaceAll('""', '"'));
  const [database, user, ...server] = args.filter((argument) => argument !== '-reuse-previous=on').map(name);
  // Another host would be sent this run's password.
  if (server.some((part) => part !== undefined) || /^postgres(ql)?:|^-/.test(database ?? '')) return undefined;
  if (!database?.includes('=')) return { type: 'connect', database, user };
  // pg_dump writes an unusual name as a connection string.
  const match = /^dbname=(?:'((?:[^'\\]|\\.)*)'|(\S+))$/.exec(database);
  return match ? { type: 'connect', database: (match[1] ?? match[2])?.replace(/\\(.)/g, '$1'), user } : undefined;
}

export function parseCommand(line: string): ClientCommand | undefined {
  const [, name, rest = ''] = /^\\(\w+)(.*)$/.exec(line) ?? [];
  if (line.length > LONGEST_LINE) return undefined;
  const isEcho = name === 'echo' || name === 'qecho';
  const args = splitArguments(isEcho ? rest : rest.replace(/(?:\s--\s.*|;{1,9}\s{0,99}(?:--.*)?)$/, ''));
  if (!args) return undefined;
  const [first, second = 'on'] = args;
  if (isEcho) return { type: 'echo', text: args.slice(first === '-n' ? 1 : 0).join(' '), newline: first !== '-n' };
  if (name === 'c' || name === 'connect') return parseConnect(args);
  if (first === undefined) return undefined;
  switch (name) {
    case 'i':
    case 'include':
    case 'ir':
    case 'include_relative':
      return { type: 'include', path: first, besideScript: name.includes('r') };
    case 'restrict':
    case 'unrestrict':
      return { type: name, key: first };
    case 'set':
    case 'unset':
      if (first !== 'ON_ERROR_STOP' || !/^(on|off|true|false|yes|no|[01tfyn])$/i.test(second)) return undefined;
      return { type: 'onErrorStop', stop: name === 'set' && /^(on|[1ty])/i.test(second) };
    default:
      return undefined;
  }
}
