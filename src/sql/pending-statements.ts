// One delimited piece can be several statements: as a GO block, or through a property's value.
import { Fault } from '../core/fault.ts';
import { pointAt } from './source-span.ts';
import type { PendingStatement } from './prepare.ts';
import { expandProperties, type PropertyContext } from './properties.ts';
import { splitSource, type SplitOptions } from './splitter.ts';
import { compileSyntax, SEMICOLON, type Syntax } from './syntax.ts';

export function splitBlock(
  { raw, expandedFrom }: PendingStatement,
  context: PropertyContext & SplitOptions,
): PendingStatement[] {
  const syntax = compileSyntax(context.language.lexicon, SEMICOLON);
  const parts = splitSource(raw, syntax, context.mode, context);
  const last = parts.findLastIndex(({ type }) => type === 'statement');
  return parts.map((part, index) => ({
    raw: part,
    part: index < last ? 'continued' : 'last',
    expandedFrom: expandedFrom && { ...expandedFrom, trace: (offset) => expandedFrom.trace(part.offset + offset) },
  }));
}

/** Undefined if the statement names no known property. */
export function expandStatement(
  pending: PendingStatement,
  syntax: Syntax,
  context: PropertyContext & SplitOptions,
): PendingStatement[] | undefined {
  const { raw: source } = pending;
  const expanded = expandProperties(source, context);
  if (!expanded) return undefined;
  try {
    const parts = splitSource({ ...source, text: expanded.text }, syntax, context.mode, context);
    return parts.map((raw, index) => ({
      raw,
      part: pending.part && index < parts.length - 1 ? 'continued' : pending.part,
      expandedFrom: { source, trace: (offset) => expanded.trace(raw.offset + offset) },
    }));
  } catch (error) {
    if (!(error instanceof Fault) || error.code !== 'UNCLOSED_TEXT') throw error;
    throw new Fault('UNSAFE_PROPERTY', "a property's value leaves a quote or a comment open in this statement", {
      ...pointAt(source, 0, context.mode.charset),
      hint: 'Outside quotes a value is SQL. Write ${name:literal} or ${name:identifier} to have it quoted.',
    });
  }
}
