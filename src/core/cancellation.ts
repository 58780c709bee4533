import { setTimeout as sleep } from 'node:timers/promises';
import type { Fault } from './fault.ts';

/** Carries a reason to stop, such as a signal or a failed output, to whatever is being awaited. */
export class Cancellation {
  fault: Fault | undefined;
  private readonly listeners = new Set<(fault: Fault) => void>();

  raise(fault: Fault): void {
    if (this.fault) return;
    this.fault = fault;
    for (const listener of this.listeners) listener(fault);
  }

  check(): void {
    if (this.fault) throw this.fault;
  }

  /** Returns the function that stops listening. */
  listen(listener: (fault: Fault) => void): () => void {
    if (this.fault) listener(this.fault);
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Stops waiting for `work` when cancelled. Promise.race would leak a reaction with each call. */
  race<Result>(work: Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      work.then(resolve, reject).finally(this.listen(reject)).catch(reject);
    });
  }

  async sleep(ms: number): Promise<void> {
    const timer = new AbortController();
    await this.race(sleep(ms, undefined, { signal: timer.signal })).finally(() => timer.abort());
  }
}
