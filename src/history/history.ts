import type { Lock } from '../sql/dialect.ts';
import { Fault } from '../core/fault.ts';
import type { RunContext } from '../execute/context.ts';
import { driverFault } from '../execute/statement-fault.ts';
import type { LiveSessions } from '../session/live-sessions.ts';
import type { Session } from '../session/session.ts';
import type { Reporter } from '../execute/reporter.ts';
import type { Script } from '../input/script.ts';
import { formatDuration, log } from '../core/log.ts';
import type { HistoryOptions } from '../options/types.ts';
import { type CheckedScript, checkScript } from './checksum.ts';
import { ScriptRecorder } from './history-recorder.ts';
import { type HistoryRow, HistoryTable } from './history-table.ts';

const LOCK_POLL = 100;

/** Decides which scripts are due. Holds the lock, and the connection that it was taken on, for the whole run. */
export class History {
  private readonly home: Session;
  private table!: HistoryTable;
  private lock: Lock | undefined;
  private rows = new Map<string, HistoryRow>();
  private readonly labels = new Map<string, string>();

  constructor(
    private readonly options: Required<HistoryOptions>,
    private readonly sessions: LiveSessions,
    private readonly context: RunContext,
  ) {
    this.home = sessions.current;
  }

  async open(): Promise<void> {
    const { dialect, settings } = this.context;
    const { sender, target } = this.home;
    const rules = dialect.history;
    if (!rules)
      throw new Fault('INVALID_OPTIONS', '`history` needs a driver whose dialect is postgres, mysql or sqlite');
    try {
      const [name = '', schema] = this.options.table.split('.').reverse();
      const location = await rules.locate(sender, name, schema);
      this.table = new HistoryTable(location, rules, sender);
      if (!settings.dryRun)
        await this.acquire(
          rules.lock(sender, location.name, (changes) => this.sessions.connect({ ...target, ...changes })),
        );
      if (await location.exists()) this.rows = new Map((await this.table.read()).map((row) => [row.path, row]));
      else if (!settings.dryRun) await this.table.create();
      // onConnect may have turned MySQL's autocommit off, and the reading must not stay open.
      if (dialect.transactions.setAutocommit) await sender.run('COMMIT');
    } catch (error) {
      throw driverFault(error, 'HISTORY_FAILED', this.context, `cannot use the history table ${this.options.table}: `);
    }
    // Even if the script is no longer among the files, later ones may build on it.
    const unfinished = [...this.rows.values()].find(({ status, kind }) => status === 'partial' && kind === 'once');
    if (unfinished) throw this.partialFault(unfinished);
  }

  async enter(script: Script, reporter: Reporter): Promise<ScriptRecorder> {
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
      this.context,
    );
    const objection = earlier && this.objectionTo(checked, earlier);
    if (objection ?? !entry.isDue) entry.close();
    if (objection) throw objection;
    return entry;
  }

  /** A server frees its lock with the connection, but only some time after we have closed it. */
  async close(): Promise<void> {
    const giveUp = new Promise((resolve) => setTimeout(resolve, 2000).unref());
    await Promise.race([this.lock?.release().catch(() => undefined), giveUp]);
  }

  private async acquire(lock: Lock): Promise<void> {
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
    this.lock = lock;
  }

  private objectionTo({ script, checksum, isRepeatable }: CheckedScript, earlier: HistoryRow): Fault | undefined {
    if (earlier.checksum === checksum) return earlier.status === 'partial' ? this.partialFault(earlier) : undefined;
    if (isRepeatable) return undefined;
    const fault = new Fault('HISTORY_EDITED', 'this script was edited after it was run', {
      file: script.label,
      hint: 'Restore it and put the change in a new script, or make its first line `-- sql-exec: repeatable`.',
    });
    const accept = `UPDATE ${this.table.location.name} SET checksum = '${checksum}' ${this.table.where(earlier.path)};`;
    fault.notes.push(`To accept the edit without running it: ${accept}`);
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
      `Either undo that work by hand, and have the script run again: ${this.table.deletion(path)};`,
      `Or finish it by hand, and mark it as run: UPDATE ${this.table.location.name} SET status = 'applied' ${this.table.where(path)};`,
      ...(kind === 'repeatable' ? ['As it is repeatable, it also runs again once you change it.'] : []),
    );
    return fault;
  }
}
