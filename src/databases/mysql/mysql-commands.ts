import {
  type ClientCommand,
  type CommandHost,
  type CommandInterpreter,
  unquote,
  unsupported,
} from '../../sql/client-command.ts';

const SUPPORTED = "Of the client's commands, DELIMITER, source, use, \\g and \\G work.";
const LONGEST_DELIMITER = 100;

/** Carries out the commands of the mariadb and mysql clients. */
export class MariadbInterpreter implements CommandInterpreter {
  constructor(private readonly host: CommandHost) {}

  execute(command: ClientCommand): void {
    const { host } = this;
    const [, name = '', argument = ''] = /^(\\.|\w+)[ \t]*(.*)$/.exec(command.text) ?? [];
    if (command.isInStatement || argument === '') throw unsupported(command, SUPPORTED);
    if (/^use$/i.test(name)) return host.run(command.text);
    if (/^(source|\\\.)$/i.test(name))
      return host.include(host.expand(unquote(argument.replace(/;$/, '').trimEnd())), 'workingFolder');

    const delimiter = unquote(/^(['"`]).+?\1|^\S+/.exec(argument)?.[0] ?? '');
    const isDelimiter = /^delimiter$/i.test(name) || name === '\\d';
    if (!isDelimiter || delimiter.length > LONGEST_DELIMITER || delimiter.includes('\\'))
      throw unsupported(command, SUPPORTED);
    host.setDelimiter(delimiter);
  }
}
