import { decodeRecord, encodeRecord, type Loss } from '../../link/records.js';
import type { Notices } from '../notices.js';
import { isMissing, SparedFile } from '../spared-file.js';

function parseLoss(content: Buffer): Loss {
  const record = decodeRecord(content);
  if (record.kind !== 'loss') throw new Error('it holds no loss');
  return record.loss;
}

/**
 * Counts the epochs that will never reach a hub. Those given up for want of space are summed in a file of their own
 * until a hub answers, since a report in the spool would be evicted in its turn during a long outage.
 */
export class Losses {
  private evictedEpochs: number = 0;
  private spoiltEpochs: number = 0;
  private pending: Loss | undefined;
  private readonly file: SparedFile;

  constructor(
    path: string,
    private readonly notices: Notices,
  ) {
    this.file = new SparedFile(path);
    try {
      const { value, damage } = this.file.read(parseLoss);
      this.pending = value;
      if (damage && !isMissing(damage)) notices.add('the count of lost epochs was damaged, and has been restored');
    } catch (error) {
      if (isMissing(error)) return;
      notices.add('epochs were given up for want of space, but their count was damaged on the card');
      this.forget();
    }
  }

  /** Of both kinds, since the site started. */
  get epochs(): number {
    return this.evictedEpochs + this.spoiltEpochs;
  }

  /** Takes epochs that were evicted. */
  add(loss: Loss): void {
    const before = this.pending ?? { ...loss, epochs: 0 };
    this.evictedEpochs += loss.epochs;
    const text = `${this.evictedEpochs} epochs were given up for want of space; mend the link, or raise spool.maxMb`;
    this.notices.add(text, 'evicted');
    this.pending = {
      firstGpsMs: Math.min(before.firstGpsMs, loss.firstGpsMs),
      lastGpsMs: Math.max(before.lastGpsMs, loss.lastGpsMs),
      epochs: before.epochs + loss.epochs,
    };
    try {
      this.file.write(encodeRecord({ kind: 'loss', loss: this.pending }));
    } catch {
      // The disk is full or failing, which the spool reports. The sum in memory still reaches the hub.
    }
  }

  /** Takes epochs that the card did not give back. The hub hears of them from the records that take their place. */
  addSpoilt(epochs: number): void {
    this.spoiltEpochs += epochs;
    const text = `a power cut or damage to the card has cost the spool ${this.spoiltEpochs} of its epochs`;
    if (epochs > 0) this.notices.add(text, 'spoilt');
  }

  /** Hands the sum of what was evicted, if anything was, to `send` as a record, and then forgets it. */
  report(send: (record: Uint8Array) => void): void {
    if (!this.pending) return;
    const loss = this.pending;
    this.pending = undefined;
    send(encodeRecord({ kind: 'loss', loss }));
    if (!this.pending) this.forget();
  }

  private forget(): void {
    try {
      this.file.remove();
    } catch {
      // At worst the loss is reported again after a restart.
    }
  }
}
