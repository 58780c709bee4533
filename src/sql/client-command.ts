// A script may hold commands for psql, mariadb or sqlite3. Each database has an interpreter for its client's.
import { Fault } from '../core/fault.ts';

export interface ClientCommand {
  /** From the command's first character to the end of its line. */
  readonly text: string;
  /** It stands inside a statement that has not ended yet. */
  readonly isInStatement: boolean;
}

/** Where a relative path starts. */
export type LookIn = 'workingFolder' | 'scriptFolder';

/** What an interpreter can ask of the script that it serves. */
export interface CommandHost {
  /** Reads a file before the rest of the script. */
  include(path: string, lookIn: LookIn): void;
  /** Runs SQL as the script's next statement. */
  run(sql: string): void;
  echo(text: string, endsLine: boolean): void;
  connect(database: string | undefined, user: string | undefined): Promise<void>;
  setDelimiter(text: string): void;
  /** Overrides `onError` for the rest of the script. */
  stopOnError(stop: boolean): void;
  /** Has an error in the script's own transaction undo only its statement. */
  undoStatementOnly(isOn: boolean): void;
  /** Replaces `${name}`. Call it on a parsed argument, so that a value stays one argument whatever it holds. */
  expand(argument: string): string;
}

/** Lasts for one script and the files that it includes. A fault that it throws is placed at the command. */
export interface CommandInterpreter {
  execute(command: ClientCommand): void | Promise<void>;
}

/** `\set` of `\set x 1`, `\!` of `\! ls`, `.mode` of `.mode csv`, `tee` of `tee log`. */
const COMMAND_NAME = /^(?:\\[^a-z]|\\?\.?\w+|\S)/i;

export const nameOf = ({ text }: ClientCommand): string => COMMAND_NAME.exec(text)?.[0] ?? text;

export const unsupported = (command: ClientCommand, hint?: string): Fault =>
  new Fault('UNSUPPORTED_COMMAND', `the client command ${nameOf(command)} is not supported here`, { hint });

export const unquote = (text: string): string => /^(['"`])(.*)\1$/.exec(text)?.[2] ?? text;
