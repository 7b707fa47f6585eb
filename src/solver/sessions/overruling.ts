// Sets the live solutions against the final ones, whose integers owe nothing to them.
import { norm, subtract, type Vector3 } from '../../gnss/frames.js';
import { formatGpsTime, type GpsMs } from '../../gnss/time.js';
import { median } from '../algebra/statistics.js';
import type { Position, Solution } from '../results.js';
import type { LoggedEpoch } from './epoch-log.js';

/** A run of live epochs that were called fixed, with integers that the window's own contradict. */
export interface Overruling {
  station: string;
  fromMs: GpsMs;
  toMs: GpsMs;
  epochs: number;
  /** The median distance between the two answers. */
  offM: number;
  /** The live solver still held those integers when the window closed, and should search anew. */
  ongoing: boolean;
}

/** Two answers from one epoch's phases differ by much less than their errors, unless their integers differ. */
const APART = { leastM: 0.1, sigmas: 3 };
/** A wrong integer is held for a while. Shorter disagreements are signals that the two weighted differently. */
const SHORTEST = { ms: 120_000, epochs: 5 };
/** The run reaches the end of the window if it ends this near it. */
const RECENT_MS: number = 300_000;

export function contradicts(liveEnuM: Vector3, { enuM, covarianceM2 }: Position): boolean {
  const spreadM = Math.sqrt(covarianceM2[0] + covarianceM2[1] + covarianceM2[2]);
  return norm(subtract(liveEnuM, enuM)) > Math.max(APART.leastM, APART.sigmas * spreadM);
}

/** `finals` are those of `epochs`. Epochs that either series leaves float neither extend a run nor end it. */
export function overrulings(epochs: readonly LoggedEpoch[], finals: readonly Solution[]): Overruling[] {
  const runs: { gpsMs: GpsMs; offM: number }[][] = [[]];
  for (const [at, { gpsMs, liveEnuM }] of epochs.entries()) {
    const { status, position } = finals[at];
    if (!liveEnuM || !position || status !== 'fixed') continue;
    const run = runs[runs.length - 1];
    if (contradicts(liveEnuM, position)) run.push({ gpsMs, offM: norm(subtract(liveEnuM, position.enuM)) });
    else if (run.length > 0) runs.push([]);
  }
  return runs.flatMap((run, at) => {
    const [fromMs, toMs] = [run[0]?.gpsMs, run.at(-1)?.gpsMs as number];
    if (run.length < SHORTEST.epochs || toMs - fromMs < SHORTEST.ms) return [];
    const ongoing = at === runs.length - 1 && epochs[epochs.length - 1].gpsMs - toMs < RECENT_MS;
    const offM = median(run.map((each) => each.offM));
    return [{ station: finals[0].station, fromMs, toMs, epochs: run.length, offM, ongoing }];
  });
}

export function overrulingWarning({ station, fromMs, toMs, offM }: Overruling): string {
  return (
    `${station}: the live fixes lie about ${offM.toFixed(2)} m from the final series, from ${formatGpsTime(fromMs)} to ` +
    `${formatGpsTime(toMs)} GPS; prefer the final series and the sessions for that time`
  );
}

/** The stations whose live solver still holds integers that a session has just contradicted. */
export function overruledStations({ overruled }: { overruled: readonly Overruling[] }): string[] {
  return overruled.filter(({ ongoing }) => ongoing).map(({ station }) => station);
}
