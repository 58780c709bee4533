// All that we use of mysql2 beyond its documented interface is in this file.
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type * as Mysql from 'mysql2';
import { unbindFromDomain } from '../domain.ts';
import type { DriverError, Value } from '../../driver/driver.ts';
import { RowReader } from './mysql-rows.ts';

const UTF8MB4 = 45;
const CONNECTION_ENDED = new Set([1053, 1153, 1927, 4031]);

interface Packet {
  readonly buffer: Buffer;
  readonly offset: number;
  length(): number;
  peekByte(): number;
  isError(): boolean;
  isEOF(): boolean;
  eofWarningCount(): number;
  eofStatusFlags(): number;
}

type PacketClass = new (id: number, buffer: Buffer, start: number, end: number) => Packet;

interface Command {
  execute(packet: Packet | undefined, connection: unknown): boolean;
}

/** How the server ends a statement's answer. */
export interface Ending {
  readonly affectedRows?: number;
  readonly warningStatus: number;
  readonly serverStatus: number;
}

export interface Listener {
  fields?(fields: Mysql.FieldPacket[]): void;
  row?(values: Value[]): Promise<void> | undefined;
  ending?(ending: Ending): void;
  /** False passes over a result set unparsed. Never say so of the last one. */
  wantsRows?(): boolean;
  /** True lets answers pile up for a moment. Waking us for each one slows the server by a fifth. */
  isFarFromDone?(): boolean;
  infile?(path: string): NodeJS.ReadableStream;
}

/** Sends text or bytes, and hands back every part of the answer with its values unparsed. */
export class Wire {
  /** The text of the query about to be written, where it is given as bytes. */
  private payload: Uint8Array | undefined;
  private lost: DriverError | undefined;
  private abandon: (() => void) | undefined;

  constructor(private readonly client: Mysql.Connection) {
    // mysql2 would follow SET NAMES and recode what we send. We have chosen the bytes already.
    Object.defineProperty(client.config, 'charsetNumber', { get: () => UTF8MB4, set: () => undefined });
    client.on('error', (error: Error) => this.lose(error));
    this.interceptQueries();
    this.socket.unref();
  }

  get threadId(): number {
    return this.client.threadId;
  }

  private get socket(): Socket {
    return (this.client as unknown as { stream: Socket }).stream;
  }

  /** The socket keeps the process alive only while an answer is due. */
  async send(text: string | Uint8Array, listener: Listener = {}): Promise<void> {
    let failure: DriverError | undefined;
    if (!this.lost) {
      this.socket.ref();
      await new Promise<void>((finish) => {
        this.abandon = finish;
        this.query(text, listener)
          .on('error', (error) => {
            failure = error;
            if (error.fatal || CONNECTION_ENDED.has(error.errno ?? 0)) this.lose(error);
          })
          .on('end', finish);
      });
      this.abandon = undefined;
      this.socket.unref();
    }
    if (this.lost) throw Object.assign(failure ?? this.lost, { connectionLost: true });
    if (failure) throw failure;
  }

  async rows(sql: string): Promise<Value[][]> {
    const rows: Value[][] = [];
    await this.send(sql, { row: (values) => void rows.push(values) });
    return rows;
  }

  async close(): Promise<void> {
    const { socket } = this;
    if (!this.lost && !this.abandon && !socket.destroyed) {
      // A server that has stopped answering would never confirm.
      const timer = setTimeout(() => socket.destroy(), 2000);
      socket.resume();
      await new Promise((closed) => {
        socket.once('close', closed);
        this.client.end(() => undefined);
      });
      clearTimeout(timer);
    }
    this.lose(new Error('the connection was closed'));
    this.client.destroy();
    socket.destroy();
  }

  private query(text: string | Uint8Array, listener: Listener): Mysql.Query {
    this.payload = typeof text === 'string' ? undefined : text;
    const query = this.client.query({
      sql: typeof text === 'string' ? text : '',
      rowsAsArray: true,
      nestTables: false,
      namedPlaceholders: false,
      infileStreamFactory: listener.infile?.bind(listener) as Mysql.QueryOptions['infileStreamFactory'],
    });
    unbindFromDomain(query);
    query.on('result', (ending) => listener.ending?.(ending as Ending));
    this.interceptResultSets(query, listener);
    return query;
  }

  /** mysql2 takes only strings, and scans each one twice. So it writes an empty query, and we add the bytes. */
  private interceptQueries(): void {
    const client = this.client as unknown as { writePacket(packet: Packet): void };
    const write = client.writePacket.bind(client);
    client.writePacket = (packet) => {
      const { payload } = this;
      this.payload = undefined;
      if (!payload) return write(packet);
      const whole = Buffer.concat([packet.buffer.subarray(0, packet.length()), payload]);
      write(
        Object.assign(new (packet.constructor as PacketClass)(0, whole, 0, whole.length), { offset: whole.length }),
      );
    };
  }

  /** mysql2 would round floats, and tells nobody of the warning count and the status that end a result set. */
  private interceptResultSets(query: Mysql.Query, listener: Listener): void {
    let rows: RowReader | undefined;
    // One EOF packet ends a result set's columns, the next one its rows.
    let endsToCome = 0;
    let endsToSkip = 0;
    query.on('fields', (fields: Mysql.FieldPacket[] | undefined) => {
      if (!fields) return;
      rows = new RowReader(fields);
      endsToCome = 2;
      listener.fields?.(fields);
    });

    const command = query as unknown as Command;
    const execute = command.execute.bind(command);
    command.execute = (packet, connection) => {
      if (listener.isFarFromDone?.() && !this.socket.isPaused()) this.holdUntil(sleep(1));
      if (!packet || packet.isError()) return execute(packet, connection);
      if (endsToCome === 0) {
        // Anything but an OK packet starts a result set.
        if (endsToSkip === 0 && packet.peekByte() !== 0 && listener.wantsRows?.() === false) endsToSkip = 2;
        if (endsToSkip === 0) return execute(packet, connection);
        if (packet.isEOF()) endsToSkip--;
        return false;
      }
      if (!packet.isEOF()) {
        if (rows) this.holdUntil(listener.row?.(rows.read(packet.buffer, packet.offset)));
        return false;
      }
      if (--endsToCome === 0)
        listener.ending?.({ warningStatus: packet.eofWarningCount(), serverStatus: packet.eofStatusFlags() });
      return execute(packet, connection);
    };
  }

  private holdUntil(ready: Promise<void> | undefined): void {
    if (!ready || this.socket.isPaused()) return;
    const { socket } = this;
    socket.pause();
    void ready.then(() => socket.resume());
  }

  private lose(error: Error): void {
    this.lost ??= error;
    this.abandon?.();
  }
}
