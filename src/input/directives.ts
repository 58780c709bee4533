import { Fault } from '../core/fault.ts';
import type { ByteText } from '../sql/byte-text.ts';

export interface Directives {
  readonly autocommit: boolean;
  readonly repeatable: boolean;
}

const LONGEST_HEAD = 500;
const DIRECTIVE_LINES = /^[ \t\r\n]*(?:--[ \t]*sql-exec:.*(?:\r?\n|$))+/i;

/** Reads the `-- sql-exec: autocommit, repeatable` comment at the top of a script. */
export class DirectiveScanner {
  private head = '';
  private isComplete = false;

  /** Undefined marks the end of the script's first source. */
  write(text: ByteText | undefined): void {
    if (text !== undefined && !this.isComplete) this.head += text.slice(0, LONGEST_HEAD - this.head.length);
    this.isComplete ||= text === undefined || this.head.length === LONGEST_HEAD;
  }

  get directives(): Directives {
    const lines = DIRECTIVE_LINES.exec(this.head)?.[0].toLowerCase() ?? '';
    const words: string[] = lines.replaceAll('sql-exec:', '').match(/\w[\w-]*/g) ?? [];
    const unknown = words.find((word) => word !== 'autocommit' && word !== 'repeatable');
    if (unknown !== undefined) {
      const reason = `"-- sql-exec: ${unknown}" is not known; it takes autocommit and repeatable`;
      throw new Fault('UNSUPPORTED_COMMAND', reason, { line: 1 });
    }
    return { autocommit: words.includes('autocommit'), repeatable: words.includes('repeatable') };
  }
}
