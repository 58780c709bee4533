// A loopback proxy that makes a server seem far away, and counts round trips.
// It has a thread of its own, so that it keeps running while its user waits for a child process.
import { once } from 'node:events';
import net from 'node:net';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

/** `delay` is added to each round trip, in milliseconds. */
export async function startProxy(url, delay) {
  const { hostname, port } = new URL(url);
  const counter = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(import.meta.filename, {
    workerData: { proxy: { hostname, port, delay, counter } },
    execArgv: [],
  });
  const [ownPort] = await once(worker, 'message');
  return {
    url: Object.assign(new URL(url), { hostname: '127.0.0.1', port: ownPort }).href,
    /** How often a client has had to wait for the server since the last call. */
    takeTrips: () => Atomics.exchange(counter, 0, 0),
    stop: () => worker.terminate(),
  };
}

function serve({ hostname, port, delay, counter }) {
  const later = (action) => (delay > 0 ? setTimeout(action, delay / 2) : action());
  const forward = (from, to) =>
    from
      .on('data', (bytes) => later(() => to.write(bytes)))
      .on('close', () => later(() => to.end()))
      .on('error', () => {});
  const proxy = net.createServer({ noDelay: true }, (client) => {
    const server = net.connect({ port, host: hostname, noDelay: true });
    let isWaiting = false;
    client.on('data', () => (isWaiting = true));
    server.on('data', () => {
      if (isWaiting) Atomics.add(counter, 0, 1);
      isWaiting = false;
    });
    forward(client, server);
    forward(server, client);
  });
  proxy.listen(0, '127.0.0.1', () => parentPort.postMessage(proxy.address().port));
}

if (!isMainThread && workerData?.proxy) serve(workerData.proxy);
