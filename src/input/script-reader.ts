import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { asFault, Fault, type Place } from '../core/fault.ts';
import type { ByteText } from '../sql/byte-text.ts';
import type { Action, ClientCommand } from '../sql/client-command.ts';
import { StatementParser, type ReadOptions, type ParsedItem } from '../sql/statement-parser.ts';
import type { Language } from '../sql/language.ts';
import type { ReadingMode } from '../sql/lexicon.ts';
import type { Delimiter } from '../sql/syntax.ts';
import type { Chunks } from './chunks.ts';
import { DirectiveScanner, type Directives } from './directives.ts';
import { fileSource } from './script.ts';
import { type DecodeOptions, openText, type Source } from './source.ts';

export type ScriptItem =
  | Exclude<ParsedItem, { type: 'command' }>
  | { readonly type: 'action'; readonly action: Action; readonly place: Place };

interface OpenFile {
  readonly source: Source;
  readonly reader: StatementParser;
  readonly chunks: AsyncGenerator<ByteText>;
  ended: boolean;
}

const realPath = (file: string | undefined): string | undefined =>
  file && existsSync(file) ? realpathSync(file) : undefined;

/** Reads a script's sources and what they include. Call `next` until it gives nothing, then `fill`. */
export class ScriptReader {
  /** Of the script's own sources, not counting includes. */
  bytesRead = 0;
  private readonly waiting: Source[];
  private readonly files: OpenFile[] = [];
  private readonly includeChains = new Map<string, Place[]>();
  private include: { source: Source; place: Place } | undefined;
  private readonly head = new DirectiveScanner();
  private delimiter: Delimiter;
  private restrictKey: string | undefined;

  constructor(
    sources: readonly Source[],
    private readonly language: Language,
    private readonly options: ReadOptions & DecodeOptions,
    private mode: ReadingMode,
    private readonly warn: (message: string) => void,
  ) {
    this.waiting = [...sources];
    this.delimiter = options.delimiter;
  }

  /** Known by the time that the first item is given. */
  get directives(): Directives {
    return this.head.directives;
  }

  useMode(mode: ReadingMode): void {
    if (mode === this.mode) return;
    this.mode = mode;
    this.reconfigure();
  }

  next(): ScriptItem | undefined {
    const file = this.files.at(-1);
    if (!file) return undefined;
    try {
      while (!this.include) {
        const item = file.reader.next();
        if (!item || !('type' in item) || item.type !== 'command') return item;
        const action = this.obey(item.command, item.name, item.place, file.source);
        if (action) return { type: 'action', action, place: item.place };
      }
      return undefined;
    } catch (error) {
      throw this.placed(asFault(error), file.source);
    }
  }

  /** Reads on. False at the end of the script. */
  async fill(): Promise<boolean> {
    const file = this.files.at(-1);
    const source = this.include?.source ?? file?.source ?? this.waiting.shift();
    if (!source) return false;
    try {
      if (this.include || !file) await this.open(source);
      else if (file.ended) this.files.pop();
      else await this.readChunk(file);
      return true;
    } catch (error) {
      throw this.placed(asFault(error, 'SCRIPT_UNREADABLE', 'cannot read the script'), source);
    }
  }

  /** Does not wait: a stream that has stalled would never answer. */
  close(): void {
    for (const { chunks } of this.files.splice(0)) chunks.return(undefined).catch(() => undefined);
  }

  /** Says through which includes the fault's file was last reached. */
  noteIncludes(fault: Fault): void {
    for (const { file, line } of this.includeChains.get(fault.details.file ?? '') ?? [])
      fault.notes.push(`Included from ${file}:${line}.`);
  }

  private placed(fault: Fault, source: Source): Fault {
    fault.details.file ??= source.label;
    return fault;
  }

  private async open(source: Source): Promise<void> {
    const includedAt = this.include?.place;
    const bytes = source.read(this.warn);
    const { chunks, ...facts } = await openText(source, includedAt ? bytes : this.counting(bytes), this.options);
    const reader = new StatementParser(facts, this.language, this.options, this.mode, this.delimiter);
    this.files.push({ source, reader, chunks, ended: false });
    if (includedAt)
      this.includeChains.set(source.label, [includedAt, ...(this.includeChains.get(includedAt.file) ?? [])]);
    this.include = undefined;
  }

  private async *counting(chunks: Chunks): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      this.bytesRead += chunk.length;
      yield chunk;
    }
  }

  private async readChunk(file: OpenFile): Promise<void> {
    const next = await file.chunks.next();
    file.ended = next.done === true;
    this.head.write(next.done ? undefined : next.value);
    if (next.done) file.reader.end();
    else file.reader.write(next.value);
  }

  private reconfigure(): void {
    for (const { reader } of this.files) reader.use(this.mode, this.delimiter);
  }

  private obey(
    command: Exclude<ClientCommand, { type: 'sql' }>,
    name: string,
    place: Place,
    from: Source,
  ): Action | undefined {
    const refuse = (reason: string): Fault => new Fault('UNSUPPORTED_COMMAND', reason, { ...place });
    if (this.restrictKey !== undefined && command.type !== 'unrestrict') {
      throw refuse(`the client command ${name} is not allowed between \\restrict and \\unrestrict`);
    }
    switch (command.type) {
      case 'restrict':
        this.restrictKey = command.key;
        return undefined;
      case 'unrestrict':
        if (command.key !== this.restrictKey)
          throw refuse('\\unrestrict does not match a \\restrict with the same key');
        this.restrictKey = undefined;
        return undefined;
      case 'delimiter':
        this.delimiter = { text: command.text, aloneOnLine: false, strict: true };
        this.reconfigure();
        return undefined;
      case 'include':
        this.include = { source: this.findInclude(command.path, command.besideScript, place, from), place };
        return undefined;
      default:
        return command;
    }
  }

  /** The clients look in the working directory. Where they would find nothing, we look beside the script too. */
  private findInclude(name: string, besideScript: boolean, place: Place, from: Source): Source {
    const beside = path.resolve(path.dirname(from.path ?? '.'), name);
    const file = besideScript || (!existsSync(name) && existsSync(beside)) ? beside : name;
    try {
      const source = fileSource(file);
      const real = realPath(file);
      if (!this.files.some((open) => realPath(open.source.path) === real)) return source;
      const cycle = [...this.files.map((open) => open.source.label), source.label].join(' -> ');
      throw new Fault('INCLUDE_CYCLE', `the includes form a cycle: ${cycle}`);
    } catch (error) {
      const fault = asFault(error, 'SCRIPT_UNREADABLE');
      Object.assign(fault.details, place);
      throw fault;
    }
  }
}
