interface Closable {
  close(): unknown;
}

/** Takes a connection that has logged in but is not ready yet, so that it can be closed if it never is. */
export type NoteStarting = (connection: Closable) => void;

/** Gives up on a connection after `ms`, 0 being never, and closes it if it comes later. */
export async function withinConnectLimit<Opened extends Closable>(
  connect: (noteStarting: NoteStarting) => Promise<Opened>,
  ms: number,
): Promise<Opened> {
  let starting: Closable | undefined;
  const connecting = connect((connection) => (starting = connection));
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    const error = Object.assign(new Error(`timed out after ${ms} ms (connectTimeout)`), { code: 'ETIMEDOUT' });
    const giveUp = (): void => {
      reject(error);
      Promise.resolve(starting?.close()).catch(() => undefined);
    };
    if (ms > 0) timer = setTimeout(giveUp, ms);
  });
  try {
    return await Promise.race([connecting, late]);
  } catch (error) {
    connecting.then((opened) => opened.close()).catch(() => undefined);
    throw error;
  } finally {
    clearTimeout(timer);
  }
}
