import type * as Pg from 'pg';
import { codeOf, Fault, messageOf } from '../../core/fault.ts';
import type { Connection, ConnectionSettings, Driver, DriverError } from '../../driver/driver.ts';
import { Parameters } from '../parameters.ts';
import { connectByPlan, planTls, type Tls } from '../tls.ts';
import { checkInternals, wireOf } from './pg-internals.ts';
import { PostgresConnection } from './postgres-connection.ts';

const STARTING = new Set(['57P03', '53300', '57P01']);

function clientConfig(settings: ConnectionSettings, parameters: Parameters): Pg.ClientConfig {
  const schema = parameters.take('currentSchema', 'search_path', 'schema');
  const options = [parameters.take('options'), schema && `-c search_path=${schema.replace(/[\\ ]/g, '\\$&')}`].filter(
    Boolean,
  );
  const seconds = parameters.takeNumber('connect_timeout');
  return {
    host: parameters.take('host') ?? settings.host,
    port: parameters.takeNumber('port') ?? settings.port,
    database: settings.database,
    user: settings.user,
    password: settings.password,
    options: options.join(' ') || undefined,
    application_name: parameters.take('application_name'),
    fallback_application_name: 'gulp-sql-exec',
    connectionTimeoutMillis: seconds === undefined ? settings.connectTimeout : seconds * 1000,
    keepAlive: true,
  };
}

/** `connectionProperties`, with those mapped or refused that would break the way in which we talk to the server. */
function clientProperties(given: Record<string, unknown>): Record<string, unknown> {
  const { query_timeout: timeout, ...properties } = given;
  if (properties.replication) throw new Fault('INVALID_OPTIONS', 'connectionProperties.replication is not supported');
  // pg's timer would only stop waiting, while the statement ran on. The server's cancels it.
  if (timeout) properties.statement_timeout ??= timeout;
  // The plugin pipelines by itself, as `batchSize` says.
  return { ...properties, pipeline: false };
}

const sslOf = (tls: Tls | undefined): Pg.ClientConfig['ssl'] =>
  tls ? { ...tls.options, ...(tls.checksName ? {} : { checkServerIdentity: () => undefined }) } : false;

export function connectorFor(pg: typeof Pg): Driver['connect'] {
  checkInternals(pg);
  return (settings) => connect(pg, settings);
}

async function connect(pg: typeof Pg, settings: ConnectionSettings): Promise<Connection> {
  const parameters = new Parameters(settings);
  const config = clientConfig(settings, parameters);
  const plan = planTls(parameters, {
    mode: process.env.PGSSLMODE || undefined,
    rootCert: process.env.PGSSLROOTCERT || undefined,
  });
  parameters.reportUnread();
  const properties = clientProperties(parameters.properties);

  const open = async (tls: Tls | undefined): Promise<Pg.Client> => {
    const client = new pg.Client({ ...config, ssl: sslOf(tls), ...properties });
    client.on('error', () => undefined);
    try {
      await client.connect();
      return client;
    } catch (error) {
      wireOf(client).stream.destroy();
      const retryable =
        STARTING.has(codeOf(error) ?? '') || /Connection terminated|timeout expired/.test(messageOf(error));
      throw Object.assign(error as DriverError, { retryable, database: client.database });
    }
  };
  const isMismatch = (error: unknown): boolean =>
    /does not support SSL|no encryption|SSL off|SSL encryption/.test(messageOf(error));
  const { client } = await connectByPlan(plan, open, isMismatch);
  return new PostgresConnection(client).start();
}
