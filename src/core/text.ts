import { createRequire } from 'node:module';

export const escapeRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/-]/g, '\\$&');

/** Whether a UTF-16 code unit is the first of two that make one character. */
export const isHighSurrogate = (code: number): boolean => code >= 0xd800 && code <= 0xdbff;

type Measure = (text: string) => number;
let stringWidth: Measure | undefined;

/** scripts/build.js points this call at a CommonJS copy, which Jest can load. */
const loadStringWidth = (): Measure =>
  (createRequire(import.meta.filename)('string-width') as { default: Measure }).default;

/** In a terminal's columns. The library takes 0.1 s to load, and most text does not need it. */
export const widthOf = (text: string): number =>
  /^[ -~]*$/.test(text) ? text.length : (stringWidth ??= loadStringWidth())(text);
