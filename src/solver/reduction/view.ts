// The stations' sightings at one epoch, each reduced once and only when asked for.
import type { Orbits } from '../../gnss/navigation.js';
import type { GpsMs } from '../../gnss/time.js';
import type { Station } from '../network.js';
import { extrapolate, type Feed, isCurrent, placeAt } from './feed.js';
import { reduce, type Sighting } from './reduce.js';
import { markShade } from './shade.js';
import { Sky } from './sky.js';

export class NetworkView {
  private readonly skies: Map<GpsMs, Sky> = new Map();
  private readonly reduced: Map<Feed, Sighting[]> = new Map();

  constructor(
    private readonly orbits: Orbits,
    readonly gpsMs: GpsMs,
    private readonly sinMask: number,
  ) {}

  /** Of the receiver's latest epoch, whenever that was. */
  latest(station: Station, feed: Feed): Sighting[] {
    const known = this.reduced.get(feed);
    if (known || !feed.latest) return known ?? [];
    const { gpsMs } = feed.latest;
    const sky = this.skies.get(gpsMs) ?? new Sky(this.orbits, gpsMs);
    this.skies.set(gpsMs, sky);
    const sightings = reduce(feed.latest, placeAt(feed, station, gpsMs), sky, this.sinMask);
    markShade(feed.strengths, sightings, gpsMs);
    this.reduced.set(feed, sightings);
    return sightings;
  }

  /** Of this epoch, carried forward if the receiver is a slow one; none if it is silent. */
  now(station: Station, feed: Feed): Sighting[] | undefined {
    const { orbits, gpsMs, sinMask } = this;
    if (feed.latest?.gpsMs === gpsMs) return this.latest(station, feed);
    return isCurrent(feed, gpsMs)
      ? extrapolate(feed, placeAt(feed, station, gpsMs), orbits, gpsMs, sinMask)
      : undefined;
  }
}
