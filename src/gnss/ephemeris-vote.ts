// Ranks one satellite's ephemerides for an instant. The ranking depends on the records and on who gave each, and never
// on the order in which they came.
import type { Ephemeris } from './ephemeris.js';
import { ageErrorM, disagreementM, isHealthy } from './ephemeris-quality.js';
import { type GpsMs, MS_PER_MINUTE } from './time.js';

/** Who gave an ephemeris: a navigation file, or a station's receiver. */
export interface Origin {
  name: string;
  role: 'file' | 'fiducial' | 'inner';
}

/** An ephemeris, with all who gave it. */
export interface EphemerisRecord {
  ephemeris: Ephemeris;
  toeMs: GpsMs;
  origins: Map<string, Origin['role']>;
  /** `disagreementM` with the other records, as far as it has been needed. */
  gapsM: WeakMap<EphemerisRecord, number>;
}

export interface Candidate {
  ephemeris: Ephemeris;
  /** The names of those who gave it, sorted. */
  origins: string[];
  /** The candidates that put the satellite elsewhere. `support` is positive where the rival has more behind it. */
  rivals: { candidate: Candidate; gapM: number; support: number }[];
}

export interface Ranking {
  /** The healthy records, best first. */
  candidates: readonly Candidate[];
  /** Whether the satellite is declared unhealthy by an origin that is believed. It then has no candidates. */
  unhealthy: boolean;
  /** The stations whose "unhealthy" the others overrule. */
  overruled: readonly string[];
}

/** Consecutive real records differ by 0.3 m, and by up to 5 m after an upload. */
const AGREEMENT_M: number = 10;
/** A fiducial is better kept than an inner station, and a file was chosen by the operator. */
const VOTES: Readonly<Record<Origin['role'], number>> = { file: 3, fiducial: 2, inner: 1 };
/** Only so many of each origin's records take part, so that none can crowd out the others'. */
const RECORDS_PER_ORIGIN: number = 4;

/**
 * Galileo and BeiDou start to broadcast an ephemeris only after its reference time. Aiming this far back picks one that
 * a live hub has already heard, so that it and a later run over files choose alike.
 */
const LOOK_BACK_MS: Readonly<Record<string, number>> = { E: 30 * MS_PER_MINUTE, C: 35 * MS_PER_MINUTE };

/** `records` are one satellite's, in an order that does not depend on their arrival. */
export function rank(records: readonly EphemerisRecord[], gpsMs: GpsMs): Ranking {
  const broadcast = vote(
    records.filter(({ ephemeris }) => !ephemeris.precise),
    gpsMs,
  );
  const precise = vote(
    records.filter(({ ephemeris }) => ephemeris.precise),
    gpsMs,
  ).candidates;
  if (precise.length === 0 || broadcast.unhealthy) return broadcast;
  const byAge = (one: Candidate, other: Candidate): number =>
    ageErrorM(one.ephemeris, gpsMs) - ageErrorM(other.ephemeris, gpsMs);
  return { ...broadcast, candidates: [...precise, ...broadcast.candidates].sort(byAge) };
}

function vote(records: readonly EphemerisRecord[], gpsMs: GpsMs): Ranking {
  if (records.length === 0) return { candidates: [], unhealthy: false, overruled: [] };
  const { satellite, precise } = records[0].ephemeris;
  const aimMs = gpsMs - (precise ? 0 : (LOOK_BACK_MS[satellite[0]] ?? 0));
  const nearest = records
    .map((record) => ({ record, agedM: ageErrorM(record.ephemeris, gpsMs), offMs: Math.abs(record.toeMs - aimMs) }))
    .sort((one, other) => one.agedM - other.agedM || one.offMs - other.offMs);
  const healthy = nearest.filter(({ record }) => isHealthy(record.ephemeris));
  const accusers = accusersOf(nearest.map(({ record }) => record));
  if (accusers.size > 0) {
    const current = healthy.filter(({ agedM }) => agedM <= nearest[0].agedM).map(({ record }) => record);
    const others = [...originsOf(current)].filter(([name]) => !accusers.has(name));
    const alone = accusers.size === 1 && votesOf(accusers) < VOTES.file;
    if (!alone || votesOf(new Map(others)) < votesOf(accusers))
      return { candidates: [], unhealthy: true, overruled: [] };
  }
  // An error too small to be voted down could still be planted, so one inner station's word comes last.
  const isHearsay = ({ origins }: EphemerisRecord): number => Number(votesOf(origins) <= VOTES.inner);
  healthy.sort((one, other) => one.agedM - other.agedM || isHearsay(one.record) - isHearsay(other.record));
  const voters = firstOfEachOrigin(healthy.map(({ record }) => record));
  return { candidates: candidatesOf(voters), unhealthy: false, overruled: [...accusers.keys()] };
}

