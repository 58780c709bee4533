export const escapeRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/-]/g, '\\$&');

/** Whether a UTF-16 code unit is the first of two that make one character. */
export const isHighSurrogate = (code: number): boolean => code >= 0xd800 && code <= 0xdbff;
