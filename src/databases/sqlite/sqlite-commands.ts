import {
  type ClientCommand,
  type CommandHost,
  type CommandInterpreter,
  unquote,
  unsupported,
} from '../../sql/client-command.ts';

/** Carries out the dot commands of the sqlite3 client. */
export class DotCommandInterpreter implements CommandInterpreter {
  constructor(private readonly host: CommandHost) {}

  execute(command: ClientCommand): void {
    const path = unquote(/^\.read[ \t]+(.+?);?$/.exec(command.text)?.[1] ?? '');
    // A leading bar would have the client run a shell command.
    if (path === '' || path.startsWith('|')) throw unsupported(command, 'Of the dot commands, only .read FILE works.');
    this.host.include(this.host.expand(path), 'workingFolder');
  }
}
