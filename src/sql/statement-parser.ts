import { Fault, type Place } from '../core/fault.ts';
import { type ByteText, fromBytes, toBytes } from './byte-text.ts';
import { type Charset, UTF8 } from './charset.ts';
import type { ClientCommand } from './client-command.ts';
import { checkText, encodeFor, type Reading } from './decode.ts';
import { expandDraft, splitBlock } from './pending-statements.ts';
import type { Language } from './language.ts';
import type { ReadingMode } from './lexicon.ts';
import { pointAt } from './source-span.ts';
import { type Draft, prepareStatement } from './prepare.ts';
import { expandPlainly, type PropertyContext } from './properties.ts';
import { type Piece, splitPassage, type SplitOptions, Splitter } from './splitter.ts';
import type { ScriptStatement } from './statement.ts';
import { compileSyntax, type Delimiter, SEMICOLON, type Syntax } from './syntax.ts';

export interface ReadOptions extends SplitOptions {
  readonly delimiter: Delimiter;
  readonly escapeProcessing: boolean;
  /** Undefined when properties are not expanded. */
  readonly properties: Readonly<Record<string, unknown>> | undefined;
  /** Properties that running a statement may set. */
  readonly resultProperties: readonly string[];
}

export interface FileFacts {
  readonly file: string;
  /** The encoding was known beforehand, so the text is UTF-8 whatever the script declares. */
  readonly isUtf8: boolean;
  readonly convertedFrom?: string;
}

export type Step =
  | ScriptStatement
  | {
      readonly step: 'command';
      readonly command: Exclude<ClientCommand, { type: 'sql' }>;
      readonly name: string;
      readonly place: Place;
    }
  /** What comes next depends on the results of what came before. */
  | { readonly step: 'settle' }
  | { readonly step: 'data'; readonly bytes: Buffer; readonly line: number }
  | { readonly step: 'dataEnd'; readonly marked: boolean };

const COPY_ENCODING = /\bencoding\s{0,9}'([\w-]{1,30})'/i;

/** Turns one file's text into steps. Write text, then call `next` until it gives nothing. */
export class FileReader {
  private readonly splitter: Splitter;
  private reading!: Reading;
  private context!: PropertyContext & SplitOptions;
  private syntax: Syntax;
  /** In reverse order. */
  private waiting: Draft[] = [];
  private copy: { readonly charset: Charset | undefined } | undefined;
  private settled = false;

  constructor(
    private readonly facts: FileFacts,
    private readonly language: Language,
    private readonly options: ReadOptions,
    mode: ReadingMode,
    delimiter: Delimiter,
  ) {
    this.syntax = compileSyntax(language.lexicon, delimiter);
    this.splitter = new Splitter(this.syntax, mode, options);
    this.use(mode, delimiter);
  }

  write(text: ByteText): void {
    this.splitter.write(text);
  }

  end(): void {
    this.splitter.end();
  }

  use(sessionMode: ReadingMode, delimiter: Delimiter): void {
    const { language, options, facts } = this;
    const mode = facts.isUtf8 ? { ...sessionMode, charset: UTF8 } : sessionMode;
    this.syntax = compileSyntax(language.lexicon, delimiter);
    this.splitter.use(this.syntax, mode);
    this.context = { ...options, properties: options.properties ?? {}, language, mode };
    this.reading = {
      file: facts.file,
      language,
      syntax: compileSyntax(language.lexicon, SEMICOLON),
      mode,
      declared: sessionMode.charset,
      convertedFrom: facts.convertedFrom,
      escapeProcessing: options.escapeProcessing,
    };
  }

  next(): Step | undefined {
    for (;;) {
      let draft = this.copy ? undefined : this.waiting.pop();
      if (!draft) {
        const piece = this.splitter.next();
        if (!piece) return undefined;
        draft = { piece };
      }
      const step = draft.piece.type === 'statement' ? this.readStatement(draft) : this.readOther(draft.piece);
      if (step) return step;
    }
  }

  private postpone(drafts: Draft[]): undefined {
    for (const draft of drafts.reverse()) this.waiting.push(draft);
    return undefined;
  }

  private readStatement(draft: Draft): Step | undefined {
    const { piece } = draft;
    const { options, syntax } = this;
    if (piece.scan?.compound && this.language.splitsBlocks && !syntax.endsAtSemicolon && !draft.part) {
      return this.postpone(splitBlock(draft, this.context));
    }
    if (options.properties && !draft.expandedFrom && piece.text.includes('${')) {
      this.settled = !this.settled && options.resultProperties.some((name) => piece.text.includes(name));
      if (this.settled) {
        this.waiting.push(draft);
        return { step: 'settle' };
      }
      const expanded = expandDraft(draft, draft.part ? this.reading.syntax : syntax, this.context);
      if (expanded) return this.postpone(expanded);
    }
    const statement = prepareStatement(draft, this.reading);
    if (statement.traits.takesData) {
      const name = COPY_ENCODING.exec(statement.sql)?.[1];
      this.copy = { charset: name === undefined ? undefined : this.language.charsetNamed?.(name) };
      this.splitter.expectData();
    }
    return statement;
  }

  private readOther(piece: Piece): Step | undefined {
    switch (piece.type) {
      case 'data':
        return { step: 'data', bytes: this.readData(piece), line: piece.line };
      case 'dataEnd':
        this.copy = undefined;
        return { step: 'dataEnd', marked: piece.text !== '' };
      case 'restOfLine':
        // psql runs it after the data.
        return this.postpone(
          splitPassage(piece, this.syntax, this.reading.mode, this.options).map((rest) => ({ piece: rest })),
        );
      case 'comment':
        checkText(piece, this.reading);
        return undefined;
      default:
        return this.readCommand(piece);
    }
  }

  private readData(piece: Piece): Buffer {
    const { charset } = this.reading.mode;
    const named = this.copy?.charset;
    if (named && !this.facts.isUtf8) return toBytes(piece.text);
    const bytes = checkText(piece, this.reading);
    const target = named ?? UTF8;
    return target === charset ? bytes : encodeFor(target, charset.decode(bytes), piece);
  }

  private readCommand(piece: Piece): Step | undefined {
    const { charset } = this.reading.mode;
    const written = charset.decode(checkText(piece, this.reading));
    const name = /^(?:\\[^a-z]|\\?\.?\w+|\S)/i.exec(written)?.[0] ?? written;
    const command = piece.type === 'command' ? this.language.parseCommand(written) : undefined;
    if (!command) {
      throw new Fault('UNSUPPORTED_COMMAND', `the client command ${name} is not supported here`, {
        ...pointAt(piece, 0, charset),
        hint: this.language.commandHint,
      });
    }
    if (command.type === 'sql') return this.readStatement({ piece: { ...piece, type: 'statement' } });
    return { step: 'command', command: this.expand(command), name, place: { file: this.facts.file, line: piece.line } };
  }

  /** After parsing, so that a value stays one argument whatever it holds. */
  private expand<Command extends ClientCommand>(command: Command): Command {
    if (command.type === 'delimiter')
      return { ...command, text: fromBytes(this.reading.mode.charset.encode(command.text) ?? Buffer.from(';')) };
    const expand = (value: unknown): unknown =>
      typeof value === 'string' ? expandPlainly(value, this.context.properties) : value;
    return Object.fromEntries(Object.entries(command).map(([key, value]) => [key, expand(value)])) as Command;
  }
}
