const LEAST_BYTES: number = 4096;
const MOST_BYTES: number = 131_072;
/** The backlog may hold live data up by about this much. */
const QUEUE_MS: number = 300;

/** How much backlog may be on its way: more while answers come promptly, less once a queue forms. */
export class BacklogWindow {
  bytes: number = 2 * LEAST_BYTES;
  private quickestMs: number = Infinity;

  /** Takes a batch's round trip. A question, which has no bytes, shows the link's delay without a queue. */
  landed(bytes: number, roundTripMs: number): void {
    this.quickestMs = Math.min(this.quickestMs, roundTripMs);
    const change = roundTripMs < this.quickestMs + QUEUE_MS ? bytes : -bytes / 2;
    this.bytes = Math.min(MOST_BYTES, Math.max(LEAST_BYTES, this.bytes + change));
  }
}
