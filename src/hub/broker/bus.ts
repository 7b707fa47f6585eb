export interface Subscriber {
  filters: readonly string[];
  onMessage(topic: string, payload: Buffer): void;
  /** Each time that the subscriptions have come into force. */
  onConnect(): void;
}

/** The hub's own way to a broker, embedded or not. */
export interface Bus {
  /** Where other clients connect, with no password in it. */
  readonly url: string;
  /** Why the broker is out of reach, while it is. */
  readonly problem: string | undefined;
  /** Call once. */
  subscribe(subscriber: Subscriber): Promise<void>;
  /** Never queued: while the broker is out of reach, the message is dropped. */
  publish(topic: string, payload: string | Buffer, options?: { retain: boolean }): void;
  close(): Promise<void>;
}
