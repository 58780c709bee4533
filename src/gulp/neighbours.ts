// Under gulp 5 an error is lost when src() has already ended: the listener that pipe() left on our
// stream swallows it, and gulp says only that the task did not complete.
import type { EventEmitter } from 'node:events';
import type { Transform } from 'node:stream';

type Listener = (error: Error) => void;
type Neighbour = EventEmitter & { destroy?(error: Error): void };

/** Knows the streams that are piped to and from ours. */
export class Neighbours {
  private readonly destinations = new Set<Neighbour>();
  private readonly pipeListeners = new Set<Listener>();

  constructor(
    private readonly stream: Transform,
    /** A source was destroyed before its end, and nothing may ever end or destroy our stream. */
    onAbandoned: () => void,
  ) {
    const pipe = stream.pipe.bind(stream);
    stream.pipe = (destination, options) => {
      this.destinations.add(destination);
      return pipe(destination, options);
    };
    stream.on('pipe', (source: Neighbour) => {
      // Node's pipe() has just put its listener first; streamx's, last.
      const listener = stream.listeners('error').at('_duplexState' in source ? -1 : 0);
      if (listener) this.pipeListeners.add(listener as Listener);
      let hasEnded = false;
      source.once('end', () => (hasEnded = true));
      stream.on('unpipe', (unpiped) => (hasEnded ||= unpiped === source));
      source.once('close', () => hasEnded || stream.writableEnded || onAbandoned());
    });
  }

  /** Call just before the stream fails. Does nothing if the user handles its errors. */
  makeHeard(error: Error): void {
    const { stream, pipeListeners, destinations } = this;
    if (stream.listeners('error').some((listener) => !pipeListeners.has(listener as Listener))) return;
    for (const listener of pipeListeners) stream.removeListener('error', listener);
    // With no destination the error is now unhandled, which is how gulp learns of it.
    const failable = [...destinations].filter((destination) => 'destroy' in destination);
    if (failable.length === 0) return;
    stream.once('error', () => failable.forEach((destination) => destination.destroy?.(error)));
  }
}
