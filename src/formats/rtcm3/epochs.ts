import type { Epoch, Signal } from '../../gnss/observation.js';
import type { System } from '../../gnss/signals.js';
import { fromGpsMs, type GpsMs } from '../../gnss/time.js';
import type { Cell, ObservationHeader } from './header.js';
import { LockTracker } from './locks.js';

/** A system's legacy messages are passed over for this long after its last MSM. */
const MSM_PREFERRED_MS: number = 120_000;

/**
 * Joins the messages of one instant into an epoch. An epoch ends with the message that announces no more, or else when
 * the time changes. Some streams announce the end too early, after each system or after their legacy messages. So the
 * first epoch waits for the time to change, and teaches which messages are not to be believed.
 */
export class EpochAssembler {
  private readonly locks: LockTracker = new LockTracker();
  private cells: Map<number, Cell> = new Map();
  private readonly lastMsmMs: Map<System, GpsMs> = new Map();
  private readonly falseEnds: Set<number> = new Set();
  /** The types that have announced the end of this epoch. */
  private ends: number[] = [];
  private gpsMs: GpsMs | undefined;
  private open: boolean = false;
  private learning: boolean = true;

  constructor(private readonly counts: { lateSignals: number }) {}

  /** The epochs that this message completes. */
  add(header: ObservationHeader, gpsMs: GpsMs, cells: readonly Cell[]): Epoch[] {
    const epochs = gpsMs === this.gpsMs ? [] : this.begin(gpsMs);
    if (!header.legacy && cells.length > 0) this.lastMsmMs.set(header.system, gpsMs);
    const sinceMsmMs = Math.abs(gpsMs - (this.lastMsmMs.get(header.system) ?? 0));
    for (const cell of cells) {
      // SBAS rides in the legacy messages of GPS, and may have no MSM.
      if (!header.legacy || sinceMsmMs > MSM_PREFERRED_MS || cell.signal.satellite[0] === 'S') this.keep(cell);
    }
    if (header.more) return epochs;
    this.ends.push(header.type);
    return this.learning || this.falseEnds.has(header.type) ? epochs : [...epochs, ...this.close()];
  }

  /** The epoch that is still open, if it holds a measurement. */
  close(): Epoch[] {
    if (!this.open || this.gpsMs === undefined) return [];
    this.open = false;
    const signals: Signal[] = [];
    for (const cell of this.cells.values()) {
      this.locks.follow(keyOf(cell.signal), this.gpsMs, cell);
      if (cell.signal.rangeM !== undefined || cell.signal.phaseCycles !== undefined) signals.push(cell.signal);
    }
    return signals.length > 0 ? [{ time: fromGpsMs(this.gpsMs), signals }] : [];
  }

  private begin(gpsMs: GpsMs): Epoch[] {
    const epochs = this.close();
    this.learning = this.gpsMs === undefined;
    this.gpsMs = gpsMs;
    this.open = true;
    this.ends = [];
    // A map that is cleared keeps its next contents alive until V8's next full collection.
    this.cells = new Map();
    return epochs;
  }

  private keep(cell: Cell): void {
    const key = keyOf(cell.signal);
    if (cell.grade <= (this.cells.get(key)?.grade ?? -1)) return;
    for (const type of this.ends) this.falseEnds.add(type);
    if (this.open) this.cells.set(key, cell);
    else this.counts.lateSignals++;
  }
}

/** Names a signal by the characters of its satellite and code, in 26 bits: a map finds a number sooner than a new string. */
function keyOf({ satellite, code }: Signal): number {
  const number = 10 * (satellite.charCodeAt(1) & 15) + (satellite.charCodeAt(2) & 15);
  return ((satellite.charCodeAt(0) & 31) << 21) | (number << 14) | (code.charCodeAt(0) << 7) | code.charCodeAt(1);
}
