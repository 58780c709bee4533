import net from 'node:net';
import type * as Mysql from 'mysql2';
import { codeOf, Fault, messageOf } from '../../core/fault.ts';
import type { Connection, ConnectionSettings, Driver, DriverError } from '../../driver/driver.ts';
import { Parameters } from '../parameters.ts';
import { connectByPlan, planTls, type Tls } from '../tls.ts';
import { MysqlConnection } from './mysql-connection.ts';
import { Wire } from './mysql-wire.ts';
import { checkInternals } from './mysql2-internals.ts';

/** As the native client has them. Routines would store IGNORE_SPACE in their sql_mode, and FOUND_ROWS changes ROW_COUNT(). */
const NATIVE_FLAGS = ['-IGNORE_SPACE', '-FOUND_ROWS'];
const STARTING = new Set(['PROTOCOL_CONNECTION_LOST', 'ER_CON_COUNT_ERROR', 'ER_SERVER_SHUTDOWN']);

/** The server insists on TLS, has none, or will not take a password without it. */
const isMismatch = (error: unknown): boolean =>
  codeOf(error) === 'HANDSHAKE_NO_SSL_SUPPORT' || /insecure transport|allowPublicKeyRetrieval/.test(messageOf(error));

function openSocket({ host = 'localhost', port = 3306, socketPath }: Mysql.ConnectionOptions): net.Socket {
  // With no buffer to fill, a paused socket stops reading at once.
  const options = { noDelay: true, keepAlive: true, readableHighWaterMark: 1 };
  const socket = net.connect(socketPath ? { ...options, path: socketPath } : { ...options, host, port });
  // For an IP address mysql2 would check the certificate against "localhost". Node's TLS reads the name from `_host`.
  return Object.assign(socket, { _host: host });
}

export function connectorFor(mysql: typeof Mysql): Driver['connect'] {
  checkInternals(mysql);
  return (settings) => connect(mysql, settings);
}

async function connect(mysql: typeof Mysql, settings: ConnectionSettings): Promise<Connection> {
  const parameters = new Parameters(settings);
  const config = {
    host: settings.host,
    port: settings.port,
    socketPath: parameters.take('socket', 'socketPath', 'localSocket'),
    database: settings.database,
    user: settings.user,
    password: settings.password,
    connectTimeout: parameters.takeNumber('connectTimeout') ?? settings.connectTimeout,
    allowPublicKeyRetrieval: parameters.takeFlag('allowPublicKeyRetrieval'),
    charset: 'UTF8MB4_GENERAL_CI',

    trace: false,
  };
  const plan = planTls(parameters);
  parameters.reportUnread();
  const { flags: givenFlags = [], ...properties } = parameters.properties;
  if (properties.queryFormat)
    throw new Fault('INVALID_OPTIONS', 'connectionProperties.queryFormat is not supported: use `properties`');
  const flags = [...NATIVE_FLAGS, ...String(givenFlags).split(',').filter(Boolean)];

  const open = (tls: Tls | undefined): Promise<Wire> =>
    new Promise((resolve, reject) => {
      const ssl = tls && { ...tls.options, verifyIdentity: tls.checksName };
      const options = { ...config, ssl, ...properties, flags, multipleStatements: true };
      const client = mysql.createConnection({ stream: () => openSocket(options), ...options });
      client.on('error', () => undefined);
      client.connect((error) => {
        if (!error) return resolve(new Wire(client));
        client.destroy();
        reject(Object.assign<DriverError, object>(error, { retryable: STARTING.has(error.code) }));
      });
    });
  const { client, reconnect } = await connectByPlan(plan, open, isMismatch);
  return new MysqlConnection(client, reconnect).start();
}
