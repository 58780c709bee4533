import stringWidth from 'string-width';
import type { ErrorReport } from './report.ts';
import type { Fault, FaultDetails } from './fault.ts';
import type { Redactor } from './redactor.ts';

const EXCERPT_REACH = 60;
const LONGEST_MESSAGE = 4000;

function drawExcerpt({ text, caret }: NonNullable<FaultDetails['excerpt']>, redactor: Redactor): string {
  const masked = redactor.text(text);
  const split = Math.min(redactor.text(text.slice(0, caret)).length, masked.length);
  const before = [...masked.slice(0, split)];
  const after = [...masked.slice(split).trimEnd()];
  const left = (before.length > EXCERPT_REACH ? '…' : '') + before.slice(-EXCERPT_REACH).join('');
  const right = after.slice(0, EXCERPT_REACH).join('') + (after.length > EXCERPT_REACH ? '…' : '');
  const printable = (part: string): string => part.replace(/\p{Cc}/gu, ' ');
  return `${printable(left + right)}\n${' '.repeat(stringWidth(printable(left)))}^`;
}

export function describeFault(fault: Fault, redactor: Redactor): ErrorReport {
  const { file, line, column, databaseCode, committedThrough, ...details } = fault.details;
  const clean = (text?: string): string | undefined => text && redactor.short(text, LONGEST_MESSAGE);
  const reason = redactor.short(fault.message, LONGEST_MESSAGE);
  const excerpt = details.excerpt && drawExcerpt(details.excerpt, redactor);
  const detail = clean(details.detail);
  const hint = clean(details.hint);

  const position = [file, line, column].filter((part) => part !== undefined).join(':');
  const message = [
    `${position && `${position}: `}${reason}${databaseCode ? ` [${databaseCode}]` : ''}`,
    excerpt?.replace(/^/gm, '  '),
    detail && `Detail: ${detail}`,
    hint && `Hint: ${hint}`,
    ...fault.notes,
  ]
    .filter(Boolean)
    .join('\n');
  return {
    code: fault.code,
    message,
    reason,
    file,
    line,
    column,
    excerpt,
    databaseCode,
    detail,
    hint,
    committedThrough,
  };
}
