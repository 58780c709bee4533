/** A string literal that reads the same whatever standard_conforming_strings says. */
export const literal = (text: string): string =>
  text.includes('\\') ? `E'${text.replace(/['\\]/g, '$&$&')}'` : `'${text.replaceAll("'", "''")}'`;
