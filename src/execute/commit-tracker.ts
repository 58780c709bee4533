import type { Fault, Place } from '../core/fault.ts';

/** Knows which of a script's work is committed, so that no error claims more of a rollback than happened. */
export class CommitTracker {
  private firstPending: Place | undefined;
  private lastPending: Place | undefined;
  private committed: { through: Place; at: Place | undefined; isCertain: boolean } | undefined;

  constructor(private readonly file: string) {}

  get hasPending(): boolean {
    return this.lastPending !== undefined;
  }

  get lastWork(): Place | undefined {
    return this.lastPending;
  }

  get committedThrough(): Place | undefined {
    const through = this.committed?.through;
    return through && { file: through.file, line: through.line };
  }

  add(work: Place): void {
    this.firstPending ??= work;
    this.lastPending = work;
  }

  /** `at` is the statement that caused the commit. */
  commit(at?: Place): void {
    if (this.lastPending) this.committed = { through: this.lastPending, at, isCertain: true };
    this.forget();
  }

  mayHaveCommitted(through: Place): void {
    this.committed = { through, at: undefined, isCertain: false };
  }

  forget(): void {
    this.firstPending = this.lastPending = undefined;
  }

  /** The database threw away more than the failing statement. */
  noteUndone(fault: Fault): void {
    const { firstPending, lastPending } = this;
    if (firstPending && lastPending) {
      const range =
        firstPending === lastPending
          ? `at ${this.name(firstPending)}`
          : `from ${this.name(firstPending)} to ${this.name(lastPending)}`;
      fault.notes.push(`The whole transaction was rolled back, which also undid the work ${range}.`);
    }
    this.forget();
  }

  /** Says what is left of a script that has failed. */
  noteAftermath(fault: Fault, autocommit: boolean): void {
    const { committed } = this;
    fault.details.committedThrough = this.committedThrough;
    if (!committed) {
      // Under autocommit there was nothing to roll back, and a query's side effects would stay.
      if (!autocommit || this.hasPending) fault.notes.push('The script was rolled back.');
      return;
    }
    const { through, at, isCertain } = committed;
    const where = at && at !== through ? ` (by the commit at ${this.name(at)})` : '';
    const state = isCertain ? 'stays committed' : 'may stay committed';
    fault.notes.push(
      `The script's work up to ${this.name(through)} ${state}${where}.${this.hasPending && isCertain ? ' Later work was undone.' : ''}`,
    );
  }

  private name({ file, line }: Place): string {
    return file === this.file ? `line ${line}` : `line ${line} of ${file}`;
  }
}
