import PluginError from 'plugin-error';
import type { ErrorReport, Report } from '../report.ts';
import type { ErrorCode } from './codes.ts';

// PluginError's overloaded constructor cannot be extended as it is declared.
const Base = PluginError as new (plugin: string, message: string, options: PluginError.Options) => PluginError;

/** What the stream fails with, and what `run` rejects with. */
export class SqlExecError extends Base implements ErrorReport {
  declare readonly code: ErrorCode;
  declare readonly reason: string;
  declare readonly file?: string;
  declare readonly line?: number;
  declare readonly column?: number;
  declare readonly excerpt?: string;
  declare readonly databaseCode?: string;
  declare readonly detail?: string;
  declare readonly hint?: string;
  declare readonly committedThrough?: { file: string; line: number };
  /** The driver's own error, where there is one. */
  declare readonly cause?: unknown;
  /** The report of the run up to the failure. Absent when the options were refused. */
  declare readonly report?: Report;
  /** With `onError: 'abortAfter'`, every error of the run. */
  declare readonly errors?: readonly ErrorReport[];

  constructor(facts: ErrorReport, context: { cause?: unknown; report?: Report; errors?: readonly ErrorReport[] } = {}) {
    const isOurBug = facts.code === 'UNEXPECTED' && context.cause instanceof Error;
    const stack = isOurBug ? (context.cause as Error).stack : `SqlExecError: ${facts.message}`;
    super('gulp-sql-exec', facts.message, { name: 'SqlExecError', showProperties: false, showStack: isOurBug, stack });
    // Kept out of the enumerable properties so that an uncaught error prints its message once.
    const hidden = { ...facts, ...context, fileName: facts.file, lineNumber: facts.line };
    for (const [key, value] of Object.entries(hidden)) {
      Object.defineProperty(this, key, { value, enumerable: key === 'code', writable: true, configurable: true });
    }
  }
}
