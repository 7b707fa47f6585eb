import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../errors.js';
import { verdictOn } from '../../formats/ubx/config.js';
import { encodeFrame, type UbxFrame } from '../../formats/ubx/frame.js';
import type { Port } from './port.js';
import type { ReceiverStream } from './stream.js';

/** Ends a session with the receiver. The message is for the operator. */
export class ReceiverFault extends Error {
  override readonly name: string = 'ReceiverFault';
}

/** A receiver answers within a second; a slow line adds to that. */
const ANSWER_S: number = 1.5;
const TRIES: number = 3;
const WRITE_S: number = 3;

export interface LineOptions {
  path: string;
  port: Port;
  baud: number;
  stream: ReceiverStream;
  /** The length of a second. */
  secondMs: number;
  signal: AbortSignal;
  /** Called at every turn of every wait. */
  onTurn: () => void;
}

/** Commands and answers over an open port. Every wait is bounded, and throws once the port is lost. */
export class Line {
  baud: number;

  constructor(private readonly options: LineOptions) {
    this.baud = options.baud;
  }

  /** Whether the condition came true in time. */
  async until(condition: () => boolean, seconds: number, everyS = 0.02): Promise<boolean> {
    const { path, port, secondMs, signal, onTurn } = this.options;
    // Turns are counted, not time, so that a stalled process does not take its own stall for the receiver's silence.
    for (let turn = 0; !condition(); turn++) {
      const failure = port.failure();
      if (failure) throw new ReceiverFault(`the port ${path} ${failure}`);
      if (turn * everyS >= seconds) return false;
      onTurn();
      await sleep(everyS * secondMs, undefined, { signal });
    }
    return true;
  }

  async pause(seconds: number): Promise<void> {
    await this.until(() => false, seconds);
  }

  async setBaud(baud: number): Promise<void> {
    if (baud !== this.baud) await this.bounded(this.options.port.setBaud(baud));
    this.baud = baud;
  }

  async send({ type, payload }: UbxFrame): Promise<void> {
    await this.bounded(this.options.port.write(encodeFrame(type, payload)));
  }

  /** True for an ACK, false for a NAK, undefined for no answer. */
  command(frame: UbxFrame): Promise<boolean | undefined> {
    return this.exchange(frame, (reply) => verdictOn(frame.type, reply));
  }

  /** The reply to a poll; undefined for a NAK or no answer. */
  async ask(frame: UbxFrame): Promise<UbxFrame | undefined> {
    let found: UbxFrame | undefined;
    // A reply of class CFG is followed by an ACK, which must not be taken for that of the next command.
    const isAcknowledged = frame.type >> 8 === 0x06;
    await this.exchange(frame, (reply) => {
      // A line that echoes gives the poll itself back.
      if (reply.type === frame.type && reply.payload.length > frame.payload.length) found = reply;
      return isAcknowledged ? verdictOn(frame.type, reply) : found;
    });
    return found;
  }

  private async exchange<Answer>(
    frame: UbxFrame,
    read: (reply: UbxFrame) => Answer | undefined,
  ): Promise<Answer | undefined> {
    const { stream } = this.options;
    let answer: Answer | undefined;
    stream.onFrame = (reply): void => {
      answer ??= read(reply);
    };
    try {
      for (let tries = 0; tries < TRIES && answer === undefined; tries++) {
        await this.send(frame);
        await this.until(() => answer !== undefined, ANSWER_S);
      }
    } finally {
      stream.onFrame = undefined;
    }
    return answer;
  }

  private async bounded(action: Promise<void>): Promise<void> {
    let outcome: string | undefined;
    action.then(
      () => (outcome = ''),
      (error) => (outcome = `was lost (${messageOf(error)})`),
    );
    await this.until(() => outcome !== undefined, WRITE_S, 0.005);
    if (outcome !== '') throw new ReceiverFault(`the port ${this.options.path} ${outcome ?? 'takes no bytes'}`);
  }
}
