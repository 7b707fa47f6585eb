import { type ChildProcess, fork } from 'node:child_process';
import { entryOf, NODE_FLAGS } from '../child-process.js';
import { StoreError, type StoreFault } from '../store/database.js';
import type { OrbitReport } from '../store/orbits.js';
import type { Passes } from './passes.js';

type Method = keyof Passes;

export interface Request {
  id: number;
  method: Method;
  values: unknown[];
  /** Stored since the last request. */
  orbits: OrbitReport[];
}

export interface Answer {
  id: number;
  value?: unknown;
  failure?: { text: string; fault?: StoreFault };
  warnings: string[];
  damage: [kind: string, key: number | string][];
}

/** The worker has died, hung or failed. Its passes are gone, and the next request starts another worker. */
export class WorkerLost extends Error {
  override readonly name: string = 'WorkerLost';

  /** `dismissed`: the hub itself ended it. */
  constructor(
    message: string,
    readonly dismissed: boolean = false,
  ) {
    super(message);
  }
}

export interface WorkerParts {
  dataDir: string;
  priority: 'normal' | 'low';
  /** Hears what a worker has met on its way. */
  onNotes(notes: Pick<Answer, 'warnings' | 'damage'>): void;
}

const ENTRY: string = entryOf(new URL('worker-process', import.meta.url));
/** Left alone, V8 lets a heap grow to four times what is in use. */
const HEAP_FLAGS: readonly string[] = ['--heap-growing-percent=30', '--max-semi-space-size=8'];
/** On a busy machine the collector would wait for its helper threads to get a core. */
const COLLECTOR_FLAGS: readonly string[] = ['--no-parallel-scavenge'];
/** Left alone, glibc keeps a heap for each thread, and keeps the large buffers in which checkpoints are copied. */
const MALLOC_SETTINGS: NodeJS.ProcessEnv = { MALLOC_ARENA_MAX: '2', MALLOC_MMAP_THRESHOLD_: '131072' };
/** Far longer than any request takes on a Pi. A worker of low priority may also have to wait for the processor. */
const HUNG_MS: Readonly<Record<WorkerParts['priority'], number>> = { normal: 120_000, low: 900_000 };

/**
 * A process that solves, started at the first request. It is a process and not a thread so that a crash in native code
 * or a lack of memory ends only it, and so that it can run at a lower priority.
 */
export class Worker {
  private child?: ChildProcess;
  private readonly waiting: Map<number, { resolve(value: unknown): void; reject(error: Error): void }> = new Map();
  private orbits: OrbitReport[] = [];
  private requests: number = 0;
  private timer?: NodeJS.Timeout;
  /** It ended between requests, and the next must learn that its passes are gone. */
  private lost?: Error;

  constructor(private readonly parts: WorkerParts) {}

  get pid(): number | undefined {
    return this.child?.pid;
  }

  /** Requests are answered in order. Rejects with a `WorkerLost`, or with a `StoreError` if the store is damaged. */
  call<Name extends Method>(method: Name, ...values: Parameters<Passes[Name]>): Promise<ReturnType<Passes[Name]>> {
    const { lost } = this;
    if (!this.child && !method.startsWith('open'))
      return Promise.reject(lost ?? new WorkerLost('it is not running', true));
    this.child ??= this.start();
    const request: Request = { id: this.requests++, method, values, orbits: this.orbits.splice(0) };
    this.child.send(request, (): void => {});
    this.timer ??= this.watch();
    return new Promise((resolve, reject) => this.waiting.set(request.id, { resolve, reject }));
  }

  /** A worker that starts later reads them from the store. */
  addOrbit(report: OrbitReport): void {
    if (this.child) this.orbits.push(report);
  }

  dismiss(): void {
    this.end(new WorkerLost('it was dismissed', true));
  }

  private start(): ChildProcess {
    const child = fork(ENTRY, [this.parts.dataDir, this.parts.priority], {
      execArgv: [...NODE_FLAGS, ...HEAP_FLAGS, ...COLLECTOR_FLAGS],
      env: { ...MALLOC_SETTINGS, ...process.env },
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    const lose = (why: string): void => {
      if (this.child === child) this.end(new WorkerLost(why));
    };
    child.on('error', (error) => lose(`it cannot be started: ${error.message}`));
    child.on('exit', (code, signal) => lose(`it ended with ${signal ?? `code ${code}`}`));
    child.on('message', (answer: Answer): void => {
      if (this.child === child) this.take(answer);
    });
    this.lost = undefined;
    return child;
  }

  private take({ id, value, failure, ...notes }: Answer): void {
    this.parts.onNotes(notes);
    if (failure) {
      this.end(failure.fault === 'damaged' ? new StoreError('damaged', failure.text) : new WorkerLost(failure.text));
      return;
    }
    this.waiting.get(id)?.resolve(value);
    this.waiting.delete(id);
    clearTimeout(this.timer);
    this.timer = this.waiting.size > 0 ? this.watch() : undefined;
  }

  private watch(): NodeJS.Timeout {
    const hungMs = HUNG_MS[this.parts.priority];
    return setTimeout(() => this.end(new WorkerLost(`it gave no answer in ${hungMs / 1000} s`)), hungMs);
  }

  private end(error: Error): void {
    this.child?.kill('SIGKILL');
    clearTimeout(this.timer);
    [this.child, this.timer, this.orbits, this.lost] = [undefined, undefined, [], error];
    for (const { reject } of this.waiting.values()) reject(error);
    this.waiting.clear();
  }
}
