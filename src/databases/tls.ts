import { readFileSync } from 'node:fs';
import { Fault, messageOf } from '../core/fault.ts';
import type { Parameters } from './parameters.ts';

type Mode = 'disable' | 'allow' | 'prefer' | 'require' | 'verify-ca' | 'verify-full';

/** PostgreSQL's, MySQL's and MariaDB's names, by their letters. */
const MODES = new Map<string, Mode>(
  Object.entries({
    disable: 'disable',
    disabled: 'disable',
    allow: 'allow',
    prefer: 'prefer',
    preferred: 'prefer',
    require: 'require',
    required: 'require',
    trust: 'require',
    noverify: 'require',
    verifyca: 'verify-ca',
    verifyfull: 'verify-full',
    verifyidentity: 'verify-full',
  } as const),
);

export interface Tls {
  readonly checksName: boolean;
  readonly options: { rejectUnauthorized: boolean; ca?: Buffer; cert?: Buffer; key?: Buffer; passphrase?: string };
}

export interface TlsPlan {
  /** What to try, in order. Undefined is a plain connection. */
  readonly attempts: readonly (Tls | undefined)[];
}

function readPem(file: string | undefined): Buffer | undefined {
  try {
    return file === undefined || file === 'system' ? undefined : readFileSync(file);
  } catch (error) {
    throw new Fault('INVALID_OPTIONS', `cannot read a TLS file that the URL names: ${messageOf(error)}`);
  }
}

interface TlsFlags {
  readonly isRequested: boolean;
  readonly isRefused: boolean;
  readonly verifies: boolean | undefined;
  /** ssl=true checks the certificate in pg and in pgJDBC; useSSL=true does not in Connector/J. */
  readonly impliesVerifying: boolean;
}

/** The settings other than sslmode that ask for TLS or turn it down. */
function readFlags(parameters: Parameters): TlsFlags {
  const ssl = parameters.takeFlag('ssl');
  const useSsl = parameters.takeFlag('useSSL');
  const requireSsl = parameters.takeFlag('requireSSL');
  const trusts = parameters.takeFlag('trustServerCertificate');
  const verifies =
    parameters.takeFlag('verifyServerCertificate', 'ssl-verify-server-cert') ??
    (trusts === undefined ? undefined : !trusts);
  const isRequested = [ssl, useSsl, requireSsl, verifies].includes(true);
  const isRefused = !isRequested && (ssl === false || useSsl === false);
  return { isRequested, isRefused, verifies, impliesVerifying: (verifies ?? ssl) === true };
}

const isOptional = (mode: Mode): boolean => mode === 'disable' || mode === 'allow' || mode === 'prefer';

function readMode(parameters: Parameters, fallback: string | undefined, hasFiles: boolean): Mode {
  const { isRequested, isRefused, verifies, impliesVerifying } = readFlags(parameters);
  const name = parameters.take('sslmode') ?? (isRequested || isRefused ? undefined : fallback);
  if (name === undefined) {
    if (impliesVerifying) return 'verify-full';
    return isRefused ? 'disable' : isRequested || hasFiles ? 'require' : 'allow';
  }
  const mode = MODES.get(name.toLowerCase().replace(/[-_]/g, ''));
  if (!mode) throw new Fault('INVALID_OPTIONS', `sslmode must be one of ${[...new Set(MODES.values())].join(', ')}`);
  if (isRequested && isOptional(mode)) {
    throw new Fault('INVALID_OPTIONS', `the URL asks for TLS, and its sslmode=${name} does not`);
  }
  return verifies && mode === 'require' ? 'verify-full' : mode;
}

/** Each mode means what it does in psql. Without one, TLS is used only if the server insists. */
export function planTls(parameters: Parameters, environment: { mode?: string; rootCert?: string } = {}): TlsPlan {
  const rootCert = parameters.take('sslrootcert', 'ssl-ca', 'serverSslCert');
  const ca = readPem(rootCert ?? environment.rootCert);
  const [cert, key] = [readPem(parameters.take('sslcert')), readPem(parameters.take('sslkey'))];
  const mode = readMode(parameters, environment.mode, Boolean(rootCert ?? cert));
  const tls: Tls = {
    checksName: mode === 'verify-full' || rootCert === 'system',
    options: {
      rejectUnauthorized: mode.startsWith('verify') || (mode === 'require' && Boolean(rootCert ?? ca)),
      ca,
      cert,
      key,
      passphrase: parameters.take('sslpassword'),
    },
  };
  if (!isOptional(mode) && 'ssl' in parameters.properties && !parameters.properties.ssl) {
    throw new Fault('INVALID_OPTIONS', 'the URL asks for TLS, and connectionProperties.ssl turns it off');
  }
  if (mode === 'disable') return { attempts: [undefined] };
  return { attempts: mode === 'allow' ? [undefined, tls] : mode === 'prefer' ? [tls, undefined] : [tls] };
}

/** `isMismatch` tells an error that only says that the server wants the other kind of connection. */
export async function connectByPlan<Client>(
  { attempts: [first, ...others] }: TlsPlan,
  connect: (tls: Tls | undefined) => Promise<Client>,
  isMismatch: (error: unknown) => boolean,
): Promise<{ client: Client; reconnect: () => Promise<Client> }> {
  const using = async (tls: Tls | undefined): Promise<{ client: Client; reconnect: () => Promise<Client> }> => ({
    client: await connect(tls),
    reconnect: () => connect(tls),
  });
  try {
    return await using(first);
  } catch (error) {
    if (others.length === 0 || !isMismatch(error)) throw error;
    return using(others[0]).catch((second: unknown) => {
      throw first === undefined && isMismatch(second) ? error : second;
    });
  }
}
