// gulp's log is an emitter that gulplog keeps in a global: one for gulp 5, another for gulp 4. We emit there ourselves.
// Importing gulplog 2 would pass gulp 4's errors on to the new emitter, where nobody listens, and that ends the process.
import type { EventEmitter } from 'node:events';

type Level = 'debug' | 'info' | 'warn' | 'error';

const emitterIn = (store: string | symbol): EventEmitter | undefined =>
  (Reflect.get(globalThis, store) as { gulplog?: EventEmitter } | undefined)?.gulplog;

function emitterFor(level: Level): EventEmitter | undefined {
  const [current, old] = [emitterIn(Symbol.for('sparkles:store')), emitterIn('store@sparkles')];
  if (current?.listenerCount(level)) return current;
  // If gulplog 2 is loaded, it listens on the old emitter too, with functions that have no name.
  return old?.listeners(level).some(({ name }) => !current || name !== '') ? old : undefined;
}

export const isHeard = (level: Level): boolean => emitterFor(level) !== undefined;

/** gulp listens for errors even under --silent. */
export const isOutsideGulp = (): boolean => !isHeard('error');

function write(level: Level, message: string): void {
  const emitter = emitterFor(level);
  if (emitter) emitter.emit(level, message);
  else if (isOutsideGulp() && (level === 'warn' || level === 'error')) process.stderr.write(`${message}\n`);
}

export const log = {
  debug: (message: string): void => write('debug', message),
  info: (message: string): void => write('info', message),
  warn: (message: string): void => write('warn', message),
  error: (message: string): void => write('error', message),
};

export const plural = (count: number, noun: string): string =>
  `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`;

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < 60_000) return `${(ms / 1000).toFixed(ms < 10_000 ? 1 : 0)} s`;
  return `${Math.floor(ms / 60_000)} min ${Math.floor((ms % 60_000) / 1000)} s`;
}
