import { isPlainAscii } from './byte-text.ts';
import { decodeStatement, LONG_STATEMENT, type Reading } from './decode.ts';
import { translateEscapes } from './jdbc-escapes.ts';
import { joinLines } from './join-lines.ts';
import { type SourceSpan, pointAt } from './source-span.ts';
import type { Rewritten, Trace } from './rewrite.ts';
import type { RawStatement } from './splitter.ts';
import type { ScriptStatement } from './statement.ts';
import { classify } from './traits.ts';

/** A statement on its way from the splitter, where it may be a part of a block or of a property's value. */
export interface PendingStatement {
  readonly raw: RawStatement;
  readonly part?: 'continued' | 'last';
  readonly expandedFrom?: { readonly source: SourceSpan; readonly trace: Trace };
}

function chain(outer: Trace | undefined, { trace }: Rewritten): Trace {
  return outer ? (offset) => outer(trace(offset)) : trace;
}

export function prepareStatement({ raw, part, expandedFrom }: PendingStatement, reading: Reading): ScriptStatement {
  const { language, syntax, mode, file } = reading;
  const { charset } = mode;
  const source = expandedFrom?.source ?? raw;
  let { text } = raw;
  let trace = expandedFrom?.trace;
  const line = trace && raw.offset > 0 ? pointAt(source, trace(0), charset).line : source.line;

  // Nobody can see whether the lines of a dump's long INSERT were joined.
  const isLongInsert = text.length >= LONG_STATEMENT && !raw.scan?.hasComments && /^insert\b/i.test(text);
  if (raw.scan?.breaks && !isLongInsert) {
    const joined = joinLines(text, raw.scan.breaks);
    [text, trace] = [joined.text, chain(trace, joined)];
  }
  if (raw.scan?.hasBraces && reading.escapeProcessing) {
    const translated = translateEscapes(text, language.escapes, syntax, mode);
    [text, trace] = [translated.text, chain(trace, translated)];
  }

  let traits = classify(text, language.classification, syntax, mode);
  if (raw.scan?.compound && !language.splitsBlocks) {
    traits = {
      ...traits,
      role: traits.role === 'implicitCommit' ? 'implicitCommit' : 'procedure',
      writes: true,
      batchable: false,
    };
  }

  const { sql, bytes, hasBinary } = isPlainAscii(raw.text)
    ? { sql: text }
    : decodeStatement(text, source, traits, reading);
  if (traits.batchable && (part || hasBinary)) traits = { ...traits, batchable: false };
  const continued = part === 'continued';
  const statement = {
    sql: sql ?? '',
    kind: traits.kind,
    bytes,
    hasBinary: hasBinary === true,
    traits,
    file,
    line,
    continued,
    source,
    charset,
    trace,
  };
  return sql === undefined && bytes
    ? Object.defineProperty(statement, 'sql', { get: () => charset.decode(bytes) })
    : statement;
}
