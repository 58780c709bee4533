import { statSync } from 'node:fs';
import path from 'node:path';

function identityOf(file: string): string | undefined {
  try {
    const stats = statSync(file, { bigint: true, throwIfNoEntry: false });
    return stats?.isFile() ? `${stats.dev} ${stats.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** Also through links, and for two names of a file that does not exist yet. */
export function isSameFile(one: string, other: string): boolean {
  if (path.resolve(one) === path.resolve(other)) return true;
  const identity = identityOf(one);
  return identity !== undefined && identity === identityOf(other);
}
