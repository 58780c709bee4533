import { formatDuration, plural } from '../core/log.ts';
import type { Progress } from '../core/report.ts';

const BAR_WIDTH = 16;

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;

/** `width` is the terminal's; without it the line has no bar and no limit. */
export function describeProgress(
  { script, bytes, totalBytes, statements, elapsedMs, remainingMs }: Progress,
  width?: number,
): string {
  const share = totalBytes ? Math.min(1, bytes / totalBytes) : undefined;
  const filled = Math.round((share ?? 0) * BAR_WIDTH);
  const bar = width && width >= 70 ? `[${'#'.repeat(filled)}${'-'.repeat(BAR_WIDTH - filled)}] ` : '';
  const amount =
    share === undefined
      ? megabytes(bytes)
      : `${bar}${Math.floor(share * 100)}%${width ? '' : ` of ${megabytes(totalBytes ?? 0)}`}`;
  const time = remainingMs
    ? `${formatDuration(Math.max(1000, remainingMs))} left`
    : `${formatDuration(elapsedMs)} so far`;
  const facts = `${amount}, ${plural(statements, 'statement')}, ${time}`;
  const room = width ? Math.max(8, width - facts.length - 3) : Infinity;
  return `${script.length > room ? `…${script.slice(1 - room)}` : script}: ${facts}`;
}
