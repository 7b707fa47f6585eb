import type { HeartbeatConfig } from '../../config/notify.js';
import { monotonicMs } from '../log.js';
import { deliverBy } from './channels/request.js';
import { tryDelivery, USUAL_PACE } from './route.js';

/** One call that is lost is no problem. */
const FAILURES_SHOWN: number = 2;

/** Calls a service elsewhere, which raises the alarm when the calls stop. */
export class Heartbeat {
  /** Calls that were answered since the start. */
  answered: number = 0;
  private readonly stopping: AbortController = new AbortController();
  private calling?: Promise<void>;
  private dueMs: number = 0;
  private failures: number = 0;
  private cause?: string;

  constructor(private readonly config: HeartbeatConfig) {}

  get problem(): string | undefined {
    return this.failures >= FAILURES_SHOWN ? `the heartbeat does not get through: ${this.cause}` : undefined;
  }

  /** The hub is well now. It calls, if a call is due. */
  beat(): void {
    const nowMs = monotonicMs();
    if (this.calling || nowMs < this.dueMs || this.stopping.signal.aborted) return;
    const { everyMs } = this.config;
    // Counted from when it was due, so that the calls do not drift later.
    this.dueMs = (nowMs - this.dueMs < everyMs / 2 ? this.dueMs : nowMs) + everyMs;
    this.calling = this.call();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.calling;
  }

  private async call(): Promise<void> {
    const request = { url: this.config.url, method: 'GET' };
    const error = await tryDelivery((signal) => deliverBy(request, signal), USUAL_PACE.timeoutMs, this.stopping.signal);
    this.failures = error ? this.failures + 1 : 0;
    this.answered += error ? 0 : 1;
    this.cause = error?.message;
    this.calling = undefined;
  }
}