/** The origins whose own nearest record says that the satellite is unhealthy, if one of the nearest of all says so. */
function accusersOf(nearest: readonly EphemerisRecord[]): EphemerisRecord['origins'] {
  const accusers: EphemerisRecord['origins'] = new Map();
  if (nearest.every(({ ephemeris }) => isHealthy(ephemeris))) return accusers;
  const nearestToeMs = new Map<string, GpsMs>();
  const trustedToeMs = nearest.find(({ origins }) => votesOf(origins) > VOTES.inner)?.toeMs;
  let isCurrent = false;
  for (const { ephemeris, toeMs, origins } of nearest) {
    for (const [name, role] of origins) {
      if (!nearestToeMs.has(name)) nearestToeMs.set(name, toeMs);
      if (nearestToeMs.get(name) !== toeMs || isHealthy(ephemeris)) continue;
      accusers.set(name, role);
      isCurrent ||= toeMs === nearest[0].toeMs || toeMs === trustedToeMs;
    }
  }
  return isCurrent ? accusers : new Map();
}

function firstOfEachOrigin(records: readonly EphemerisRecord[]): EphemerisRecord[] {
  const taken = new Map<string, number>();
  const kept: EphemerisRecord[] = [];
  for (const record of records) {
    const names = [...record.origins.keys()];
    if (names.every((name) => (taken.get(name) ?? 0) >= RECORDS_PER_ORIGIN)) continue;
    for (const name of names) taken.set(name, (taken.get(name) ?? 0) + 1);
    kept.push(record);
  }
  return kept;
}

/** A record is supported by the origins of all that agree with it; between equals, by the number of their times. */
function candidatesOf(records: readonly EphemerisRecord[]): Candidate[] {
  const candidates = records.map(
    ({ ephemeris, origins }): Candidate => ({ ephemeris, origins: [...origins.keys()].sort(), rivals: [] }),
  );
  const allies = records.map((record) => records.filter((other) => gapM(record, other) <= AGREEMENT_M));
  if (allies.every(({ length }) => length === records.length)) return candidates;
  const votes = allies.map((group) => votesOf(originsOf(group)));
  const times = allies.map((group) => new Set(group.map(({ toeMs }) => toeMs)).size);
  for (const [at, record] of records.entries()) {
    for (const [index, other] of records.entries()) {
      if (allies[at].includes(other)) continue;
      const support = votes[index] - votes[at] || times[index] - times[at];
      candidates[at].rivals.push({ candidate: candidates[index], gapM: gapM(record, other), support });
    }
  }
  return candidates;
}

function gapM(one: EphemerisRecord, other: EphemerisRecord): number {
  if (one === other) return 0;
  const known = one.gapsM.get(other) ?? other.gapsM.get(one) ?? disagreementM(one.ephemeris, other.ephemeris);
  one.gapsM.set(other, known);
  return known;
}

function originsOf(records: readonly EphemerisRecord[]): EphemerisRecord['origins'] {
  return new Map(records.flatMap(({ origins }) => [...origins]));
}

function votesOf(origins: EphemerisRecord['origins']): number {
  let votes = 0;
  for (const role of origins.values()) votes += VOTES[role];
  return votes;
}
