import type { DriverError } from '../driver/driver.ts';
import type { ErrorCode } from '../core/error-codes.ts';
import { codeOf, Fault, messageOf } from '../core/fault.ts';
import { placeholdersIn } from '../sql/properties.ts';
import { locate, type ScriptStatement } from '../sql/statement.ts';
import { invalidBytes } from '../sql/validate.ts';
import type { RunContext } from './context.ts';

/** The errors that `onError` decides about. Any other fails the task. */
const RECOVERABLE: readonly ErrorCode[] = [
  'STATEMENT_FAILED',
  'STATEMENT_TIMEOUT',
  'WARNING_AS_ERROR',
  'COMMIT_FAILED',
  'TRANSACTION_LEFT_OPEN',
];

export const isRecoverable = (fault: Fault): boolean => RECOVERABLE.includes(fault.code);

export function driverFault(
  thrown: unknown,
  code: ErrorCode,
  { dialect }: Pick<RunContext, 'dialect'>,
  context = '',
): Fault {
  if (thrown instanceof Fault) return thrown;
  const error = Object(thrown) as DriverError;
  const details = { databaseCode: codeOf(error), detail: error.detail, hint: error.hint, cause: thrown };
  if (error.connectionLost)
    return new Fault('CONNECTION_LOST', `the connection was lost: ${messageOf(thrown)}`, details);
  if (!dialect.isLocked?.(error)) return new Fault(code, context + messageOf(thrown), details);
  return new Fault('DATABASE_LOCKED', 'the database is locked by another connection, and stayed so while we waited', {
    ...details,
    hint: 'To wait longer, add ?busy_timeout=60000 (milliseconds) to the URL.',
  });
}

function indexOfPosition(sql: string, position: number): number {
  let index = 0;
  for (let seen = 1; seen < position && index < sql.length; seen++)
    index += (sql.codePointAt(index) ?? 0) > 0xffff ? 2 : 1;
  return index;
}

export function placeIn(fault: Fault, statement: ScriptStatement, position?: number | string): Fault {
  if (fault.details.line !== undefined) return fault;
  Object.assign(fault.details, locate(statement, indexOfPosition(statement.sql, Number(position) || 1)));
  return fault;
}

/** The server found that bytes which might have been a BLOB are meant for a text column. */
export function encodingFault({ source, charset, file }: ScriptStatement, complaint: string): Fault {
  const fault = invalidBytes(source, charset, charset.name);
  Object.assign(fault.details, { file, detail: complaint });
  return fault;
}

function noteUnknownProperties(
  fault: Fault,
  { source, charset }: ScriptStatement,
  { settings, dialect }: RunContext,
): void {
  if (!settings.expandProperties) return;
  const context = { ...settings, language: dialect, mode: { ...dialect.defaultMode, charset } };
  const unknown = new Set(
    placeholdersIn(source.text, context).flatMap(({ name, value }) => (value === undefined ? [`\${${name}}`] : [])),
  );
  if (unknown.size > 0) fault.notes.push(`Unknown property, left as written: ${[...unknown].slice(0, 5).join(', ')}.`);
}

/** `dataStart` is the line on which the statement's COPY data begins. */
export function statementFault(
  thrown: unknown,
  statement: ScriptStatement,
  context: RunContext,
  dataStart?: number,
): Fault {
  if (thrown instanceof Fault) return thrown;
  const { dialect } = context;
  const error = Object(thrown) as DriverError;
  if (statement.hasBinary && dialect.isEncodingComplaint?.(messageOf(thrown)))
    return encodingFault(statement, messageOf(thrown));

  const fault = driverFault(thrown, 'STATEMENT_FAILED', context);
  const { details } = fault;
  details.hint = [details.hint, dialect.hintFor?.(error, statement)].filter(Boolean).join(' ') || undefined;
  if (dataStart !== undefined && error.dataLine) {
    Object.assign(details, { file: statement.file, line: dataStart + error.dataLine - 1 });
    fault.notes.push(`The row is in the data of the COPY at line ${statement.line}.`);
  }
  if (isRecoverable(fault)) noteUnknownProperties(fault, statement, context);
  return placeIn(fault, statement, error.position);
}
