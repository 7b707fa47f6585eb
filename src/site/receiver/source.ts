import type { Start } from '../../formats/ubx/config.js';

/** Where a site's bytes come from. It pushes them into a `ReceiverStream`. */
export interface Source {
  /** Resolves when it is stopped, or its input has ended. */
  run(signal: AbortSignal): Promise<void>;
  reset(start: Start): Promise<void>;
  /** Whether it has made progress since the last call. Waiting for a receiver that is missing counts. */
  progressed(): boolean;
  /** Why no data can come at present. */
  readonly fault: string | undefined;
  /** What is amiss although data may come. */
  readonly problems: readonly string[];
  /** Whether it sets the receiver up by itself. */
  readonly configures: boolean;
  /** The receiver's model and firmware. */
  readonly name: string | undefined;
}
