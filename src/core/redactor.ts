import { escapeRegExp } from './text.ts';

const MASK = '***';
const PASSWORD_LITERAL =
  /(\b(?:password|identified\s{1,9}by)\b(?:\s{1,9}for\s[^=\n]{1,99})?[\s=(]{0,9}E?')(?:[^'\\]|\\[^]|'')*/gi;

/** Keeps credentials out of text that is about to be shown. */
export class Redactor {
  private readonly secrets: string[];
  private readonly quotedUser: RegExp | undefined;

  constructor(passwords: readonly unknown[], user: string | undefined) {
    // Only where a server quotes it: a name like `app` stands in much else.
    this.quotedUser = user ? new RegExp(`(?<=(?:user|role) ["'])${escapeRegExp(user)}(?=["'])`, 'g') : undefined;
    const spellings = passwords
      .filter((password): password is string => typeof password === 'string' && password !== '')
      .map((password) => password.toWellFormed())
      .flatMap((password) => [password, encodeURIComponent(password), password.replaceAll("'", "''")]);
    this.secrets = [...new Set(spellings)].sort((a, b) => b.length - a.length);
  }

  /** Hides the connection's user and password, and the passwords in statements such as CREATE USER. */
  text(text: string): string {
    const masked = this.secrets.reduce((rest, secret) => rest.replaceAll(secret, MASK), text);
    return (this.quotedUser ? masked.replace(this.quotedUser, MASK) : masked).replace(PASSWORD_LITERAL, `$1${MASK}`);
  }

  /** Cleans a driver's error in place, since printing ours prints its cause too. */
  cause(error: unknown): unknown {
    if (typeof error === 'string') return this.text(error);
    if (!(error instanceof Error)) return error;
    for (const key of Object.getOwnPropertyNames(error)) {
      const value: unknown = Reflect.get(error, key);
      if (typeof value === 'string' && key !== 'code') Reflect.set(error, key, this.short(value, 4000));
    }
    return error;
  }

  /** Masks before it cuts, so that the cut cannot leave half a password behind. */
  short(text: string, length: number): string {
    const masked = this.text(text.slice(0, length + 1000));
    return masked.length > length ? `${masked.slice(0, length)}…` : masked;
  }
}
