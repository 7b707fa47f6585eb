// Worker threads that answer requests in the order in which they were asked.
import { extname } from 'node:path';
import { parentPort, Worker, workerData } from 'node:worker_threads';

/** A request or an answer, with the buffer that is moved to the other thread and not copied. */
export interface Parcel<Content> {
  content: Content;
  moved?: ArrayBuffer;
}

export type Answerer<Request, Answer> = (request: Request) => Parcel<Answer> | Promise<Parcel<Answer>>;

export interface Thread<Request, Answer> {
  /** An answer that nobody waits for may fail unnoticed. */
  ask(request: Parcel<Request>): Promise<Answer>;
  /** Answers that are still to come never do. */
  stop(): Promise<void>;
}

/** V8 would give each thread 48 MB for its young objects. */
const YOUNG_HEAP_MB: number = 12;

/** Starts a module that calls `answerRequests`. It is named without its extension, which is `.ts` in the sources. */
export function startThread<Request, Answer>(module: URL, setup?: unknown): Thread<Request, Answer> {
  const extension = extname(import.meta.url);
  const entry = new URL(module.href + extension);
  const options = { workerData: setup, execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB } };
  const worker =
    extension === '.ts' ? new Worker(throughTsx(entry), { ...options, eval: true }) : new Worker(entry, options);
  const waiting: { resolve(answer: Answer): void; reject(error: unknown): void }[] = [];
  let failure: unknown;
  const fail = (error: unknown): void => {
    failure ??= error;
    for (const { reject } of waiting.splice(0)) reject(failure);
  };
  worker.on('message', (answer: Answer) => waiting.shift()?.resolve(answer));
  worker.on('error', fail).on('exit', (code) => fail(new Error(`a worker thread ended with code ${code}`)));
  return {
    ask: ({ content, moved }) =>
      unwatched(
        new Promise((resolve, reject): void => {
          waiting.push({ resolve, reject });
          if (failure) fail(failure);
          else worker.postMessage(content, moved && [moved]);
        }),
      ),
    stop: async (): Promise<void> => {
      waiting.length = 0;
      await worker.terminate();
    },
  };
}

/** On Node 20 a thread does not inherit the loader of TypeScript, and must register it for itself. */
function throughTsx(entry: URL): string {
  const [loader, module] = [import.meta.resolve('tsx/esm/api'), entry.href].map((url) => JSON.stringify(url));
  return `import(${loader}).then(({ register }) => { register(); return import(${module}); })`;
}

/** Stands in for a thread where there is one core: it answers at once, on the caller's. */
export function ownThread<Request, Answer>(answer: Answerer<Request, Answer>): Thread<Request, Answer> {
  const ask = async ({ content }: Parcel<Request>): Promise<Answer> => (await answer(content)).content;
  return { ask: (request) => unwatched(ask(request)), stop: async (): Promise<void> => {} };
}

/** Keeps a rejection from ending the process before its caller has come to wait for it. */
export function unwatched<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch((): void => {});
  return promise;
}

/** The main loop of a thread. An error ends the thread, and rejects every answer that is still to come. */
export function answerRequests<Setup, Request, Answer>(open: (setup: Setup) => Answerer<Request, Answer>): void {
  const answer = open(workerData);
  let last: Promise<void> = Promise.resolve();
  parentPort?.on('message', (request: Request): void => {
    last = last.then(async (): Promise<void> => {
      const { content, moved } = await answer(request);
      parentPort?.postMessage(content, moved && [moved]);
    });
  });
}
