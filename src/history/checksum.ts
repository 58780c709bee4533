import { createHash } from 'node:crypto';
import { asFault } from '../core/fault.ts';
import type { Cancellation } from '../core/cancellation.ts';
import type { Chunks } from '../input/chunks.ts';
import { DirectiveScanner } from '../input/directives.ts';
import type { Script } from '../input/script.ts';
import { openText, type Source } from '../input/source.ts';
import { Pacer } from '../core/pacer.ts';
import type { Scope } from '../core/scope.ts';
import { trimEnd } from '../sql/byte-text.ts';
import { Spool } from '../core/spool.ts';

export interface CheckedScript {
  /** Reads from a copy, since a stream can be read only once and a file may change. */
  readonly script: Script;
  readonly checksum: string;
  readonly isRepeatable: boolean;
}

async function* copying(chunks: Chunks, spool: Spool): AsyncGenerator<Buffer> {
  const pacer = new Pacer();
  for await (const chunk of chunks) {
    await pacer.pace();
    spool.write(chunk);
    yield chunk;
  }
}

/** SHA-256 of the text in UTF-8 with LF line ends, without a BOM or trailing space, before properties are expanded. */
export async function checkScript(
  scope: Scope,
  script: Script,
  encoding: string | undefined,
  warn: (message: string) => void,
  cancellation: Cancellation,
): Promise<CheckedScript> {
  const hash = createHash('sha256');
  const head = new DirectiveScanner();
  const copies = script.sources.map((source) => ({ source, spool: new Spool() }));
  scope.defer(() => copies.forEach(({ spool }) => spool.discard()));

  async function add(source: Source, spool: Spool): Promise<void> {
    const { chunks } = await openText(source, copying(source.read(warn), spool), { encoding, crlf: 'kept' });
    let space = '';
    for await (const chunk of chunks) {
      head.write(chunk);
      const text = trimEnd(chunk);
      if (text !== '') hash.update((space + text).replace(/\r\n?/g, '\n'), 'latin1');
      space = (text === '' ? space : '') + chunk.slice(text.length);
    }
    head.write(undefined);
  }

  try {
    for (const [index, { source, spool }] of copies.entries()) {
      if (index > 0) hash.update('\0');
      await cancellation.race(add(source, spool));
    }
    const sources = copies.map(({ source, spool }) => ({ ...source, read: () => spool.read() }));
    return {
      script: { ...script, sources },
      checksum: hash.digest('hex'),
      isRepeatable: head.directives.repeatable,
    };
  } catch (error) {
    const fault = asFault(error, 'SCRIPT_UNREADABLE', 'cannot read the script');
    fault.details.file ??= script.label;
    throw fault;
  }
}
