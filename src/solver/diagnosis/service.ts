// Says why a station's epochs are mostly float or have no position, and why a fiducial gives no corrections.
import { bandName, type SatelliteId } from '../../gnss/signals.js';
import { formatGpsTime, type GpsMs, MS_PER_MINUTE } from '../../gnss/time.js';
import type { TrackedEpoch } from '../reduction/arcs.js';
import type { Feed } from '../reduction/feed.js';
import type { FiducialStatus, Solution } from '../results.js';
import { distanceText, listed } from './notices.js';

/** Counts of one receiver's phases. */
interface Phases {
  /** Keyed as `G1`. */
  bands: Set<string>;
  count: number;
  halfCycle: number;
  slipped: number;
  weak: number;
}

/** What became of an inner station's epochs over some time. */
export interface Tally {
  firstMs: GpsMs;
  lastMs: GpsMs;
  epochs: number;
  fixed: number;
  float: number;
  /** The epochs that the base had too. */
  shared: number;
  withoutBase: number;
  withoutOrbits: number;
  /** The rest is of the epochs that were not fixed, though the base had data. */
  satellites: number;
  uncorrected: number;
  own: Phases;
  base: Phases;
  lackingOrbits: Set<SatelliteId>;
}

/** One inner station's epoch, and what it was solved with. */
export interface Attempt {
  solution: Solution;
  own: Feed;
  base: Feed;
  lackingOrbits: () => readonly SatelliteId[];
}

export interface Setting {
  id: string;
  baseId: string;
  distanceM: number;
  oneBand: boolean;
  /** Whether the network has fiducials that give corrections. */
  corrected: boolean;
}

/** Below this a receiver's phases slip and its codes wander. */
const WEAK_DB_HZ: number = 33;
/** With fewer satellites, wrong integers fit as well as the right ones. */
const ENOUGH_SATELLITES: number = 6.5;
/** Beyond this the ionosphere differs between the ends by a good part of a cycle. */
const LONG_BASELINE_M: number = 8000;
const SHORT_RUN_MS: number = 10 * MS_PER_MINUTE;

function newPhases(): Phases {
  return { bands: new Set(), count: 0, halfCycle: 0, slipped: 0, weak: 0 };
}

export function newTally(gpsMs: GpsMs): Tally {
  return {
    firstMs: gpsMs,
    lastMs: gpsMs,
    epochs: 0,
    fixed: 0,
    float: 0,
    shared: 0,
    withoutBase: 0,
    withoutOrbits: 0,
    satellites: 0,
    uncorrected: 0,
    own: newPhases(),
    base: newPhases(),
    lackingOrbits: new Set(),
  };
}

export function count(tally: Tally, { solution, own, base, lackingOrbits }: Attempt): void {
  const { gpsMs, status, reason } = solution;
  const isShared = base.latest?.gpsMs === gpsMs;
  tally.lastMs = gpsMs;
  tally.epochs++;
  if (isShared) tally.shared++;
  if (status === 'float') tally.float++;
  if (status === 'fixed') {
    tally.fixed++;
    return;
  }
  if (reason === 'no base data' && !isShared) {
    tally.withoutBase++;
    return;
  }
  if (reason === 'no ephemerides') tally.withoutOrbits++;
  tally.satellites += solution.satellites;
  if (solution.correction !== 'full') tally.uncorrected++;
  countPhases(tally.own, own);
  countPhases(tally.base, base);
  for (const satellite of lackingOrbits()) tally.lackingOrbits.add(satellite);
}

function countPhases(phases: Phases, { latest, previous }: Feed): void {
  // Arcs are numbered in rising order.
  const lastArc = previous ? lastArcOf(previous) : Number.POSITIVE_INFINITY;
  let countedBands = 0;
  let system = '';
  for (const { satellite, readings } of latest?.satellites ?? []) {
    if (satellite[0] !== system) countedBands = 0;
    system = satellite[0];
    for (const { key, phaseM, halfCycle, arc, cn0DbHz, band } of readings) {
      if (Number.isNaN(phaseM)) continue;
      if (!(countedBands & (1 << (key % 10)))) phases.bands.add(system + (key % 10));
      countedBands |= 1 << (key % 10);
      if (!band.upper) continue;
      phases.count++;
      if (halfCycle) phases.halfCycle++;
      if (arc > lastArc) phases.slipped++;
      if (cn0DbHz < WEAK_DB_HZ) phases.weak++;
    }
  }
}

function lastArcOf({ satellites }: TrackedEpoch): number {
  let last = 0;
  for (const { readings } of satellites) for (const { arc } of readings) last = Math.max(last, arc);
  return last;
}

export function isMostlyAbsent({ epochs, fixed, float }: Tally): boolean {
  return 2 * (fixed + float) < epochs;
}

/** Whether most epochs are not fixed, or a quarter have no position at all. */
export function isPoor({ epochs, fixed, float }: Tally): boolean {
  return 2 * fixed < epochs || fixed + float < 0.75 * epochs;
}

function percent(part: number, whole: number): string {
  return `${Math.round((100 * part) / whole)} %`;
}

