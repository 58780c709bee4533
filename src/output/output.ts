import fs from 'node:fs';
import path from 'node:path';
import { asFault, type Fault } from '../core/fault.ts';
import type { Cancellation } from '../core/cancellation.ts';
import type { Settings } from '../options/resolve.ts';

/** The `output` option. A failure to write interrupts the run. */
export interface Output {
  /** Nothing has been written to it yet, so an encoding's BOM is due. */
  isEmpty: boolean;
  /** A promise if the bytes are not through yet. It never rejects. */
  write(bytes: Buffer): Promise<void> | undefined;
  close(): void;
}

export const outputFault = (error: unknown, target: string): Fault =>
  asFault(error, 'OUTPUT_FAILED', `cannot write ${target}`);

function fileOutput(file: string, append: boolean, cancellation: Cancellation): Output {
  let descriptor: number;
  try {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    descriptor = fs.openSync(file, append ? 'a' : 'w');
  } catch (error) {
    throw outputFault(error, `the output file ${file}`);
  }
  return {
    isEmpty: fs.fstatSync(descriptor).size === 0,
    write(bytes) {
      try {
        fs.writeFileSync(descriptor, bytes);
      } catch (error) {
        cancellation.raise(outputFault(error, `the output file ${file}`));
      }
      return undefined;
    },
    close: () => fs.closeSync(descriptor),
  };
}

function streamOutput(stream: NodeJS.WritableStream, cancellation: Cancellation): Output {
  let hasFailed = false;
  const fail = (error: unknown): void => {
    hasFailed = true;
    cancellation.raise(outputFault(error, 'to the output stream'));
  };
  stream.on('error', fail);
  return {
    isEmpty: true,
    write(bytes) {
      const written = new Promise<void>((resolve, reject) => {
        // gulp's own kind of stream, streamx, takes no callback.
        if ('_duplexState' in stream) return stream.write(bytes) ? resolve() : void stream.once('drain', resolve);
        stream.write(bytes, (error) => (error ? reject(error) : resolve()));
      });
      return cancellation.race(written.catch(fail)).catch(() => undefined);
    },
    close() {
      // A stream that has failed may emit its error only later.
      if (!hasFailed) stream.removeListener('error', fail);
    },
  };
}

export function openOutput({ output, append }: Settings, cancellation: Cancellation): Output | undefined {
  if (output === false) return undefined;
  return typeof output === 'string' ? fileOutput(output, append, cancellation) : streamOutput(output, cancellation);
}
