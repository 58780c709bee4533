import gulplog from 'gulplog';

type Level = 'debug' | 'info' | 'warn' | 'error';

export const isHeard = (level: Level): boolean => gulplog.listenerCount(level) > 0;

/** gulp listens for errors even under --silent. */
export const isOutsideGulp = (): boolean => !isHeard('error');

function write(level: Level, message: string): void {
  if (isHeard(level)) gulplog[level]('%s', message);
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
