// What the solver keeps of one receiver: its arcs, and its last epochs for when it is slower than the others.
import { baselineEnu, norm, type Vector3 } from '../../gnss/frames.js';
import type { Navigation, Orbits } from '../../gnss/navigation.js';
import type { Epoch } from '../../gnss/observation.js';
import { type GpsMs, MS_PER_DAY } from '../../gnss/time.js';
import { median } from '../algebra/statistics.js';
import type { Station } from '../network.js';
import { type ArcRules, type Arcs, newArcs, type TrackedEpoch, trackEpoch } from './arcs.js';
import { pointPosition } from './point.js';
import { type Place, placeOf, reduce, type Sighting, shifted } from './reduce.js';
import { markShade, newStrengths, type Strengths } from './shade.js';
import { Sky } from './sky.js';

export interface Feed {
  arcs: Arcs;
  strengths: Strengths;
  latest: TrackedEpoch | undefined;
  previous: TrackedEpoch | undefined;
  /** The receiver's regular interval; 0 until two epochs have come. */
  intervalMs: number;
  /** Where ranges are computed from: the position, unless the receiver is far from it. */
  originEnuM: Vector3;
  /** How many epochs in a row have put the receiver far from its position; -1 once that is settled. */
  strayEpochs: number;
  place: Place | undefined;
}

/** Further than this, a position is a mistake, and too far to compute ranges from. */
const FAR_M: number = 100;
const STRAY_EPOCHS: number = 3;
/** The longest time for which a slow base is carried forward. */
const MAX_AGE_MS: number = 60_000;

export function newFeed(): Feed {
  return {
    arcs: newArcs(),
    strengths: newStrengths(),
    latest: undefined,
    previous: undefined,
    intervalMs: 0,
    originEnuM: [0, 0, 0],
    strayEpochs: 0,
    place: undefined,
  };
}

export function receive(feed: Feed, epoch: Epoch, gpsMs: GpsMs, rules: ArcRules): void {
  const { latest, previous } = feed;
  if (latest) {
    // One long gap is a lost epoch; two alike are a new interval.
    const gapMs = gpsMs - latest.gpsMs;
    if (!previous || gapMs < feed.intervalMs || gapMs === latest.gpsMs - previous.gpsMs) feed.intervalMs = gapMs;
  }
  feed.previous = latest;
  feed.latest = trackEpoch(feed.arcs, epoch, gpsMs, rules);
}

/** Compares a station's first epochs with its position. Returns where the receiver is, once, if that is far away. */
export function findStray(feed: Feed, station: Station, epoch: Epoch, navigation: Navigation): Vector3 | undefined {
  const ecefM = feed.strayEpochs < 0 ? undefined : pointPosition(epoch, navigation);
  if (!ecefM) return undefined;
  const enuM = baselineEnu(station.markerEcefM, ecefM);
  const far = norm(enuM) > FAR_M;
  if (far && ++feed.strayEpochs < STRAY_EPOCHS) return undefined;
  feed.strayEpochs = -1;
  return far ? enuM : undefined;
}

/** Whether the receiver's latest epoch is this one, or its next is not yet due. */
export function isCurrent({ latest, intervalMs }: Feed, gpsMs: GpsMs): boolean {
  return latest !== undefined && (latest.gpsMs === gpsMs || gpsMs - latest.gpsMs < Math.min(intervalMs, MAX_AGE_MS));
}

export function placeAt(feed: Feed, station: Station, gpsMs: GpsMs): Place {
  if (feed.place?.day !== Math.floor(gpsMs / MS_PER_DAY)) feed.place = placeOf(station, feed.originEnuM, gpsMs);
  return feed.place;
}

/**
 * A slow base's last epoch, carried forward at the rate that its last two show. That rate is the ionosphere's, and the
 * drift of the satellite's clock from its broadcast model.
 */
export function extrapolate(feed: Feed, place: Place, orbits: Orbits, gpsMs: GpsMs, sinMask: number): Sighting[] {
  const { latest, previous } = feed;
  if (!latest || !previous) return [];
  const [now, before] = [latest, previous].map((epoch) =>
    reduce(epoch, place, new Sky(orbits, epoch.gpsMs, gpsMs), sinMask),
  );
  markShade(feed.strengths, now, latest.gpsMs);
  const earlier = new Map(before.flatMap(({ readings }) => readings.map((reading) => [reading.arc, reading.phaseM])));
  const changes = now.map(({ readings }) =>
    readings.map(({ arc, phaseM }) => phaseM - (earlier.get(arc) ?? Number.NaN)),
  );
  const clockM = median(changes.flat().filter(Number.isFinite));
  const share = (gpsMs - latest.gpsMs) / (latest.gpsMs - previous.gpsMs);
  return now.map((sighting, at) => ({
    ...sighting,
    readings: sighting.readings.map((reading, index) => {
      const changeM = changes[at][index] - clockM;
      // A change of most of a cycle may be a slip, which must not be repeated as a rate.
      return shifted(reading, Math.abs(changeM) < 0.7 * reading.band.wavelengthM ? share * changeM : Number.NaN, 0);
    }),
  }));
}
