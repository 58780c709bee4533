import { Fault } from '../../core/fault.ts';
import {
  type ClientCommand,
  type CommandHost,
  type CommandInterpreter,
  nameOf,
  unsupported,
} from '../../sql/client-command.ts';

const SUPPORTED =
  "Of psql's commands, \\connect DATABASE [USER], \\i, \\ir, \\echo, \\set ON_ERROR_STOP, \\restrict and \\unrestrict work, between statements.";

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

function parseConnect(args: string[]): { database?: string; user?: string } | undefined {
  const name = (text: string | undefined): string | undefined =>
    text === undefined || text === '-'
      ? undefined
      : text.replace(/"((?:[^"]|"")*)"/g, (_, inner: string) => inner.replaceAll('""', '"'));
  const [database, user, ...server] = args.filter((argument) => argument !== '-reuse-previous=on').map(name);
  // Another host would be sent this run's password.
  if (server.some((part) => part !== undefined) || /^postgres(ql)?:|^-/.test(database ?? '')) return undefined;
  if (!database?.includes('=')) return { database, user };
  // pg_dump writes an unusual name as a connection string.
  const match = /^dbname=(?:'((?:[^'\\]|\\.)*)'|(\S+))$/.exec(database);
  return match ? { database: (match[1] ?? match[2])?.replace(/\\(.)/g, '$1'), user } : undefined;
}

/** Carries out psql's backslash commands. */
export class PsqlInterpreter implements CommandInterpreter {
  /** Set between \restrict and \unrestrict, where a dump's data must not be able to run commands. */
  private restrictKey: string | undefined;

  constructor(private readonly host: CommandHost) {}

  async execute(command: ClientCommand): Promise<void> {
    const [, name = '', rest = ''] = /^\\(\w+)(.*)$/.exec(command.text) ?? [];
    if (this.restrictKey !== undefined && name !== 'unrestrict') {
      const reason = `the client command ${nameOf(command)} is not allowed between \\restrict and \\unrestrict`;
      throw new Fault('UNSUPPORTED_COMMAND', reason);
    }
    const isEcho = name === 'echo' || name === 'qecho';
    const isReadable = !command.isInStatement && command.text.length <= LONGEST_LINE;
    const args = isReadable
      ? splitArguments(isEcho ? rest : rest.replace(/(?:\s--\s.*|;{1,9}\s{0,99}(?:--.*)?)$/, ''))
      : undefined;
    const isDone = args && (isEcho ? this.echo(args) : await this.perform(name, args));
    if (!isDone) throw unsupported(command, SUPPORTED);
  }

  private echo(args: string[]): boolean {
    const endsLine = args[0] !== '-n';
    this.host.echo(this.host.expand(args.slice(endsLine ? 0 : 1).join(' ')), endsLine);
    return true;
  }

  /** False if we do not support the command. */
  private async perform(name: string, args: string[]): Promise<boolean> {
    const { host } = this;
    const [first, second = 'on'] = args;
    if (name === 'c' || name === 'connect') return this.connect(args);
    if (first === undefined) return false;
    if (name === 'i' || name === 'include') host.include(host.expand(first), 'workingFolder');
    else if (name === 'ir' || name === 'include_relative') host.include(host.expand(first), 'scriptFolder');
    else if (name === 'restrict') this.restrictKey = first;
    else if (name === 'unrestrict') this.unrestrict(first);
    else return (name === 'set' || name === 'unset') && this.setStop(first, name === 'set' ? second : 'off');
    return true;
  }

  private async connect(args: string[]): Promise<boolean> {
    const target = parseConnect(args);
    const expand = (name: string | undefined): string | undefined => name && this.host.expand(name);
    if (target) await this.host.connect(expand(target.database), expand(target.user));
    return target !== undefined;
  }

  private setStop(name: string, value: string): boolean {
    if (!/^(on|off|true|false|yes|no|[01tfyn])$/i.test(value)) return false;
    const isOn = /^(on|[1ty])/i.test(value);
    if (name === 'ON_ERROR_STOP') this.host.stopOnError(isOn);
    else if (name === 'ON_ERROR_ROLLBACK') this.host.undoStatementOnly(isOn);
    else return false;
    return true;
  }

  private unrestrict(key: string): void {
    if (key !== this.restrictKey)
      throw new Fault('UNSUPPORTED_COMMAND', '\\unrestrict does not match a \\restrict with the same key');
    this.restrictKey = undefined;
  }
}
