// A phase must grow with the range. Some converters write it with the other sign, or in metres.
import type { Epoch } from '../../gnss/observation.js';
import { bandName, type SatelliteId, SOLVED_SYSTEMS, systemOf, wavelengthM } from '../../gnss/signals.js';
import { type GpsMs, nominalMs } from '../../gnss/time.js';
import { median } from '../algebra/statistics.js';
import type { Reading } from '../reduction/arcs.js';
import type { Feed } from '../reduction/feed.js';
import { isNews, listed, type Told } from './notices.js';

export interface PhaseSigns {
  dueMs: GpsMs;
  /** The bands whose phases are negated, keyed as `G1`. */
  negated: Set<string>;
  told: Told;
}

const LOOK_EVERY_MS: number = 60_000;
/** Between two epochs the ranges must change by this much more for some satellites than for others, to outweigh their noise. */
const LEAST_SPREAD_M: number = 50;
/** How closely the phases must follow a multiple of the ranges, as a share of that spread. */
const TOLERANCE: number = 0.1;

export function newPhaseSigns(): PhaseSigns {
  return { dueMs: 0, negated: new Set(), told: new Map() };
}

function withSigns(epoch: Epoch, negated: ReadonlySet<string>, turned?: ReadonlySet<string>): Epoch {
  if (negated.size === 0 && !turned?.size) return epoch;
  const signals = epoch.signals.map((signal) => {
    const band = signal.satellite[0] + signal.code[0];
    const phaseCycles = signal.phaseCycles && negated.has(band) ? -signal.phaseCycles : signal.phaseCycles;
    return { ...signal, phaseCycles, slip: signal.slip || (turned?.has(band) ?? false) };
  });
  return { ...epoch, signals };
}

/** A receiver's next epoch with the right signs, found from how its phases and ranges have changed since the last. */
export function mendSigns(
  signs: PhaseSigns,
  id: string,
  feed: Feed,
  epoch: Epoch,
): { epoch: Epoch; warnings: string[] } {
  const mended = withSigns(epoch, signs.negated);
  const gpsMs = nominalMs(epoch.time);
  if (gpsMs < signs.dueMs || gpsMs <= (feed.latest?.gpsMs ?? 0)) return { epoch: mended, warnings: [] };
  if (feed.latest) signs.dueMs = gpsMs + LOOK_EVERY_MS;
  const turned = new Set<string>();
  const negative: string[] = [];
  const scaled: string[] = [];
  for (const [band, changes] of feed.latest ? changesByBand(feed, mended) : valuesByBand(mended)) {
    const slope = slopeOf(changes);
    if (slope === undefined || Math.abs(slope - 1) < TOLERANCE) continue;
    if (Math.abs(slope + 1) >= TOLERANCE) {
      if (feed.latest && isNews(signs.told, `scale ${band}`, gpsMs)) scaled.push(bandName(band));
      continue;
    }
    if (!signs.negated.delete(band)) signs.negated.add(band);
    turned.add(band);
    if (isNews(signs.told, `sign ${band}`, gpsMs)) negative.push(bandName(band));
  }
  const warnings: string[] = [];
  if (negative.length > 0) {
    warnings.push(
      `${id}'s phases on ${listed(negative)} have the wrong sign: they fall as the range grows. They are used negated; check the program that converted them`,
    );
  }
  if (scaled.length > 0) {
    warnings.push(
      `${id}'s phases on ${listed(scaled)} do not change as its ranges do; they must be in cycles of that band. Check the observation types, and the program that converted them`,
    );
  }
  return { epoch: turned.size > 0 ? withSigns(epoch, signs.negated, turned) : mended, warnings };
}

interface Change {
  rangeM: number;
  phaseM: number;
}

/** Most receivers start a phase near its range, so that a first epoch can show the sign by itself. */
function valuesByBand({ signals }: Epoch): Map<string, Change[]> {
  const bands = new Map<string, Change[]>();
  for (const { satellite, code, rangeM, phaseCycles } of signals) {
    const cycleM = SOLVED_SYSTEMS.includes(satellite[0]) && wavelengthM(systemOf(satellite), code);
    if (!cycleM || !rangeM || !phaseCycles) continue;
    const band = satellite[0] + code[0];
    bands.set(band, [...(bands.get(band) ?? []), { rangeM, phaseM: phaseCycles * cycleM }]);
  }
  return bands;
}

function changesByBand({ latest, arcs }: Feed, epoch: Epoch): Map<string, Change[]> {
  const earlier = new Map<SatelliteId, Reading[]>();
  for (const { satellite, readings } of latest?.satellites ?? []) earlier.set(satellite, readings);
  const bands = new Map<number, { name: string; changes: Change[] }>();
  for (const { satellite, code, rangeM, phaseCycles, slip } of epoch.signals) {
    if (slip || !rangeM || !phaseCycles) continue;
    for (const old of earlier.get(satellite) ?? []) {
      if (arcs.open.get(old.key)?.code !== code || Number.isNaN(old.rangeM + old.phaseM)) continue;
      const own = bands.get(old.band.index) ?? { name: satellite[0] + code[0], changes: [] };
      own.changes.push({ rangeM: rangeM - old.rangeM, phaseM: phaseCycles * old.band.wavelengthM - old.phaseM });
      bands.set(old.band.index, own);
    }
  }
  return new Map(Array.from(bands.values(), ({ name, changes }) => [name, changes]));
}

/** Metres of phase for each metre of range, where nearly all satellites agree on it. The receiver's clock drops out. */
function slopeOf(changes: readonly Change[]): number | undefined {
  const sorted = changes.toSorted((one, other) => one.rangeM - other.rangeM);
  const half = sorted.length >> 1;
  const slopes: number[] = [];
  for (let at = 0; at + half < sorted.length; at++) {
    const spreadM = sorted[at + half].rangeM - sorted[at].rangeM;
    if (spreadM >= LEAST_SPREAD_M) slopes.push((sorted[at + half].phaseM - sorted[at].phaseM) / spreadM);
  }
  const slope = median(slopes);
  const agreeing = slopes.filter((each) => Math.abs(each - slope) < TOLERANCE / 2).length;
  return agreeing >= Math.max(2, 0.75 * slopes.length) ? slope : undefined;
}
