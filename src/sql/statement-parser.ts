import type { FaultDetails, Place } from '../core/fault.ts';
import { type ByteText, fromBytes, toBytes } from './byte-text.ts';
import { type Charset, UTF8 } from './charset.ts';
import type { ClientCommand } from './client-command.ts';
import { checkComment, checkText, encodeFor, type Reading } from './decode.ts';
import { expandStatement, splitBlock } from './pending-statements.ts';
import type { Language } from './language.ts';
import type { ReadingMode } from './lexicon.ts';
import { pointAt } from './source-span.ts';
import { type PendingStatement, prepareStatement } from './prepare.ts';
import type { PropertyContext } from './properties.ts';
import { type RawStatement, splitSource, type SplitOptions, Splitter } from './splitter.ts';
import type { ScriptStatement } from './statement.ts';
import { compileSyntax, type Delimiter, SEMICOLON, type Syntax } from './syntax.ts';

export interface ReadOptions extends SplitOptions {
  readonly delimiter: Delimiter;
  readonly escapeProcessing: boolean;
  /** Undefined when properties are not expanded. */
  readonly properties: Readonly<Record<string, unknown>> | undefined;
  /** Properties that running a statement may set. */
  readonly resultProperties: readonly string[];
  /** Gives a warning, unless the run has given the same one before. */
  warnOnce(this: void, message: string, place: Place): void;
}

export interface FileFacts {
  readonly file: string;
  /** The encoding was known beforehand, so the text is UTF-8 whatever the script declares. */
  readonly isUtf8: boolean;
  readonly convertedFrom?: string;
}

export interface CommandItem extends ClientCommand {
  readonly type: 'command';
  readonly source: RawStatement;
  readonly place: Place & FaultDetails;
}

export type ParsedItem =
  | ScriptStatement
  | CommandItem
  /** What comes next depends on the results of what came before, so that must run first. */
  | { readonly type: 'awaitResults' }
  | { readonly type: 'data'; readonly bytes: Buffer; readonly line: number }
  | { readonly type: 'dataEnd'; readonly marked: boolean };

/** COPY t FROM stdin (ENCODING 'LATIN1') */
const COPY_ENCODING = /\bencoding\s{0,9}'([\w-]{1,30})'/i;

/** Turns one file's text into statements, client commands and COPY data. Write text, then call `next` until it gives nothing. */
export class StatementParser {
  private readonly splitter: Splitter;
  private reading!: Reading;
  private context!: PropertyContext & SplitOptions;
  private syntax: Syntax;
  /** In reverse order. */
  private waiting: PendingStatement[] = [];
  private copy: { readonly charset: Charset | undefined } | undefined;
  private hasAwaitedResults = false;
  private readonly unknownNames = new Set<string>();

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
    this.context = {
      ...options,
      properties: options.properties ?? {},
      language,
      mode,
      onUnknown: (name, line) => this.warnOfUnknown(name, line),
    };
    this.reading = {
      file: facts.file,
      language,
      syntax: compileSyntax(language.lexicon, SEMICOLON),
      mode,
      declared: sessionMode.charset,
      convertedFrom: facts.convertedFrom,
      escapeProcessing: options.escapeProcessing,
      onDamagedComment: (line) =>
        options.warnOnce(
          `a comment in ${facts.file} is not valid ${facts.convertedFrom ?? mode.charset.name}; if the file has another encoding, name it with the \`encoding\` option`,
          { file: facts.file, line },
        ),
    };
  }

  next(): ParsedItem | undefined {
    for (;;) {
      let pending = this.copy ? undefined : this.waiting.pop();
      if (!pending) {
        const raw = this.splitter.next();
        if (!raw) return undefined;
        pending = { raw };
      }
      const item = pending.raw.type === 'statement' ? this.readStatement(pending) : this.readOther(pending.raw);
      if (item) return item;
    }
  }

  /** Makes a command's SQL the next statement. */
  insert(sql: string, { source }: CommandItem): void {
    const text = fromBytes(encodeFor(this.reading.mode.charset, sql, source));
    this.postpone([{ raw: { ...source, type: 'statement', text } }]);
  }

  private postpone(statements: PendingStatement[]): undefined {
    for (const pending of statements.reverse()) this.waiting.push(pending);
    return undefined;
  }

  private readStatement(pending: PendingStatement): ParsedItem | undefined {
    const { raw } = pending;
    const { options, syntax } = this;
    if (raw.scan?.compound && this.language.splitsBlocks && !syntax.endsAtSemicolon && !pending.part) {
      return this.postpone(splitBlock(pending, this.context));
    }
    if (options.properties && !pending.expandedFrom && raw.text.includes('${')) {
      if (this.mustAwaitResults(raw)) {
        this.waiting.push(pending);
        return { type: 'awaitResults' };
      }
      const expanded = expandStatement(pending, pending.part ? this.reading.syntax : syntax, this.context);
      if (expanded) return this.postpone(expanded);
    }
    const statement = prepareStatement(pending, this.reading);
    if (statement.traits.takesData) this.expectData(statement);
    return statement;
  }

  /** True the first time that it is asked of a statement that uses a result property. */
  private mustAwaitResults({ text }: RawStatement): boolean {
    const usesResults = this.options.resultProperties.some((name) => text.includes(name));
    this.hasAwaitedResults = usesResults && !this.hasAwaitedResults;
    return this.hasAwaitedResults;
  }

  private warnOfUnknown(name: string, line: () => number): void {
    const { properties = {}, resultProperties, warnOnce } = this.options;
    if (this.unknownNames.has(name) || resultProperties.includes(name)) return;
    this.unknownNames.add(name);
    // Without any properties, the script is not meant to use them.
    if (Object.keys(properties).every((given) => resultProperties.includes(given))) return;
    warnOnce(`there is no property "${name}", so \${${name}} is left as written`, {
      file: this.facts.file,
      line: line(),
    });
  }

  private expectData({ sql }: ScriptStatement): void {
    const name = COPY_ENCODING.exec(sql)?.[1];
    this.copy = { charset: name === undefined ? undefined : this.language.charsetNamed?.(name) };
    this.splitter.expectData();
  }

  private readOther(raw: RawStatement): ParsedItem | undefined {
    switch (raw.type) {
      case 'data':
        return { type: 'data', bytes: this.readData(raw), line: raw.line };
      case 'dataEnd':
        this.copy = undefined;
        return { type: 'dataEnd', marked: raw.text !== '' };
      case 'restOfLine':
        // psql runs it after the data.
        return this.postpone(
          splitSource(raw, this.syntax, this.reading.mode, this.options).map((rest) => ({ raw: rest })),
        );
      case 'comment':
        checkComment(raw, this.reading);
        return undefined;
      default:
        return this.readCommand(raw);
    }
  }

  private readData(raw: RawStatement): Buffer {
    const { charset } = this.reading.mode;
    const named = this.copy?.charset;
    if (named && !this.facts.isUtf8) return toBytes(raw.text);
    const bytes = checkText(raw, this.reading);
    const target = named ?? UTF8;
    return target === charset ? bytes : encodeFor(target, charset.decode(bytes), raw);
  }

  private readCommand(source: RawStatement): CommandItem {
    const { charset } = this.reading.mode;
    return {
      type: 'command',
      text: charset.decode(checkText(source, this.reading)),
      isInStatement: source.type === 'inlineCommand',
      source,
      place: { ...pointAt(source, 0, charset), file: this.facts.file },
    };
  }
}
