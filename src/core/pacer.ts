import { setImmediate as nextTurn } from 'node:timers/promises';

/** In milliseconds. */
const TIME_SLICE = 20;

/** Awaiting data that is already in memory never lets the event loop turn. Such a loop calls `pace`. */
export class Pacer {
  private turnStart = performance.now();

  async pace(): Promise<void> {
    if (performance.now() - this.turnStart < TIME_SLICE) return;
    await nextTurn();
    this.turnStart = performance.now();
  }
}
