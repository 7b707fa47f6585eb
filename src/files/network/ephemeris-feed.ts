import type { Ephemeris } from '../../gnss/ephemeris.js';
import type { Origin } from '../../gnss/ephemeris-vote.js';
import { EPHEMERIS_REACH_MS } from '../../gnss/navigation.js';
import { type GpsMs, MS_PER_HOUR, nominalMs, toGpsMs } from '../../gnss/time.js';
import type { OrderedItem } from '../recordings/epoch-order.js';
import type { OrbitFile } from './catalogue.js';
import { orderedItemsOf, type Reading } from './source-files.js';

const STEP_MS: number = MS_PER_HOUR;

export interface Sourced {
  ephemeris: Ephemeris;
  origin: Origin;
}

interface Scout {
  origin: Origin;
  batches: AsyncGenerator<OrderedItem[]>;
  /** How far it has read: its last epoch. */
  reachedMs: GpsMs;
}

/**
 * Reads ephemerides some hours ahead of the epochs, so that the first epochs of a capture can use orbits that its
 * receiver heard only later. It holds no more than a file's worth, however many days there are.
 */
export class EphemerisFeed {
  /** Epochs before this need nothing new. */
  coveredMs: GpsMs = Number.NEGATIVE_INFINITY;
  private scouts: Scout[] = [];
  private opened: number = 0;
  private waiting: Sourced[] = [];

  constructor(
    private readonly files: readonly OrbitFile[],
    private readonly reading: Reading,
  ) {}

  /** Those not given before that an epoch from `gpsMs` to the new `coveredMs` may use. Some may be repeats. */
  async advance(gpsMs: GpsMs): Promise<Sourced[]> {
    this.coveredMs = (Math.floor(gpsMs / STEP_MS) + 1) * STEP_MS;
    const [fromMs, toMs] = [gpsMs - EPHEMERIS_REACH_MS, this.coveredMs + EPHEMERIS_REACH_MS];
    for (; this.files[this.opened]?.firstMs <= toMs; this.opened++) {
      const file = this.files[this.opened];
      this.scouts.push({
        origin: file.origin,
        batches: orderedItemsOf(file, this.reading, false),
        reachedMs: file.firstMs,
      });
    }
    const unfinished: Scout[] = [];
    for (const scout of this.scouts) if (await this.read(scout, fromMs, toMs)) unfinished.push(scout);
    this.scouts = unfinished;
    const due = this.waiting.filter(({ ephemeris }) => toGpsMs(ephemeris.toe) <= toMs);
    this.waiting = this.waiting.filter(({ ephemeris }) => toGpsMs(ephemeris.toe) > toMs);
    return due;
  }

  async close(): Promise<void> {
    for (const { batches } of this.scouts) await batches.return(undefined);
  }

  /** Returns whether the file has more. */
  private async read(scout: Scout, fromMs: GpsMs, toMs: GpsMs): Promise<boolean> {
    while (scout.reachedMs <= toMs) {
      const { done, value } = await scout.batches.next();
      if (done) return false;
      for (const item of value) {
        if (item.kind === 'ephemeris' && toGpsMs(item.ephemeris.toe) >= fromMs) {
          this.waiting.push({ ephemeris: item.ephemeris, origin: scout.origin });
        }
        if (item.kind === 'epoch') scout.reachedMs = nominalMs(item.epoch.time);
      }
    }
    return true;
  }
}
