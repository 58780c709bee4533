// Command lines for the databases' own clients: the tests' oracle and the benchmark's peer.
import { findProgram } from './programs.js';

// On loopback TLS is left off, as its handshake would be most of a short command's time.
function psqlUrl(url) {
  return url.includes('@127.0.0.1:') && !url.includes('?') ? `${url}?sslmode=disable` : url;
}

function mariadbLogin(url) {
  const { hostname, port, username, password } = new URL(url);
  const login = [`-h${hostname}`, `-P${port || 3306}`, `-u${decodeURIComponent(username)}`];
  return [
    '--no-defaults',
    ...login,
    `--password=${decodeURIComponent(password)}`,
    '--default-character-set=utf8mb4',
    ...(hostname === '127.0.0.1' ? ['--skip-ssl'] : []),
  ];
}

const mariadbDatabase = (url) => [new URL(url).pathname.slice(1)].filter(Boolean);
const sqliteFile = (url) => url.replace(/^sqlite:/, '');

/** Each gives a program and its arguments. `client` reads SQL from stdin and stops at an error. */
export const CLIENTS = {
  pg: {
    programs: ['psql', 'pg_dump'],
    client: (url, ...flags) => [findProgram('psql'), ['-XqAt', '-v', 'ON_ERROR_STOP=1', ...flags, psqlUrl(url)]],
    dump: (url, ...flags) => [findProgram('pg_dump'), [...flags, psqlUrl(url)]],
  },
  mysql: {
    programs: ['mariadb', 'mariadb-dump'],
    client: (url, ...flags) => [
      findProgram('mariadb'),
      [...mariadbLogin(url), '-NBr', ...flags, ...mariadbDatabase(url)],
    ],
    dump: (url, ...flags) => [
      findProgram('mariadb-dump'),
      [...mariadbLogin(url), '--skip-dump-date', ...flags, ...mariadbDatabase(url)],
    ],
  },
  sqlite: {
    programs: ['sqlite3'],
    client: (url, ...flags) => [findProgram('sqlite3'), ['-bail', '-cmd', '.timeout 5000', ...flags, sqliteFile(url)]],
    dump: (url) => [findProgram('sqlite3'), [sqliteFile(url), '.dump']],
  },
};
