import { fixed, rounded } from '../../formats/results/numbers.js';
import type { CorrectionSummary } from '../../formats/results/summary.js';
import { RAD_PER_DEG } from '../../gnss/constants.js';
import type { GpsMs } from '../../gnss/time.js';
import type { BaselineCorrections, SatelliteCorrection } from '../../solver/results.js';
import { Spread } from './spread.js';

export const CORRECTIONS_HEADER: string =
  'gps_time,from,to,kind,satellite,pivot,elevation_deg,correction_m,sd_m,status\n';

/** The paper's rate. At 1 Hz, a hundred stations' corrections would fill 15 GB a day. */
const INTERVAL_MS: number = 30_000;

interface Tally extends Pick<BaselineCorrections, 'from' | 'to' | 'kind'> {
  /** The last interval that was written. */
  interval: number;
  values: Spread;
  againstAlpha: Spread;
}

/** Calls `take` for each satellite with its system's pivot: the highest one, fixed if any is. */
export function eachDoubleDifference(
  satellites: readonly SatelliteCorrection[],
  take: (satellite: SatelliteCorrection, pivot: SatelliteCorrection) => void,
): void {
  const pivots = new Map<string, SatelliteCorrection>();
  for (const each of satellites) {
    const best = pivots.get(each.satellite[0]);
    const better = !best || (each.fixed === best.fixed ? each.elevationRad > best.elevationRad : each.fixed);
    if (better) pivots.set(each.satellite[0], each);
  }
  for (const each of satellites) {
    const pivot = pivots.get(each.satellite[0]);
    if (pivot && pivot !== each) take(each, pivot);
  }
}

/** The double-differenced L1 corrections: the rows of `corrections.csv`, and the paper's Table 2 of the fixed ones. */
export class CorrectionTable {
  private readonly tallies: Map<string, Tally> = new Map();

  /** Returns the epoch's rows. */
  add(gpsMs: GpsMs, time: string, baselines: readonly BaselineCorrections[]): string {
    const interval = Math.floor(gpsMs / INTERVAL_MS);
    let rows = '';
    for (const { from, to, kind, satellites } of baselines) {
      const key = `${from},${to},${kind}`;
      const tally = this.tallies.get(key) ?? this.open(key, { from, to, kind });
      if (tally.interval === interval || satellites.length < 2) continue;
      tally.interval = interval;
      eachDoubleDifference(satellites, (each, pivot) => {
        const valueM = each.valueM - pivot.valueM;
        if (each.fixed) tally.values.add(valueM);
        const sdM = Math.sqrt(each.sdM ** 2 + pivot.sdM ** 2);
        const numbers = `${fixed(each.elevationRad / RAD_PER_DEG, 1)},${fixed(valueM, 4)},${fixed(sdM, 4)}`;
        rows += `${time},${key},${each.satellite},${pivot.satellite},${numbers},${each.fixed ? 'fixed' : 'float'}\n`;
      });
      if (kind !== 'direct') continue;
      const alpha = baselines.find((other) => other.kind === 'alpha' && other.to === to && other.from === from);
      if (alpha) compare(satellites, alpha.satellites, tally.againstAlpha);
    }
    return rows;
  }

  /** The fiducial baselines, and then each inner one's direct row above its α-derived one, as in the paper. */
  summary(lengthKm: (from: string, to: string) => number): CorrectionSummary[] {
    const order = ({ kind, to }: Tally): string => `${Number(kind !== 'fiducial')} ${to} ${Number(kind === 'alpha')}`;
    return [...this.tallies.values()]
      .filter(({ values }) => values.count > 0)
      .sort((one, other) => (order(one) < order(other) ? -1 : 1))
      .map(({ from, to, kind, values, againstAlpha }) => ({
        from,
        to,
        kind,
        lengthKm: lengthKm(from, to),
        minM: rounded(values.min, 5),
        maxM: rounded(values.max, 5),
        meanM: rounded(values.mean, 5),
        sdM: rounded(values.sd, 5),
        doubleDifferences: values.count,
        rmsAgainstAlphaM: againstAlpha.count > 0 ? rounded(againstAlpha.rms, 5) : undefined,
      }));
  }

  private open(key: string, baseline: Pick<Tally, 'from' | 'to' | 'kind'>): Tally {
    const tally = { ...baseline, interval: -1, values: new Spread(), againstAlpha: new Spread() };
    this.tallies.set(key, tally);
    return tally;
  }
}

function compare(direct: readonly SatelliteCorrection[], alpha: readonly SatelliteCorrection[], misses: Spread): void {
  const differences: SatelliteCorrection[] = [];
  for (const { satellite, elevationRad, valueM, sdM, fixed: isFixed } of direct) {
    const other = isFixed && alpha.find((each) => each.satellite === satellite && each.fixed);
    if (other) differences.push({ satellite, elevationRad, valueM: valueM - other.valueM, sdM, fixed: true });
  }
  eachDoubleDifference(differences, (each, pivot) => misses.add(each.valueM - pivot.valueM));
}
