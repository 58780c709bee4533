import { distance as editDistance } from 'fastest-levenshtein';

/** What other tools call our options. */
const SYNONYMS = new Map([
  ['user', 'userId'],
  ['username', 'userId'],
  ['connectionstring', 'url'],
  ['charset', 'encoding'],
  ['file', 'src'],
  ['timeout', 'statementTimeout'],
]);

export function suggestName(misspelt: string, names: readonly string[]): string | undefined {
  const wanted = misspelt.toLowerCase().slice(0, 100);
  const [best] = names
    .map((name) => ({ name, distance: editDistance(wanted, name.toLowerCase()) }))
    .sort((a, b) => a.distance - b.distance);
  return SYNONYMS.get(wanted) ?? (best && best.distance <= Math.max(2, wanted.length / 3) ? best.name : undefined);
}
