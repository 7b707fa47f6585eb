import { formatGpsTime, type GpsMs } from '../../gnss/time.js';

const REDRAW_MS: number = 100;

/** One line on a terminal that says how far the work is. Where stderr is no terminal it prints warnings alone. */
export class Progress {
  private readonly shown: boolean = process.stderr.isTTY === true;
  private dueMs: number = 0;

  /** `share`, from 0 to 1, where it is known. */
  show(verb: string, gpsMs: GpsMs, share?: number): void {
    if (!this.shown || performance.now() < this.dueMs) return;
    this.dueMs = performance.now() + REDRAW_MS;
    const done = share === undefined ? '' : ` (${Math.min(99, Math.floor(100 * share))} %)`;
    process.stderr.write(`\r\x1b[K${verb} ${formatGpsTime(gpsMs).slice(0, 19)} GPS${done}`);
  }

  warn(message: string): void {
    this.clear();
    process.stderr.write(`warning: ${message}\n`);
  }

  clear(): void {
    if (this.shown) process.stderr.write('\r\x1b[K');
    this.dueMs = 0;
  }
}
