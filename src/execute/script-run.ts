import { asFault, type Fault, type Place } from '../core/fault.ts';
import type { Script } from '../input/script.ts';
import { ScriptReader, type ScriptItem } from '../input/script-reader.ts';
import type { DecodeOptions } from '../input/source.ts';
import { log } from '../core/log.ts';
import { Pacer } from '../core/pacer.ts';
import { fromBytes } from '../sql/byte-text.ts';
import type { Action } from '../sql/client-command.ts';
import type { ReadOptions } from '../sql/statement-parser.ts';
import type { ScriptStatement } from '../sql/statement.ts';
import { SEMICOLON } from '../sql/syntax.ts';
import { Batcher } from './batcher.ts';
import type { ScriptContext } from './context.ts';
import { CopyData } from './copy-data.ts';
import { Executor } from './executor.ts';
import { driverFault } from './statement-fault.ts';
import { Cancellation } from '../core/cancellation.ts';
import { ScriptTransaction } from './script-transaction.ts';

function readOptions({ settings, dialect }: ScriptContext): ReadOptions & DecodeOptions {
  const { errorProperty, warningProperty, rowCountProperty } = settings;
  const text = fromBytes(Buffer.from(settings.delimiter.trim()));
  const aloneOnLine = settings.delimiterType === 'row';
  return {
    ...settings,
    crlf: settings.keepFormat ? 'kept' : dialect.dropsCarriageReturns ? 'dropped' : 'ifConsistent',
    delimiter:
      text === ';' && !aloneOnLine ? SEMICOLON : { text, aloneOnLine, strict: settings.strictDelimiterMatching },
    properties: settings.expandProperties ? settings.properties : undefined,
    resultProperties: [errorProperty, warningProperty, rowCountProperty].filter((name) => name !== undefined),
  };
}

/** Runs one script from its first byte to its commit or rollback. */
export class ScriptRun {
  /** False once the connection is of no more use. */
  connectionWorks = true;
  private readonly reader: ScriptReader;
  private readonly transaction: ScriptTransaction;
  private readonly executor: Executor;
  private readonly batcher: Batcher;
  /** Ends a wait for input: when the run is interrupted, or the batch under way fails. */
  private readonly inputWait = new Cancellation();
  private readonly batches: boolean;
  private readonly pacer = new Pacer();

  constructor(
    private readonly script: Script,
    private readonly context: ScriptContext,
    /** Lets a dry run apply only the harmless statements of `onConnect`. */
    private readonly wants: (statement: ScriptStatement) => boolean = () => true,
  ) {
    const { settings, dialect, sessions, reporter } = context;
    const warn = (message: string): void => reporter.warning(message, { file: script.label });
    this.reader = new ScriptReader(script.sources, dialect, readOptions(context), sessions.current.watcher.mode, warn);
    this.transaction = new ScriptTransaction(context, script.label);
    this.executor = new Executor(context, this.transaction);
    this.batcher = new Batcher(this.executor, settings.batchSize, (error) => this.inputWait.raise(asFault(error)));
    // A time limit and a warning's cancelReason apply to one statement, before the next may start.
    this.batches = settings.batchSize > 1 && settings.statementTimeout === 0 && !settings.treatWarningsAsErrors;
  }

  get bytesRead(): number {
    return this.reader.bytesRead;
  }

  get committedThrough(): Place | undefined {
    return this.transaction.commits.committedThrough;
  }

  /** The script said \set ON_ERROR_STOP. */
  get demandsStop(): boolean {
    return this.executor.stopsOnError === true;
  }

  get isApplied(): boolean {
    return this.executor.unhandledErrors === 0;
  }

  /** Resolves to the fault that ended the script, if one did. */
  async run(): Promise<Fault | undefined> {
    const { cancellation } = this.context;
    const stopListening = cancellation.listen((fault) => this.inputWait.raise(fault));
    try {
      await this.runItems();
      // Before the commit, so that results which cannot be written undo the script.
      await this.flush();
      await this.transaction.finish(this.isApplied);
      return undefined;
    } catch (error) {
      const fault = driverFault(error, 'STATEMENT_FAILED', this.context);
      fault.details.file ??= this.script.label;
      this.reader.noteIncludes(fault);
      if (!this.context.settings.dryRun) this.connectionWorks = await this.transaction.rollBack(fault);
      return fault;
    } finally {
      stopListening();
      this.reader.close();
    }
  }

  private async runItems(): Promise<void> {
    const { reader, batcher, context } = this;
    try {
      let item = await this.nextItem();
      await this.transaction.start(reader.directives.autocommit || context.settings.autocommit);
      while (item) {
        if ('type' in item || !item.traits.batchable || !this.batches) await this.runAfterBatch(item);
        else if (this.wants(item) && batcher.add(item)) await batcher.dispatch();
        item = reader.next() ?? (await this.nextItem());
      }
    } finally {
      // Statements in front of a fault in the text still run, as they would one at a time. Their own fault comes first.
      await batcher.drain();
    }
  }

  private async nextItem(): Promise<ScriptItem | undefined> {
    for (;;) {
      const item = this.reader.next();
      if (item) return item;
      // Holds the reader back while the output is behind.
      await this.context.printer.files.at(-1)?.flushIfFull();
      await this.pacer.pace();
      const filling = this.inputWait.race(this.reader.fill());
      await this.batcher.dispatchWhile(filling);
      if (!(await filling)) return undefined;
    }
  }

  private async runAfterBatch(item: ScriptItem): Promise<void> {
    const { sessions, reporter } = this.context;
    await this.batcher.drain();
    if ('type' in item) {
      if (item.type === 'action') await this.act(item.action, item.place);
    } else if (this.wants(item)) {
      // Results that cannot be written must be known of before anything more is committed.
      if (item.traits.role !== 'ordinary') await this.flush();
      const data = item.traits.takesData ? new CopyData(() => this.nextItem()) : undefined;
      await this.executor.runAlone(item, data);
      await data?.skipRest();
      if (data?.hasEndMarker === false)
        reporter.warning('the data of this COPY has no closing \\. line; is the file complete?', item);
      if (item.kind !== 'change') await this.flush();
    }
    this.reader.useMode(sessions.current.watcher.mode);
  }

  private async flush(): Promise<void> {
    await this.context.printer.files.at(-1)?.flush();
    this.context.cancellation.check();
  }

  private async act(action: Action, place: Place): Promise<void> {
    const { printer, settings, sessions, redactor } = this.context;
    if (action.type === 'onErrorStop') {
      this.executor.stopsOnError = action.stop;
    } else if (action.type === 'echo') {
      const text = redactor.text(action.text);
      printer.echo?.(action.newline ? `${text}\n` : text);
      if (!printer.echo || settings.output !== process.stdout) log.info(text);
    } else {
      this.transaction.checkNotLeftOpen();
      await this.transaction.breakOff(place, '\\connect ends the transaction');
      await sessions.switchTo(action.database, action.user).catch((error: unknown) => {
        const fault = asFault(error);
        throw Object.assign(fault, { details: { ...fault.details, file: place.file, line: place.line } });
      });
    }
  }
}
