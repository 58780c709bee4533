/** Sends the plugin's own SQL on a connection. */
export interface SqlSender {
  run(sql: string): Promise<void>;
  rows(sql: string): Promise<(string | null)[][]>;
}
