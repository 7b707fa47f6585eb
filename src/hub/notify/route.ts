import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../errors.js';
import { MS_PER_DAY, MS_PER_MINUTE } from '../../gnss/time.js';
import { monotonicMs } from '../log.js';
import { type Channel, DeliveryError } from './channels/channel.js';
import { type Notice, urgency } from './notice.js';
import { SavedFile } from './saved-file.js';

export interface Pace {
  /** The first wait after a failure, which doubles up to five minutes. */
  retryMs: number;
  timeoutMs: number;
  /** A notice waits this long for others. */
  gatherMs: number;
  /** The least time between two digests. */
  gapMs: number;
  /** The same, once a burst has gone on. */
  burstGapMs: number;
}

/** Three seconds keep within Telegram's 20 messages a minute to a group, the lowest rate that a service states. */
export const USUAL_PACE: Readonly<Pace> = {
  retryMs: 1000,
  timeoutMs: 30_000,
  gatherMs: 1000,
  gapMs: 3000,
  burstGapMs: MS_PER_MINUTE,
};

const MAX_WAITING: number = 5000;
const LONGEST_RETRY_MS: number = 5 * MS_PER_MINUTE;
/** A service may ask for a longer pause, but an alarm is worth a try each hour. */
const LONGEST_PAUSE_MS: number = 60 * MS_PER_MINUTE;
const BURST: Readonly<{ messages: number; withinMs: number }> = { messages: 5, withinMs: 5 * MS_PER_MINUTE };
const REFUSALS_BEFORE_PASSING: number = 5;
const LOSS_SHOWN_MS: number = MS_PER_DAY;

interface Queue {
  messages: Notice[];
  /** The latest that were given up. */
  loss?: { unixMs: number; text: string };
}

/** One try, which ends in time whatever the service does. Undefined if it was taken. */
export async function tryDelivery(
  deliver: (signal: AbortSignal) => Promise<unknown>,
  timeoutMs: number,
  stopping?: AbortSignal,
): Promise<DeliveryError | undefined> {
  const attempt = new AbortController();
  const abort = (): void => attempt.abort();
  const timer = setTimeout(abort, timeoutMs);
  stopping?.addEventListener('abort', abort);
  const late = new Promise<never>((_, reject) => {
    attempt.signal.addEventListener('abort', () => reject(new DeliveryError('no answer in time')));
  });
  try {
    await Promise.race([late, deliver(attempt.signal)]);
    return undefined;
  } catch (error) {
    return error instanceof DeliveryError ? error : new DeliveryError(messageOf(error));
  } finally {
    clearTimeout(timer);
    stopping?.removeEventListener('abort', abort);
  }
}

/**
 * One route's durable queue, and its delivery: in order, and at least once. A notice leaves the queue only when the
 * service has taken it, or has refused it and then taken a later one, which shows that the notice is at fault.
 */
export class Route {
  /** Why the last try failed, until one succeeds. */
  failure?: string;
  /** Notices delivered since the start. */
  delivered: number = 0;
  private readonly file: SavedFile<Queue>;
  private readonly queue: Queue;
  private readonly refusals: WeakMap<Notice, number> = new WeakMap();
  private readonly stopping: AbortController = new AbortController();
  private waking: AbortController = new AbortController();
  private delivering?: Promise<void>;
  private recent: { atMs: number; urgency: number }[] = [];
  private failures: number = 0;
  /** No try before this time; a new notice brings it forward, but not to before `pausedUntilMs`. */
  private dueMs: number = 0;
  private pausedUntilMs: number = 0;

  constructor(
    readonly channel: Channel,
    path: string,
    private readonly warn: (text: string) => void,
    private readonly pace: Pace = USUAL_PACE,
  ) {
    this.file = new SavedFile(path, 'the messages that wait', warn);
    const sound = ({ messages, loss }: Queue): Queue => ({
      messages: messages.filter((message) => typeof message?.id === 'string'),
      loss,
    });
    this.queue = this.file.read(sound) ?? { messages: [] };
    this.start();
  }

  get waiting(): number {
    return this.queue.messages.length;
  }

  /** What was given up within the last day. */
  get loss(): string | undefined {
    const { loss } = this.queue;
    return loss && Math.abs(Date.now() - loss.unixMs) < LOSS_SHOWN_MS ? loss.text : undefined;
  }

