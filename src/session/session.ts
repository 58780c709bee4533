import type { Dialect, SessionWatcher } from '../sql/dialect.ts';
import type { SqlSender } from '../sql/sql-sender.ts';
import type { Connection, ConnectionSettings } from '../driver/driver.ts';

/** A connection, and what we know of its state. */
export interface Session {
  readonly connection: Connection;
  readonly target: ConnectionSettings;
  readonly sender: SqlSender;
  readonly watcher: SessionWatcher;
}

/** The run's connection, which a script's \connect replaces. */
export interface Sessions {
  readonly current: Session;
  switchTo(database: string | undefined, user: string | undefined): Promise<void>;
}

export function senderOn(connection: Connection): SqlSender {
  return {
    async run(sql) {
      await connection.execute({ sql, kind: 'other' });
    },
    async rows(sql) {
      const rows: (string | null)[][] = [];
      await connection.execute(
        { sql, kind: /^\s*select/i.test(sql) ? 'query' : 'other' },
        {
          columns: () => undefined,
          row: (values) =>
            void rows.push(
              values.map((value) => (value instanceof Uint8Array ? Buffer.from(value).toString() : value)),
            ),
          raw: () => undefined,
        },
      );
      return rows;
    },
  };
}

/** For when there is no server to ask. */
export function guessingWatcher(dialect: Dialect, initial = dialect.defaultMode): SessionWatcher {
  let mode = initial;
  return {
    get mode() {
      return mode;
    },
    afterStatement({ sql, kind }) {
      if (kind === 'other') mode = dialect.guessMode?.(sql, mode) ?? mode;
      return Promise.resolve();
    },
    afterScript() {
      mode = { ...mode, charset: initial.charset };
      return Promise.resolve();
    },
  };
}
