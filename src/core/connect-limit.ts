/** Gives up on a connection after `ms`, 0 being never, and closes it if it comes later. */
export async function withinConnectLimit<Opened extends { close(): unknown }>(
  connecting: Promise<Opened>,
  ms: number,
): Promise<Opened> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    const error = Object.assign(new Error(`timed out after ${ms} ms (connectTimeout)`), { code: 'ETIMEDOUT' });
    if (ms > 0) timer = setTimeout(reject, ms, error);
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
