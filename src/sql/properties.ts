import { Fault } from '../core/fault.ts';
import { type ByteText, fromBytes } from './byte-text.ts';
import { decodeText, maskTrailBytes } from './charset.ts';
import type { Language } from './language.ts';
import { escapeFor, type ReadingMode } from './lexicon.ts';
import { type SourceSpan, pointAt } from './source-span.ts';
import { Rewrite, type Rewritten } from './rewrite.ts';
import { compileSyntax, SEMICOLON } from './syntax.ts';
import { type TokenSpan, tokensOf } from './tokenizer.ts';

const PLACEHOLDER = /\$\{([^{}$'"`\n]{1,200}?)(?::(literal|identifier))?\}/g;

export interface PropertyContext {
  readonly properties: Readonly<Record<string, unknown>>;
  readonly language: Language;
  readonly mode: ReadingMode;
  readonly keepFormat: boolean;
}

interface Placeholder {
  readonly start: number;
  readonly end: number;
  readonly name: string;
  readonly as: string | undefined;
  /** Undefined for an unknown name. */
  readonly value: string | undefined;
}

export function placeholdersIn(text: ByteText, { properties, mode }: PropertyContext): Placeholder[] {
  return Array.from(text.matchAll(PLACEHOLDER), ({ 0: whole, 1: spelling = '', 2: as, index }) => {
    const name = decodeText(spelling, mode.charset);
    const value = Object.hasOwn(properties, name) ? (properties[name] as string | null | undefined) : undefined;
    return { start: index, end: index + whole.length, name, as, value: value?.toString() };
  });
}

function quoted({ as, value = '' }: Placeholder, { language, mode }: PropertyContext): string {
  if (as === undefined) return value;
  const opener = as === 'literal' ? "'" : language.nameQuote;
  return opener + escapeFor(language.lexicon.quote(opener, '', mode), value) + opener;
}

/** Whether `text`, put in the place of a quoted or comment token, is still that one token. */
function staysInside(span: TokenSpan, text: ByteText, source: ByteText, { language, mode }: PropertyContext): boolean {
  if (span.token === 'lineComment') return !/[\r\n]/.test(text);
  const prefix = span.quote?.backslash === 'escapes' && language.lexicon.stringPrefixes ? 'E' : '';
  const spans = [...tokensOf(prefix + text, compileSyntax(language.lexicon, SEMICOLON), mode)];
  // A UESCAPE clause makes another character special, which escaping does not know.
  if (span.quote?.backslash === 'unicode' && /^\s*uescape/i.test(source.slice(span.end, span.end + 99))) return false;
  return spans.length === prefix.length + 1 && spans.at(-1)?.end === prefix.length + text.length;
}

/** `1-${n}` must not become a comment, nor E${s:literal} a string with other rules. */
function keptApart(value: ByteText, { as, start }: Placeholder, text: ByteText): ByteText {
  const wouldFuse = as === 'literal' ? /[\w'&]/ : value.startsWith('-') ? /-/ : undefined;
  return wouldFuse?.test(text.charAt(start - 1)) ? ` ${value}` : value;
}

const ENCLOSING = new Set(['quoted', 'blockComment', 'lineComment']);

/** Replaces the known `${name}`s of a statement. Undefined if it has none. */
export function expandProperties(source: SourceSpan, context: PropertyContext): Rewritten | undefined {
  const { text } = source;
  const { language, mode } = context;
  const known = placeholdersIn(text, context).filter(({ value }) => value !== undefined);
  if (known.length === 0) return undefined;

  const refuse = ({ name, start }: Placeholder, why: string): Fault =>
    new Fault('UNSAFE_PROPERTY', `the value of \${${name}} ${why}`, pointAt(source, start, mode.charset));
  const encode = (placeholder: Placeholder, value: string): ByteText => {
    const bytes = value.includes('\0') ? undefined : mode.charset.encode(value);
    if (!bytes) throw refuse(placeholder, `has a character that a script in ${mode.charset.name} cannot hold`);
    return maskTrailBytes(fromBytes(bytes), mode.charset.leadBytes);
  };

  const rewrite = new Rewrite(text);
  let copied = 0;
  const replace = (placeholder: Placeholder, value: ByteText): ByteText => {
    const gap = text.slice(copied, placeholder.start);
    rewrite.copy(copied, placeholder.start);
    rewrite.insert(value, placeholder.start);
    copied = placeholder.end;
    return gap + value;
  };

  let next = 0;
  for (const span of tokensOf(text, compileSyntax(language.lexicon, SEMICOLON), mode, !context.keepFormat)) {
    const first = known[next];
    if (!first) break;
    if (first.start >= span.end) continue;
    if (!ENCLOSING.has(span.token)) {
      replace(first, keptApart(encode(first, quoted(first, context)), first, text));
      next++;
      continue;
    }
    rewrite.copy(copied, span.start);
    copied = Math.max(copied, span.start);
    let whole = '';
    for (let inner = known[next]; inner && inner.start < span.end; inner = known[++next]) {
      const value = quoted(inner, context);
      whole += replace(inner, encode(inner, span.quote ? escapeFor(span.quote, value) : value));
    }
    if (!staysInside(span, whole + text.slice(copied, span.end), text, context)) {
      throw refuse(first, `would close the ${span.quote?.holds ?? 'comment'} that it stands in`);
    }
  }
  rewrite.copy(copied, text.length);
  return rewrite.finish();
}

/** For a client command's argument, which is a name or a path and no SQL. */
export function expandPlainly(text: string, properties: PropertyContext['properties']): string {
  return text.replace(PLACEHOLDER, (whole, name: string) =>
    Object.hasOwn(properties, name) ? ((properties[name] as string | undefined)?.toString() ?? whole) : whole,
  );
}