  /** They are on disk when this returns. */
  send(notices: readonly Notice[]): void {
    if (notices.length === 0) return;
    const { messages } = this.queue;
    const soonMs = monotonicMs() + (this.channel.takesDigests ? this.pace.gatherMs : 0);
    this.dueMs = messages.length === 0 ? soonMs : Math.min(this.dueMs, soonMs);
    messages.push(...notices);
    // The first may be on its way.
    const dropped = messages.splice(1, Math.max(0, messages.length - MAX_WAITING));
    if (dropped.length > 0) this.giveUp(dropped, `more than ${MAX_WAITING} were waiting`);
    this.file.write(this.queue);
    this.waking.abort();
    this.start();
  }

  /** What still waits is sent after the next start. */
  async stop(): Promise<void> {
    this.stopping.abort();
    this.waking.abort();
    await this.delivering;
  }

  private start(): void {
    if (this.waiting > 0 && !this.stopping.signal.aborted) this.delivering ??= this.deliverAll();
  }

  private async deliverAll(): Promise<void> {
    const { signal } = this.stopping;
    // The caller may have more to send, however long the disk has taken.
    await nextTurn();
    while (this.waiting > 0 && !signal.aborted) {
      const waitMs = Math.max(this.dueMs, this.pausedUntilMs, this.nextDigestMs()) - monotonicMs();
      if (waitMs > 0) {
        this.waking = new AbortController();
        await sleep(waitMs, undefined, { signal: this.waking.signal }).catch(() => {});
        continue;
      }
      const batch = this.nextBatch();
      const error = await tryDelivery((each) => this.channel.deliver(batch, each), this.pace.timeoutMs, signal);
      if (!error) this.noteTaken(batch);
      else if (!signal.aborted) this.noteFailure(batch, error);
    }
    this.delivering = undefined;
  }

  /** A long burst is told once a minute, but nothing more urgent than it waits for that. */
  private nextDigestMs(): number {
    const last = this.recent.at(-1);
    if (!last || !this.channel.takesDigests) return 0;
    const told = Math.max(...this.recent.map((each) => each.urgency));
    const isBurst =
      this.recent.length >= BURST.messages && this.queue.messages.every((notice) => urgency(notice) <= told);
    return last.atMs + (isBurst ? this.pace.burstGapMs : this.pace.gapMs);
  }

  /** Once a digest has been refused, its notices go singly, to find the one at fault. */
  private nextBatch(): Notice[] {
    const { messages } = this.queue;
    if (this.channel.takesDigests && !this.refusals.has(messages[0])) return [...messages];
    return [messages.find((notice) => (this.refusals.get(notice) ?? 0) < REFUSALS_BEFORE_PASSING) ?? messages[0]];
  }

  private noteTaken(batch: readonly Notice[]): void {
    const { queue } = this;
    const passed = queue.messages.slice(0, Math.max(0, queue.messages.indexOf(batch[0])));
    if (passed.length > 0) this.giveUp(passed, `${this.failure} to them, and took a later one`);
    const gone = new Set([...passed, ...batch]);
    queue.messages = queue.messages.filter((notice) => !gone.has(notice));
    this.file.write(queue, queue.messages.length === 0 && !this.loss);
    const atMs = monotonicMs();
    this.recent = this.recent.filter((each) => atMs - each.atMs < BURST.withinMs).slice(-BURST.messages);
    this.recent.push({ atMs, urgency: Math.max(...batch.map(urgency)) });
    this.delivered += batch.length;
    this.failure = undefined;
    this.failures = 0;
  }

  private noteFailure([first]: readonly Notice[], { message, advice }: DeliveryError): void {
    const refusals = (this.refusals.get(first) ?? 0) + 1;
    if (advice.refused) this.refusals.set(first, refusals);
    // The next notice has its own tries, and they start at once.
    if (advice.refused && refusals === REFUSALS_BEFORE_PASSING && this.nextBatch()[0] !== first) this.failures = 0;
    const backOffMs = Math.min(LONGEST_RETRY_MS, this.pace.retryMs * 2 ** this.failures++);
    const waitMs = advice.retryAfterMs ? Math.min(LONGEST_PAUSE_MS, advice.retryAfterMs) : backOffMs;
    this.dueMs = monotonicMs() + waitMs;
    this.pausedUntilMs = advice.retryAfterMs ? this.dueMs : monotonicMs() + this.pace.retryMs;
    this.failure = message;
    this.warn(`${message}; ${this.waiting} waiting, next try in ${Math.round(waitMs) / 1000} s`);
  }

  private giveUp(notices: readonly Notice[], why: string): void {
    const text = `${notices.length} of its messages (${why}); the last given up: ${notices[notices.length - 1].text}`;
    this.queue.loss = { unixMs: Date.now(), text };
    this.warn(`it gave up ${text}`);
  }
}
