import type { Ephemeris } from './ephemeris.js';
import { ageErrorM, disagreementM, isPlausible } from './ephemeris-quality.js';
import { type EphemerisRecord, type Origin, type Ranking, rank } from './ephemeris-vote.js';
import type { SatelliteId } from './signals.js';
import { type GpsMs, MS_PER_HOUR, MS_PER_MINUTE, toGpsMs } from './time.js';

/** No ephemeris has any bearing on an epoch further than this from its reference time. */
export const EPHEMERIS_REACH_MS: number = 4 * MS_PER_HOUR;

/** A choice of one ephemeris for each satellite and epoch. */
export interface Orbits {
  select(satellite: SatelliteId, gpsMs: GpsMs): Ephemeris | undefined;
}

/** A satellite's records are ranked once for all epochs of such a span, as for its last instant. */
const RANKING_MS: number = 5 * MS_PER_MINUTE;
/** Copies of one message differ by a format's rounding, or by the clocks of Galileo's two messages. */
const SAME_MESSAGE_M: number = 0.5;
const UNNAMED: Origin = { name: '', role: 'file' };

interface Satellite {
  /** In the order of `compareMessages`, and then of `compareNumbers`. */
  records: EphemerisRecord[];
  /** The last few, by the number of their span. */
  rankings: Map<number, Ranking>;
}

/** The ephemerides known so far, and who gave each. The choice for an epoch does not depend on the order of arrival. */
export class Navigation implements Orbits {
  private readonly satellites: Map<SatelliteId, Satellite> = new Map();

  /** As `select`, but of any age within reach. That may be 100 m off, which is enough for a first position. */
  readonly rough: Orbits = { select: (satellite, gpsMs) => this.choose(satellite, gpsMs, Number.POSITIVE_INFINITY) };

  /**
   * Returns whether the ephemeris was new; a known one still counts as its origin's vote. With no origin it counts as a
   * file's. Impossible orbits are refused.
   */
  add(ephemeris: Ephemeris, { name, role }: Origin = UNNAMED): boolean {
    // A precise orbit outranks every vote, so no station may send one.
    if (!isPlausible(ephemeris) || (ephemeris.precise && (role === 'inner' || role === 'fiducial'))) return false;
    const satellite: Satellite = this.satellites.get(ephemeris.satellite) ?? { records: [], rankings: new Map() };
    this.satellites.set(ephemeris.satellite, satellite);
    const { records, rankings } = satellite;
    const toeMs = toGpsMs(ephemeris.toe);
    const start = firstFrom(records, toeMs);
    const peers = records.slice(start, firstFrom(records, toeMs + 1));
    const known = peers.find((peer) => isCopy(peer.ephemeris, ephemeris));
    const standsFirst = !known || compareNumbers(ephemeris, known.ephemeris) < 0;
    if (known?.origins.has(name) && !standsFirst) return false;
    const record: EphemerisRecord = {
      ephemeris: standsFirst ? ephemeris : known.ephemeris,
      toeMs,
      origins: (known?.origins ?? new Map()).set(name, role),
      gapsM: new WeakMap(),
    };
    const sorted = [...peers.filter((peer) => peer !== known), record].sort(
      ({ ephemeris: one }, { ephemeris: other }) => compareMessages(one, other) || compareNumbers(one, other),
    );
    records.splice(start, peers.length, ...sorted);
    rankings.clear();
    return !known;
  }

  /** The ephemeris for this satellite and epoch; none if all are too old, unhealthy or outvoted. */
  select(satellite: SatelliteId, gpsMs: GpsMs): Ephemeris | undefined {
    return this.choose(satellite, gpsMs, 0);
  }

  /** All that could serve, for a caller that can tell them apart by the ranges. */
  ranking(id: SatelliteId, gpsMs: GpsMs): Ranking | undefined {
    const satellite = this.satellites.get(id);
    if (!satellite) return undefined;
    const { records } = satellite;
    // A small integer is found in a map much sooner than a time.
    const span = Math.ceil(gpsMs / RANKING_MS) | 0;
    let ranking = satellite.rankings.get(span);
    if (!ranking) {
      const endMs = span * RANKING_MS;
      const [fromMs, toMs] = [endMs - EPHEMERIS_REACH_MS, endMs - RANKING_MS + EPHEMERIS_REACH_MS];
      ranking = rank(records.slice(firstFrom(records, fromMs), firstFrom(records, toMs + 1)), endMs);
      if (satellite.rankings.size > 2) satellite.rankings = new Map();
      satellite.rankings.set(span, ranking);
    }
    return ranking;
  }

  /** Every ephemeris held, by satellite and then by time. */
  all(): Ephemeris[] {
    const ids = [...this.satellites.keys()].sort();
    return ids.flatMap((id) => this.satellites.get(id)?.records.map(({ ephemeris }) => ephemeris) ?? []);
  }

  /** Forgets what no epoch from `gpsMs` on can use. */
  prune(gpsMs: GpsMs): void {
    for (const { records, rankings } of this.satellites.values()) {
      if (records.splice(0, firstFrom(records, gpsMs - EPHEMERIS_REACH_MS)).length > 0) rankings.clear();
    }
  }

  private choose(satellite: SatelliteId, gpsMs: GpsMs, mostAgedM: number): Ephemeris | undefined {
    return this.ranking(satellite, gpsMs)?.candidates.find(
      ({ ephemeris, rivals }) =>
        ageErrorM(ephemeris, gpsMs) <= mostAgedM && rivals.every(({ support }) => support <= 0),
    )?.ephemeris;
  }
}

function firstFrom(records: readonly EphemerisRecord[], toeMs: GpsMs): number {
  let low = 0;
  let high = records.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (records[middle].toeMs < toeMs) low = middle + 1;
    else high = middle;
  }
  return low;
}

function compareMessages(one: Ephemeris, other: Ephemeris): number {
  return Number(!one.precise) - Number(!other.precise) || other.health - one.health || one.issue - other.issue;
}

const NUMBERS = [
  'af0S',
  'af1',
  'af2PerS',
  'groupDelayS',
  'sqrtA',
  'eccentricity',
  'm0Rad',
  'deltaNRadS',
  'omega0Rad',
  'omegaDotRadS',
  'i0Rad',
  'iDotRadS',
  'perigeeRad',
  'cucRad',
  'cusRad',
  'crcM',
  'crsM',
  'cicRad',
  'cisRad',
] as const satisfies readonly (keyof Ephemeris)[];

/** An arbitrary order, which makes ties fall the same way whichever came first. */
function compareNumbers(one: Ephemeris, other: Ephemeris): number {
  for (const name of NUMBERS) if (one[name] !== other[name]) return one[name] - other[name];
  return toGpsMs(one.toc) - toGpsMs(other.toc);
}

function isCopy(one: Ephemeris, other: Ephemeris): boolean {
  if (compareMessages(one, other) !== 0) return false;
  return compareNumbers(one, other) === 0 || disagreementM(one, other) < SAME_MESSAGE_M;
}
