import type { Transform, TransformCallback } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import lead from 'lead';
import { objectTransform } from 'through2';
import Vinyl from 'vinyl';
import { Fault } from '../core/fault.ts';
import { Runner } from '../runner/runner.ts';
import { inNaturalOrder } from './natural-order.ts';
import { Neighbours } from './neighbours.ts';
import { type ResultVinyl, ResultVinyls } from './result-vinyls.ts';
import { type Script, vinylScript } from '../input/script.ts';
import { resolveOptions, type Settings } from '../options/resolve.ts';
import type { Options } from '../options/types.ts';
import type { Progress, Report } from '../core/report.ts';

interface Events {
  on(event: 'progress', listener: (progress: Progress) => void): SqlStream;
  on(event: 'data', listener: (file: ResultVinyl) => void): SqlStream;
  once(event: 'progress', listener: (progress: Progress) => void): SqlStream;
  /** Fills as the scripts run. */
  readonly report: Report;
  readonly properties: Record<string, unknown>;
}

export type SqlStream = Events & Transform;

/** How long a failure waits for the next stream to take earlier result files, in milliseconds. */
const HANDOVER_PATIENCE = 1000;

class Plugin {
  readonly stream: SqlStream;
  private readonly runner: Runner;
  private readonly neighbours: Neighbours;
  private readonly vinyls = new ResultVinyls();
  private readonly held = new Map<Vinyl, Script>();
  private isStopped = false;
  private work: Promise<void> | undefined;
  private wantsMore: (() => void) | undefined;

  constructor(private readonly settings: Settings) {
    this.runner = new Runner(settings, {
      keepsFiles: true,
      onProgress: (progress) => this.stream.emit('progress', progress),
    });
    const stream = objectTransform(
      {
        destroy: (error: Error | null, done: (error: Error | null) => void) => void this.stop().then(() => done(error)),
      },
      (file: unknown, _encoding: unknown, done: TransformCallback) => this.perform(() => this.take(file), done),
      (done: TransformCallback) => this.perform(() => this.finish(), done),
    ) as unknown as Transform;
    this.stream = lead(
      Object.assign(stream, { report: this.runner.report, properties: settings.properties }) as SqlStream,
    );
    this.neighbours = new Neighbours(stream, () => void this.stop());

    const read = stream._read.bind(stream);
    stream._read = (size) => {
      this.wantsMore?.();
      read(size);
    };
    // A signal may come while we wait for the next file.
    this.runner.cancellation.listen((fault) =>
      setImmediate(() => {
        if (!this.work && !this.isStopped)
          this.perform(
            () => Promise.reject(fault),
            (error) => stream.destroy(error ?? undefined),
          );
      }),
    );
  }

  /** The callback is called outside the promise, so that what it throws is not taken for our failure. */
  private perform(task: () => Promise<void>, done: TransformCallback): void {
    if (this.isStopped) return void this.runner.fail(this.runner.cancellation.fault).then(done);
    this.work = task().then(
      () => {
        this.work = undefined;
        process.nextTick(done);
      },
      async (thrown: unknown) => {
        const error = await this.runner.fail(thrown);
        if (this.isStopped) return;
        this.isStopped = true;
        for (let waited = 0; this.stream.readableLength > 0 && waited < HANDOVER_PATIENCE; waited += 10)
          await sleep(10);
        this.neighbours.makeHeard(error);
        process.nextTick(done, error);
      },
    );
  }

  /** For when the stream is destroyed, or a neighbour fails: rolls back and closes, with no error of our own. */
  private async stop(): Promise<void> {
    this.isStopped = true;
    this.runner.cancellation.raise(new Fault('ABORTED', 'the stream, or one piped into it, was destroyed'));
    await this.work;
    await this.runner.close();
  }

  private async take(file: unknown): Promise<void> {
    if (!Vinyl.isVinyl(file)) throw new Fault('SCRIPT_UNREADABLE', 'only Vinyl files can be piped in');
    if (file.isNull() || file.isDirectory()) return void this.stream.push(file);
    const script = vinylScript(file, this.settings.encoding);
    if (this.settings.sort) this.held.set(file, script);
    else await this.run(script);
  }

  private async finish(): Promise<void> {
    const { sort } = this.settings;
    const files = [...this.held.keys()];
    for (const file of typeof sort === 'function' ? files.sort(sort) : inNaturalOrder(files)) {
      const script = this.held.get(file);
      this.held.delete(file);
      if (script) await this.run(script);
    }
    for (const script of this.runner.optionScripts()) await this.run(script);
    await this.runner.finish();
  }

  private async run(script: Script): Promise<void> {
    const { runner, stream } = this;
    const result = await runner.run(script);
    if (!result) return;
    for await (const file of this.vinyls.of(script, result)) {
      const wanted = new Promise<void>((resolve) => (this.wantsMore = resolve));
      // The stream holds back the next piped file by itself, but not the scripts that run at its end.
      if (!stream.push(file) && stream.writableEnded && stream.writableLength === 0)
        await runner.cancellation.race(wanted);
    }
  }
}

/** Runs each piped file as one transaction, and emits its result files. */
export function plugin(options: Options): SqlStream {
  return new Plugin(resolveOptions(options, true)).stream;
}
