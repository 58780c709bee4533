// Starts the servers that the environment does not name, runs ava with this command's arguments, and stops them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { ensurePackages, installCommand } from './programs.js';
import { startMariadb, startPostgres } from './servers.js';

const SERVERS = [
  {
    name: 'PostgreSQL',
    prefix: 'TEST_POSTGRES',
    server: 'postgresql',
    client: 'postgresql-client',
    start: startPostgres,
  },
  { name: 'MariaDB', prefix: 'TEST_MYSQL', server: 'mariadb-server', client: 'mariadb-client', start: startMariadb },
];

const env = { ...process.env };
const toStart = SERVERS.filter(({ prefix }) => !env[`${prefix}_URL`]);
const missing = ensurePackages([
  'sqlite3',
  'openssl',
  'pgbouncer',
  ...SERVERS.map(({ client }) => client),
  ...toStart.map(({ server }) => server),
]);
const canStart = ({ server, client }) => !missing.includes(server) && !missing.includes(client);

let ava;
let isInterrupted = false;
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    isInterrupted = true;
    ava?.kill('SIGINT');
  });
}

const running = [];
try {
  for (const { prefix, start } of toStart.filter(canStart)) {
    const server = await start({ tls: !missing.includes('openssl') });
    running.push(server);
    env[`${prefix}_URL`] = server.url;
    env[`${prefix}_IS_THROWAWAY`] = 'true';
    if (server.certificate) env[`${prefix}_CERT`] = server.certificate;
  }
  if (isInterrupted) throw new Error('Interrupted');
  ava = spawn(process.execPath, ['node_modules/ava/entrypoints/cli.mjs', ...process.argv.slice(2)], {
    stdio: 'inherit',
    env,
  });
  const [code] = await once(ava, 'exit');
  process.exitCode = code ?? 1;
} finally {
  await Promise.all(running.map(({ stop }) => stop()));
}

if (missing.length > 0) {
  const absent = toStart.filter((server) => !canStart(server)).map(({ name }) => `all tests on ${name}`);
  console.error(`\nSkipped ${[...absent, `the tests that need a program from ${missing.join(', ')}`].join(', and ')}.`);
  console.error(`This brings them: ${installCommand(missing)}`);
  if (env.CI) process.exitCode = 1;
}
