/** The commands of psql, mariadb and sqlite3 that we carry out. */
export type ClientCommand =
  | { readonly type: 'delimiter'; readonly text: string }
  | { readonly type: 'include'; readonly path: string; readonly besideScript: boolean }
  | { readonly type: 'restrict' | 'unrestrict'; readonly key: string }
  /** The line is SQL that the client sends without waiting for a delimiter. */
  | { readonly type: 'sql' }
  | Action;

/** The commands that concern the session, not the reading of the script. */
export type Action =
  | { readonly type: 'echo'; readonly text: string; readonly newline: boolean }
  | { readonly type: 'onErrorStop'; readonly stop: boolean }
  | { readonly type: 'connect'; readonly database?: string; readonly user?: string };

export const unquote = (text: string): string => /^(['"`])(.*)\1$/.exec(text)?.[2] ?? text;
