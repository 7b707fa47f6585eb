import type { Notice } from '../notice.js';

/** One service, as a route uses it. */
export interface Channel {
  /** Whether several notices may go as one message. */
  readonly takesDigests: boolean;
  /** What was amiss with the last message that was taken, such as one recipient of several being refused. */
  caveat?: string;
  /** Resolves once the service has taken them, and otherwise rejects with a `DeliveryError`. */
  deliver(notices: readonly Notice[], signal: AbortSignal): Promise<void>;
}

/** Its message never quotes an address, a token or a password. */
export class DeliveryError extends Error {
  override readonly name: string = 'DeliveryError';

  constructor(
    message: string,
    /** `refused`: the service blames the message. `retryAfterMs`: it asks for this long a pause. */
    readonly advice: { refused?: boolean; retryAfterMs?: number } = {},
  ) {
    super(message);
  }
}
