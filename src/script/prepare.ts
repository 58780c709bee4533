import { Fault } from '../errors/fault.ts';
import { isPlainAscii, toBytes } from './byte-text.ts';
import { type Charset, UTF8 } from './charset.ts';
import { translateEscapes } from './jdbc-escapes.ts';
import { joinLines } from './join-lines.ts';
import type { Language } from './language.ts';
import type { ReadingMode } from './lexicon.ts';
import { type Passage, pointAt } from './position.ts';
import type { Rewritten, Trace } from './rewrite.ts';
import type { Piece } from './splitter.ts';
import type { ScriptStatement } from './statement.ts';
import type { Syntax } from './syntax.ts';
import { classify, type Traits } from './traits.ts';
import { firstStrayByte, invalidBytes, nulCharacter } from './validate.ts';

/** How one file's bytes are to be taken. */
export interface Reading {
  readonly file: string;
  readonly language: Language;
  /** With the usual delimiter, for looking into one statement. */
  readonly syntax: Syntax;
  /** Its charset is that of the file's bytes. */
  readonly mode: ReadingMode;
  /** The charset that the session expects. It differs when the file's encoding was known beforehand. */
  readonly declared: Charset;
  /** The encoding that the file was converted from, if it was. */
  readonly convertedFrom: string | undefined;
  readonly escapeProcessing: boolean;
}

/** A statement on its way from the splitter, where it may be a part of a block or of a property's value. */
export interface Draft {
  readonly piece: Piece;
  readonly part?: 'continued' | 'last';
  readonly expandedFrom?: { readonly source: Passage; readonly trace: Trace };
}

export function checkText(passage: Passage, { mode: { charset }, convertedFrom }: Reading): Buffer {
  if (passage.text.includes('\0')) throw nulCharacter(passage, charset, passage.text.indexOf('\0'));
  const bytes = toBytes(passage.text);
  if (!charset.isValid(bytes)) throw invalidBytes(passage, charset, convertedFrom ?? charset.name);
  return bytes;
}

/** Throws for damaged text. Returns true for a statement with raw bytes in its strings. */
function checkStatement(source: Passage, traits: Traits, reading: Reading): boolean {
  const { language, mode, syntax, convertedFrom } = reading;
  if (!language.sendsBytes) {
    checkText(source, reading);
    return false;
  }
  const isValid = mode.charset.isValid(toBytes(source.text));
  if (isValid && !source.text.includes('\0')) return false;
  if (!isValid && convertedFrom) throw invalidBytes(source, mode.charset, convertedFrom);
  const stray = firstStrayByte(source, traits.kind === 'change', syntax, mode);
  if (stray === undefined) return !isValid;
  throw source.text[stray] === '\0'
    ? nulCharacter(source, mode.charset, stray)
    : invalidBytes(source, mode.charset, mode.charset.name, stray);
}

export function encodeFor(charset: Charset, text: string, source: Passage): Buffer {
  const bytes = charset.encode(text);
  if (bytes) return bytes;
  const reason = `the script declares the encoding ${charset.name}, which lacks a character used here`;
  throw new Fault('INVALID_ENCODING', reason, pointAt(source, 0, UTF8));
}

function chain(outer: Trace | undefined, { trace }: Rewritten): Trace {
  return outer ? (offset) => outer(trace(offset)) : trace;
}

export function prepareStatement({ piece, part, expandedFrom }: Draft, reading: Reading): ScriptStatement {
  const { language, syntax, mode, declared, file } = reading;
  const { charset } = mode;
  const source = expandedFrom?.source ?? piece;
  let { text } = piece;
  let trace = expandedFrom?.trace;
  const line = trace && piece.offset > 0 ? pointAt(source, trace(0), charset).line : source.line;

  if (piece.scan?.breaks) {
    const joined = joinLines(text, piece.scan.breaks);
    [text, trace] = [joined.text, chain(trace, joined)];
  }
  if (piece.scan?.hasBraces && reading.escapeProcessing) {
    const translated = translateEscapes(text, language.escapes, syntax, mode);
    [text, trace] = [translated.text, chain(trace, translated)];
  }

  let traits = classify(text, language.classification, syntax, mode);
  if (piece.scan?.compound && !language.splitsBlocks) {
    traits = { ...traits, role: traits.role === 'commits' ? 'commits' : 'opaque', stores: true, batchable: false };
  }

  let sql = text;
  let bytes: Buffer | undefined;
  let hasBinary = false;
  if (!isPlainAscii(piece.text)) {
    hasBinary = checkStatement(source, traits, reading);
    const raw = toBytes(text);
    sql = charset.decode(raw);
    if (language.sendsBytes && (hasBinary || declared !== UTF8)) {
      bytes = declared === charset ? raw : encodeFor(declared, sql, source);
    }
  }
  if (traits.batchable && (part || hasBinary)) traits = { ...traits, batchable: false };
  const continued = part === 'continued';
  return { sql, kind: traits.kind, bytes, hasBinary, traits, file, line, continued, source, charset, trace };
}