function spanText({ firstMs, lastMs }: { firstMs: GpsMs; lastMs: GpsMs }): string {
  return `from ${formatGpsTime(firstMs)} to ${formatGpsTime(lastMs)} GPS`;
}

export function explain(tally: Tally, setting: Setting): string {
  const { epochs, fixed, float, shared, withoutBase } = tally;
  const causes: string[] = [];
  if (withoutBase > 0.1 * epochs) {
    const how = shared === 0 ? 'none' : `only ${shared} (${percent(shared, epochs)})`;
    causes.push(`its base ${setting.baseId} has data for ${how} of those epochs`);
  }
  const tried = epochs - fixed - withoutBase;
  if (tried > 0.1 * epochs) {
    const found = signalCauses(tally, setting, tried);
    causes.push(...(found.length > 0 || causes.length > 0 ? found : [lastResort(tally)]));
  }
  const absent = epochs - fixed - float;
  const shares = [
    ...(float > 0 ? [`is float in ${percent(float, epochs)}`] : []),
    ...(absent > 0 ? [`has no position in ${percent(absent, epochs)}`] : []),
  ];
  return `${setting.id} ${shares.join(' and ')} of its ${epochs} epochs ${spanText(tally)}: ${causes.join('; ')}`;
}

function signalCauses(tally: Tally, setting: Setting, tried: number): string[] {
  const { id, baseId, distanceM, oneBand, corrected } = setting;
  const receivers = [[id, tally.own] as const, [baseId, tally.base] as const];
  const silent = receivers.filter(([, phases]) => phases.count === 0).map(([name]) => name);
  if (silent.length > 0) {
    return [`there are no carrier phases on L1, E1 or B1 of the chosen systems from ${listed(silent)}`];
  }
  if (![...tally.own.bands].some((band) => tally.base.bands.has(band))) {
    const [own, base] = receivers.map(([, { bands }]) => listed([...bands].sort().map(bandName)));
    return [`it has no band in common with its base: ${id} tracks ${own}, and ${baseId} ${base}`];
  }
  const causes: string[] = [];
  const lacking = [...tally.lackingOrbits].sort();
  const noOrbits = `there is no usable ephemeris for ${lacking.length > 0 ? listed(lacking) : 'its satellites'}`;
  const satellites = tally.satellites / tried;
  if (2 * tally.withoutOrbits > tried) return [noOrbits];
  if (satellites < ENOUGH_SATELLITES) {
    causes.push(`it shares only ${satellites.toFixed(1)} usable satellites with ${baseId} on average`);
    if (lacking.length > 0) causes.push(noOrbits);
  }
  for (const [name, { count, halfCycle, slipped, weak }] of receivers) {
    if (halfCycle > 0.3 * count)
      causes.push(`${name} flags ${percent(halfCycle, count)} of its phases as half a cycle in doubt`);
    if (slipped > 0.1 * count)
      causes.push(`${name} loses lock on ${percent(slipped, count)} of its phases in each epoch`);
    if (weak > 0.3 * count)
      causes.push(`${percent(weak, count)} of ${name}'s signals are weaker than ${WEAK_DB_HZ} dB-Hz`);
  }
  if (distanceM > LONG_BASELINE_M && 2 * tally.uncorrected > tried) {
    const why = corrected ? "without the fiducials' full corrections" : 'with no fiducials round it';
    causes.push(`it is ${distanceText(distanceM)} from ${baseId}${oneBand ? ' on one band' : ''}, ${why}`);
  }
  return causes;
}

function lastResort({ firstMs, lastMs }: Tally): string {
  return lastMs - firstMs < SHORT_RUN_MS
    ? 'that is too short a time to be sure of the integers'
    : "its phases fit no set of integers well enough; look for a disturbed ionosphere, reflections near the antenna, or an error in a base's position";
}

/** How a fiducial served over some time. */
export interface FiducialTally {
  firstMs: GpsMs;
  lastMs: GpsMs;
  epochs: number;
  present: number;
  fixed: number;
}

export function newFiducialTally(gpsMs: GpsMs): FiducialTally {
  return { firstMs: gpsMs, lastMs: gpsMs, epochs: 0, present: 0, fixed: 0 };
}

export function countFiducial(tally: FiducialTally, status: FiducialStatus, gpsMs: GpsMs): void {
  tally.lastMs = gpsMs;
  tally.epochs++;
  if (status.present) tally.present++;
  if (status.present && status.fixedSatellites > 0) tally.fixed++;
}

export function explainFiducial(id: string, tally: FiducialTally): string | undefined {
  const { epochs, present, fixed, firstMs, lastMs } = tally;
  if (2 * present < epochs) {
    return `fiducial ${id} has data for only ${percent(present, epochs)} of the epochs ${spanText(tally)}, and gives no corrections for the rest`;
  }
  if (2 * fixed >= present || lastMs - firstMs < 2 * SHORT_RUN_MS) return undefined;
  return `fiducial ${id} has no fixed integers in ${percent(present - fixed, present)} of its epochs ${spanText(tally)}, so its corrections are poor; check its position, its second band, its view of the sky and the ephemerides`;
}
