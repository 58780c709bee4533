import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from '../driver/driver.ts';
import { Fault } from '../core/fault.ts';
import type { Cancellation } from '../core/cancellation.ts';

const CANCEL_PATIENCE = 5000;
const CANCEL_INTERVAL = 250;

export interface Supervised<Result> {
  /** The work may have succeeded even though it was told to stop. */
  result?: Result;
  error?: unknown;
  /** Why it was told to stop. */
  cancelReason?: Fault;
}

/** A request to cancel does nothing if it arrives before the statement, so it is repeated. */
async function cancelUntil(connection: Connection, finished: Promise<void>): Promise<boolean> {
  const deadline = performance.now() + CANCEL_PATIENCE;
  const within = (ms: number, work: Promise<unknown>): Promise<boolean> =>
    Promise.race([work.then(() => true), sleep(ms, false, { ref: false })]);
  while (connection.cancel && performance.now() < deadline) {
    await within(
      CANCEL_PATIENCE,
      connection.cancel().catch(() => undefined),
    );
    if (await within(CANCEL_INTERVAL, finished)) return true;
  }
  return within(CANCEL_INTERVAL, finished);
}

/** Waits for work in the database, and cancels it there when the run is cancelled or after `timeout`. */
export function supervise<Result>(
  work: Promise<Result>,
  connection: Connection,
  cancellation: Cancellation,
  timeout = 0,
): Promise<Supervised<Result>> {
  return new Promise((resolve) => {
    const state: Supervised<Result> = {};
    const finished = work.then(
      // A driver in plain JavaScript may resolve to nothing.
      (result) => void (state.result = result ?? ({} as Result)),
      (error: unknown) => void (state.error = error ?? new Error('the driver failed and gave no reason')),
    );
    const stop = (cancelReason: Fault): void => {
      if (state.cancelReason) return;
      state.cancelReason = cancelReason;
      // Waiting for the request keeps it from hitting the next statement.
      void cancelUntil(connection, finished).then((hasStopped) => {
        const error = Object.assign(new Error('the statement could not be cancelled'), { connectionLost: true });
        finish(hasStopped ? state : { cancelReason, error });
      });
    };
    const timedOut = (): void =>
      stop(
        new Fault(
          'STATEMENT_TIMEOUT',
          `the statement timed out after ${timeout} ms (statementTimeout) and was cancelled`,
        ),
      );
    const timer = timeout > 0 ? setTimeout(timedOut, timeout) : undefined;
    const stopListening = cancellation.listen(stop);
    function finish(outcome: Supervised<Result>): void {
      clearTimeout(timer);
      stopListening();
      resolve(outcome);
    }
    void finished.then(() => state.cancelReason ?? finish(state));
  });
}
