import { type ByteText, fromBytes } from '../script/byte-text.ts';
import { CHUNK_SIZE, type Chunks, peek, slices } from './chunks.ts';

const BARE_LF = /(?<!\r)\n/;
const QUOTED_OR_COMMENT = /'[^']*'|"[^"]*"|(?:--|#|\/\/)[^\r\n]*/g;

/** One bare LF shows that a file's carriage returns are data, as in a dump of Windows text. */
function lineEndOf(head: ByteText): '\n' | '\r\n' | '\r' {
  if (BARE_LF.test(head) || !head.replace(QUOTED_OR_COMMENT, '').includes('\r')) return '\n';
  return head.includes('\r\n') ? '\r\n' : '\r';
}

/** Gives the text with LF line ends, for as long as the file keeps to the other kind. */
export async function* normaliseLineEnds(chunks: Chunks, keepCrlf: boolean): AsyncGenerator<ByteText> {
  const window = (bytes: Buffer): ByteText => fromBytes(bytes.subarray(0, CHUNK_SIZE));
  const { head, all } = await peek(chunks, (bytes) => bytes.length >= CHUNK_SIZE || BARE_LF.test(window(bytes)));
  let lineEnd = lineEndOf(window(head));
  if (lineEnd === '\r\n' && keepCrlf) lineEnd = '\n';

  let held = '';
  for await (const chunk of all) {
    for (const slice of slices(chunk)) {
      if (lineEnd === '\n') {
        yield fromBytes(slice);
        continue;
      }
      const text = held + fromBytes(slice);
      const stop = text.search(lineEnd === '\r' ? /\r?\n/ : BARE_LF);
      held = stop < 0 && text.endsWith('\r') ? '\r' : '';
      const end = stop < 0 ? text.length - held.length : stop;
      yield text.slice(0, end).replaceAll(lineEnd, '\n') + (stop < 0 ? '' : text.slice(stop));
      if (stop >= 0) lineEnd = '\n';
    }
  }
  if (held) yield lineEnd === '\r' ? '\n' : held;
}
