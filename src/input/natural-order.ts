import type Vinyl from 'vinyl';

const compare = (a: string, b: string): number => (a < b ? -1 : Number(a > b));

/** Numbers are padded so that they compare by value; `/` sorts first, so a folder's files stay together. */
const sortKey = (path: string): string =>
  path
    .normalize('NFC')
    .toLowerCase()
    .replace(/\.sql$/, '')
    .replace(/[\\/]/g, '\0')
    .replace(/\d+/g, (digits) => digits.padStart(40, '0'));

/** Uses no locale, so that every machine gives the same order. */
export function inNaturalOrder(files: readonly Vinyl[]): Vinyl[] {
  return files
    .map((file) => ({ file, key: sortKey(file.path) }))
    .sort((a, b) => compare(a.key, b.key) || compare(a.file.path, b.file.path))
    .map(({ file }) => file);
}
