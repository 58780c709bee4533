import { Fault } from '../core/fault.ts';
import { formatDuration, log } from '../core/log.ts';
import type { Scope } from '../core/scope.ts';
import type { Reporter } from '../execute/reporter.ts';
import type { Script } from '../input/script.ts';
import type { HistoryOptions } from '../options/types.ts';
import { ownSqlFault } from '../session/driver-fault.ts';
import type { LiveSessions } from '../session/live-sessions.ts';
import type { RunContext } from '../session/run-context.ts';
import type { Session } from '../session/session.ts';
import type { HistoryRow, Lock } from '../sql/history-rules.ts';
import { type CheckedScript, checkScript } from './checksum.ts';
import { mayWriteForGood } from './non-transactional.ts';
import { ScriptRecorder } from './history-recorder.ts';
import { HistoryTable } from './history-table.ts';

const LOCK_POLL = 100;

/** Decides which scripts are due. Holds the lock, and the connection that it was taken on, for the whole run. */
export class History {
  private readonly home: Session;
  private table!: HistoryTable;

  private rows = new Map<string, HistoryRow>();
  private readonly labels = new Map<string, string>();

  constructor(
    private readonly options: Required<HistoryOptions>,
    private readonly sessions: LiveSessions,
    private readonly context: RunContext,
  ) {
    this.home = sessions.pin();
  }

  async open(scope: Scope): Promise<void> {
    const { dialect } = this.context;
    const { sender, target } = this.home;
    const rules = dialect.history;
    if (!rules)
      throw new Fault('INVALID_OPTIONS', '`history` needs a driver whose dialect is postgres, mysql or sqlite');
    try {
      const [name = '', schema] = this.options.table.split('.').reverse();
      this.table = new HistoryTable(await rules.locate(sender, name, schema), this.home, this.options.lockTimeout);
      const lock = rules.lock(sender, this.table.sql.name, (changes) =>
        this.sessions.connect({ ...target, ...changes }),
      );
      if (!target.readOnly) await this.acquire(scope, lock);
      const rows = await this.table.read();
      if (!rows && !target.readOnly) await this.table.create();
      this.rows = new Map(rows?.map((row) => [row.path, row]));
    } catch (error) {
      throw ownSqlFault(error, 'HISTORY_FAILED', dialect, `cannot use the history table ${this.options.table}: `);
    }
    // Even if the script is no longer among the files, later ones may build on it.
    const unfinished = [...this.rows.values()].find(({ status, kind }) => status === 'partial' && kind === 'once');
    if (unfinished) throw this.partialFault(unfinished);
  }

  async enter(scope: Scope, script: Script, reporter: Reporter): Promise<ScriptRecorder> {
    const { settings, cancellation } = this.context;
    // macOS and Linux may spell an accented name differently.
    const path = script.name.normalize('NFC');
    const twin = this.labels.get(path);
    if (twin !== undefined) {
      throw new Fault('HISTORY_DUPLICATE', `two scripts have the relative path ${path}: ${twin} and ${script.label}`, {
        hint: 'The history tells scripts apart by that path. Rename one, or give gulp.src() a `base` above both.',
      });
    }
    this.labels.set(path, script.label);

    const checked = await checkScript(
      scope,
      script,
      settings.encoding,
      (message) => reporter.warning(message, { file: script.label }),
      cancellation,
    );
    const earlier = this.rows.get(path);
    const entry = new ScriptRecorder(
      checked,
      path,
      earlier,
      this.table,
      () => this.sessions.current === this.home,
      () => mayWriteForGood(checked.script, this.sessions.current.watcher.nonTransactional, settings),
      this.context,
    );
    const objection = earlier && this.objectionTo(checked, earlier);

    if (objection) throw objection;
    return entry;
  }

  private async acquire(scope: Scope, lock: Lock): Promise<void> {
    const { lockTimeout, table } = this.options;
    const deadline = performance.now() + lockTimeout;
    for (let isFirst = true; !(await lock.tryAcquire()); isFirst = false) {
      if (performance.now() >= deadline) {
        throw new Fault(
          'HISTORY_LOCKED',
          `another build still holds the lock on ${table} after ${formatDuration(lockTimeout)}`,
          {
            hint: 'Run again when it has finished, or raise `history.lockTimeout`.',
          },
        );
      }
      if (isFirst)
        log.info(`Waiting up to ${formatDuration(lockTimeout)} for another build to release the lock on ${table}`);
      await this.context.cancellation.sleep(LOCK_POLL);
    }
    // A server frees its lock with the connection, but only some time after we have closed it.
    scope.defer(async () => {
      const giveUp = new Promise((resolve) => setTimeout(resolve, 2000).unref());
      await Promise.race([lock.release().catch(() => undefined), giveUp]);
    });
  }

  private objectionTo({ script, checksum, isRepeatable }: CheckedScript, earlier: HistoryRow): Fault | undefined {
    if (earlier.checksum === checksum) return earlier.status === 'partial' ? this.partialFault(earlier) : undefined;
    if (isRepeatable) return undefined;
    const fault = new Fault('HISTORY_EDITED', 'this script was edited after it was run', {
      file: script.label,
      hint: 'Restore it and put the change in a new script, or make its first line `-- sql-exec: repeatable`.',
    });
    fault.notes.push(`To accept the edit without running it: ${this.table.sql.update(earlier.path, { checksum })};`);
    return fault;
  }

  private partialFault({ path, committedLine, kind }: HistoryRow): Fault {
    const extent =
      committedLine === undefined
        ? 'part of its work may be committed'
        : `its work up to line ${committedLine} is committed`;
    const fault = new Fault(
      'HISTORY_PARTIAL',
      `this script failed or was interrupted in an earlier run, and ${extent}`,
      { file: path },
    );
    fault.notes.push(
      `Either undo that work by hand, and have the script run again: ${this.table.sql.delete(path)};`,
      `Or finish it by hand, and mark it as run: ${this.table.sql.update(path, { status: 'applied' })};`,
      ...(kind === 'repeatable' ? ['As it is repeatable, it also runs again once you change it.'] : []),
    );
    return fault;
  }
}
