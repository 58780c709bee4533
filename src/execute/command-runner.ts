import { refuseIfOutput } from '../output/destination.ts';
import { ownSqlFault } from '../session/driver-fault.ts';
import { log } from '../core/log.ts';
import type { ScriptReader } from '../input/script-reader.ts';
import { type CommandHost, type CommandInterpreter, type LookIn, unsupported } from '../sql/client-command.ts';
import { expandPlainly } from '../sql/properties.ts';
import type { CommandItem } from '../sql/statement-parser.ts';
import type { ScriptContext } from './context.ts';
import type { ResultHandler } from './result-handler.ts';
import type { ScriptTransaction } from './script-transaction.ts';

/** Hands a script's client commands to the database's interpreter, and does what that asks for. */
export class CommandRunner implements CommandHost {
  private readonly interpreter: CommandInterpreter | undefined;
  private command!: CommandItem;

  constructor(
    private readonly context: ScriptContext,
    private readonly reader: ScriptReader,
    private readonly transaction: ScriptTransaction,
    private readonly results: ResultHandler,
  ) {
    this.interpreter = context.dialect.interpreter?.(this);
  }

  async execute(command: CommandItem): Promise<void> {
    this.command = command;
    try {
      if (!this.interpreter) throw unsupported(command);
      await this.interpreter.execute(command);
    } catch (error) {
      const fault = ownSqlFault(error, 'STATEMENT_FAILED', this.context.dialect);
      if (fault.details.line === undefined) Object.assign(fault.details, command.place);
      throw fault;
    }
  }

  include(path: string, lookIn: LookIn): void {
    const source = this.reader.include(path, lookIn, this.command.place);
    refuseIfOutput(source.path, 'the included script', this.context.settings);
    if (source.path) this.context.recorder?.noteInput(source.path);
  }

  run(sql: string): void {
    this.reader.insert(sql, this.command);
  }

  echo(text: string, endsLine: boolean): void {
    const { printer, settings, redactor } = this.context;
    const masked = redactor.text(text);
    printer.echo?.(endsLine ? `${masked}\n` : masked);
    if (!printer.echo || settings.output !== process.stdout) log.info(masked);
  }

  async connect(database: string | undefined, user: string | undefined): Promise<void> {
    await this.transaction.handle({ type: 'reconnectDue', place: this.command.place });
    await this.context.sessions.switchTo(database, user);
    await this.transaction.handle({ type: 'reconnected' });
  }

  setDelimiter(text: string): void {
    this.reader.useDelimiter(text);
  }

  stopOnError(stop: boolean): void {
    this.results.stopOnError = stop;
  }

  undoStatementOnly(isOn: boolean): void {
    this.results.undoesStatementOnly = isOn;
  }

  expand(argument: string): string {
    const { expandProperties, properties } = this.context.settings;
    return expandProperties ? expandPlainly(argument, properties) : argument;
  }
}
