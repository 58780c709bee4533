// One delimited piece can be several statements: as a GO block, or through a property's value.
import { Fault } from '../core/fault.ts';
import { pointAt } from './source-span.ts';
import type { Draft } from './prepare.ts';
import { expandProperties, type PropertyContext } from './properties.ts';
import { splitPassage, type SplitOptions } from './splitter.ts';
import { compileSyntax, SEMICOLON, type Syntax } from './syntax.ts';

export function splitBlock({ piece, expandedFrom }: Draft, context: PropertyContext & SplitOptions): Draft[] {
  const syntax = compileSyntax(context.language.lexicon, SEMICOLON);
  const parts = splitPassage(piece, syntax, context.mode, context);
  const last = parts.findLastIndex(({ type }) => type === 'statement');
  return parts.map((part, index) => ({
    piece: part,
    part: index < last ? 'continued' : 'last',
    expandedFrom: expandedFrom && { ...expandedFrom, trace: (offset) => expandedFrom.trace(part.offset + offset) },
  }));
}

/** Undefined if the statement names no known property. */
export function expandDraft(
  draft: Draft,
  syntax: Syntax,
  context: PropertyContext & SplitOptions,
): Draft[] | undefined {
  const { piece: source } = draft;
  const expanded = expandProperties(source, context);
  if (!expanded) return undefined;
  try {
    const pieces = splitPassage({ ...source, text: expanded.text }, syntax, context.mode, context);
    return pieces.map((piece, index) => ({
      piece,
      part: draft.part && index < pieces.length - 1 ? 'continued' : draft.part,
      expandedFrom: { source, trace: (offset) => expanded.trace(piece.offset + offset) },
    }));
  } catch (error) {
    if (!(error instanceof Fault) || error.code !== 'UNCLOSED_TEXT') throw error;
    throw new Fault('UNSAFE_PROPERTY', "a property's value leaves a quote or a comment open in this statement", {
      ...pointAt(source, 0, context.mode.charset),
      hint: 'Outside quotes a value is SQL. Write ${name:literal} or ${name:identifier} to have it quoted.',
    });
  }
}
