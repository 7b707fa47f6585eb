import { SPEED_OF_LIGHT_M_S } from '../../gnss/constants.js';
import { type Epoch, PHASE_STEPS_PER_CYCLE, RANGE_STEPS_PER_M, TAG_STEPS_PER_S } from '../../gnss/observation.js';
import { type CodeChoice, selectSignals } from '../../gnss/selection.js';
import {
  carrierHz,
  isUpperBand,
  L1_HZ,
  type SatelliteId,
  type SignalCode,
  SOLVED_SYSTEMS,
  systemOf,
} from '../../gnss/signals.js';
import type { GpsMs, GpsTime } from '../../gnss/time.js';

/** One system's carrier. Phases are differenced only within a band, which has a receiver clock of its own. */
export interface Band {
  /** Below `BAND_COUNT`. */
  index: number;
  carrierHz: number;
  wavelengthM: number;
  /** The ionosphere's delay here, for a delay of 1 on L1. */
  dispersion: number;
  upper: boolean;
}

/** A measurement with the arc of unbroken phase that it belongs to. A missing value is NaN. */
export interface Reading {
  band: Band;
  /** Names the satellite and band. */
  key: number;
  phaseM: number;
  rangeM: number;
  cn0DbHz: number;
  /** How many times weaker it has lately been than a clear signal at its elevation; at least 1. */
  deficit: number;
  /** Unique at its station, and among the stations that can be a base; it changes whenever the receiver admits that its integer may have. */
  arc: number;
  halfCycle: boolean;
}

export interface SatelliteReadings {
  satellite: SatelliteId;
  /** Names the satellite; below `SLOT_COUNT`. */
  slot: number;
  /** The upper band first. */
  readings: Reading[];
}

/** One station's epoch, cut down to what the solver uses. */
export interface TrackedEpoch {
  gpsMs: GpsMs;
  time: GpsTime;
  satellites: SatelliteReadings[];
}

/** What is remembered of one receiver. */
export interface Arcs {
  choice: CodeChoice;
  open: Map<number, { id: number; code: SignalCode; halfCycle: boolean }>;
}

export interface ArcRules {
  systems: string;
  allBands: boolean;
  /** Hands out the arcs' numbers. */
  counter: { arcs: number };
}

export const BAND_COUNT: number = SOLVED_SYSTEMS.length * 10;
export const SLOT_COUNT: number = SOLVED_SYSTEMS.length * 100;

/** By their index. */
export const BANDS: readonly (Band | undefined)[] = Array.from({ length: BAND_COUNT }, (_, index) => {
  const system = systemOf(SOLVED_SYSTEMS[Math.floor(index / 10)]);
  const digit = String(index % 10);
  const hz = carrierHz(system, digit);
  if (hz === undefined) return undefined;
  const upper = isUpperBand(system, digit);
  return { index, carrierHz: hz, wavelengthM: SPEED_OF_LIGHT_M_S / hz, dispersion: (L1_HZ / hz) ** 2, upper };
});

export function newArcs(): Arcs {
  return { choice: new Map(), open: new Map() };
}

function rounded(value: number | undefined, steps: number): number {
  return value === undefined || !Number.isFinite(value) ? Number.NaN : Math.round(value * steps) / steps;
}

/** Numbers each phase's arc by the receiver's own flags. Slips that no flag announces are found later, on baselines. */
export function trackEpoch(arcs: Arcs, epoch: Epoch, gpsMs: GpsMs, rules: ArcRules): TrackedEpoch {
  const satellites: SatelliteReadings[] = [];
  for (const signal of selectSignals(epoch, arcs.choice)) {
    const { satellite, code, halfCycle } = signal;
    const system = SOLVED_SYSTEMS.indexOf(satellite[0]);
    const digit = code.charCodeAt(0) - 48;
    const band = BANDS[system * 10 + digit];
    if (!band || !(band.upper || rules.allBands) || !rules.systems.includes(satellite[0])) continue;
    const slot = system * 100 + (satellite.charCodeAt(1) - 48) * 10 + satellite.charCodeAt(2) - 48;
    const key = slot * 10 + digit;
    const phaseM = rounded(signal.phaseCycles, PHASE_STEPS_PER_CYCLE) * band.wavelengthM;
    let arc = arcs.open.get(key);
    const changed = !Number.isNaN(phaseM) && (arc?.code !== code || arc.halfCycle !== halfCycle);
    if (!arc || signal.slip || changed) {
      arc = { id: ++rules.counter.arcs, code, halfCycle };
      arcs.open.set(key, arc);
    }
    const rangeM = rounded(signal.rangeM, RANGE_STEPS_PER_M);
    const cn0DbHz = rounded(signal.cn0DbHz, 1) || Number.NaN;
    insert(satellites, satellite, slot, { band, key, phaseM, rangeM, cn0DbHz, deficit: 1, arc: arc.id, halfCycle });
  }
  return { gpsMs, time: { week: epoch.time.week, towS: rounded(epoch.time.towS, TAG_STEPS_PER_S) }, satellites };
}

/** Keeps satellites and bands sorted, so that results do not depend on the order in which a format lists them. */
function insert(satellites: SatelliteReadings[], satellite: SatelliteId, slot: number, reading: Reading): void {
  let at = satellites.length;
  while (at > 0 && satellites[at - 1].slot > slot) at--;
  if (at === 0 || satellites[at - 1].slot !== slot) {
    insertAt(satellites, at, { satellite, slot, readings: [reading] });
    return;
  }
  const { readings } = satellites[at - 1];
  let place = readings.length;
  while (place > 0 && readings[place - 1].key > reading.key) place--;
  if (place === 0 || readings[place - 1].key !== reading.key) insertAt(readings, place, reading);
}

function insertAt<T>(list: T[], at: number, item: T): void {
  for (let index = list.push(item) - 1; index > at; index--) list[index] = list[index - 1];
  list[at] = item;
}
