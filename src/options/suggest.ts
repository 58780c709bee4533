function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let row = 0; row < a.length; row++) {
    const current = [row + 1];
    for (let column = 0; column < b.length; column++) {
      const replace = (previous[column] ?? 0) + Number(a[row] !== b[column]);
      current.push(Math.min(replace, (previous[column + 1] ?? 0) + 1, (current[column] ?? 0) + 1));
    }
    previous = current;
  }
  return previous[b.length] ?? 0;
}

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
