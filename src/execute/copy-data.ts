import type { Connection, Outcome } from '../driver/driver.ts';
import { Fault } from '../core/fault.ts';
import type { ParsedItem } from '../sql/statement-parser.ts';
import { locate, type ScriptStatement } from '../sql/statement.ts';

/** The lines that follow COPY ... FROM stdin. */
export class CopyData {
  firstLine: number | undefined;
  hasEndMarker = false;
  private readonly chunks: AsyncGenerator<Buffer>;
  private readError: { cause: unknown } | undefined;

  constructor(nextItem: () => Promise<ParsedItem | undefined>) {
    this.chunks = this.read(nextItem);
  }

  sendTo(connection: Connection, statement: ScriptStatement): Promise<Outcome> {
    if (!connection.copyIn)
      throw new Fault('UNSUPPORTED_COMMAND', 'this driver does not support COPY ... FROM stdin', locate(statement, 0));
    // Without `return`, so that a driver that stops early leaves the rest for `skipRest`.
    return connection.copyIn(statement, { [Symbol.asyncIterator]: () => ({ next: () => this.chunks.next() }) });
  }

  /** After a failed COPY, its data must not be taken for SQL. */
  async skipRest(): Promise<void> {
    while (!(await this.chunks.next()).done);
    if (this.readError) throw this.readError.cause;
  }

  private async *read(nextItem: () => Promise<ParsedItem | undefined>): AsyncGenerator<Buffer> {
    try {
      for (let item = await nextItem(); item && 'type' in item; item = await nextItem()) {
        if (item.type !== 'data') {
          this.hasEndMarker = item.type === 'dataEnd' && item.marked;
          return;
        }
        this.firstLine ??= item.line;
        yield item.bytes;
      }
    } catch (cause) {
      this.readError = { cause };
      throw cause;
    }
  }
}
