import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { MS_PER_HOUR } from '../../gnss/time.js';
import { decodeRecord, encodeRecord, type Loss } from '../../link/records.js';

/**
 * The epochs given up since a hub last answered. They are summed in a file of their own, since a report in the spool
 * would be evicted in its turn during a long outage.
 */
export class Losses {
  /** Since the start. */
  epochs: number = 0;
  private addedAtMs: number = -Infinity;
  private pending: Loss | undefined;

  constructor(private readonly path: string) {
    try {
      const record = decodeRecord(readFileSync(path));
      if (record.kind === 'loss') this.pending = record.loss;
    } catch {
      // As a rule there is no such file.
    }
  }

  get recent(): boolean {
    return performance.now() - this.addedAtMs < MS_PER_HOUR;
  }

  add(loss: Loss): void {
    this.addedAtMs = performance.now();
    const before = this.pending ?? { ...loss, epochs: 0 };
    this.epochs += loss.epochs;
    this.pending = {
      firstGpsMs: Math.min(before.firstGpsMs, loss.firstGpsMs),
      lastGpsMs: Math.max(before.lastGpsMs, loss.lastGpsMs),
      epochs: before.epochs + loss.epochs,
    };
    try {
      writeFileSync(`${this.path}.new`, encodeRecord({ kind: 'loss', loss: this.pending }));
      renameSync(`${this.path}.new`, this.path);
    } catch {
      // The disk is full or failing, which the spool reports. The sum in memory still reaches the hub.
    }
  }

  /** Hands the sum, if there is one, to `send` as a record, and then forgets it. */
  report(send: (record: Uint8Array) => void): void {
    if (!this.pending) return;
    const loss = this.pending;
    this.pending = undefined;
    send(encodeRecord({ kind: 'loss', loss }));
    try {
      if (!this.pending) rmSync(this.path, { force: true });
    } catch {
      // At worst the loss is reported again after a restart.
    }
  }
}
