// What the monitor makes of ground that stood still.
import { subtract, type Vector3 } from '../../../src/gnss/frames.js';
import { Navigation } from '../../../src/gnss/navigation.js';
import { type GpsMs, MS_PER_DAY } from '../../../src/gnss/time.js';
import type { AlarmEvent } from '../../../src/monitor/alarms.js';
import { Monitor } from '../../../src/monitor/monitor.js';
import { eachAxis } from '../../../src/solver/algebra/covariance.js';
import { median } from '../../../src/solver/algebra/statistics.js';
import { Engine } from '../../../src/solver/engine.js';
import { SessionSolver } from '../../../src/solver/sessions/solver.js';
import { type Recording, settingsOf, suggestedRules, watchedIds } from './recordings.js';

export interface Fix {
  gpsMs: GpsMs;
  enuM: Vector3;
}

export interface Still {
  startMs: GpsMs;
  stationDays: number;
  /** Of movement, under the suggested rules. Silences and losses of fix are true, and are left out. */
  falseAlarms: AlarmEvent[];
  /** Under a limit far inside the noise, where `sigmas` alone stands guard. */
  insideNoise: number;
  /** The first watched station's fixed solutions of the first day, and their mean less its zero. */
  fixes: Fix[];
  fromZeroEnuM?: Vector3;
}

const INSIDE_NOISE: string = '  - { name: inside, displacement: { horizontalMm: 1, verticalMm: 1 } }\n';

export async function watchStill({ network, solver, epochs }: Recording): Promise<Still> {
  const navigation = new Navigation();
  const engine = new Engine(network, navigation, { ...solver, baselines: true });
  const statics = new SessionSolver(network, {});
  const monitor = new Monitor(network, settingsOf(network, suggestedRules()));
  const tight = new Monitor(network, settingsOf(network, `alarms:\n${INSIDE_NOISE}`));
  const ids = watchedIds(network);
  const still: Still = { startMs: 0, stationDays: 0, falseAlarms: [], insideNoise: 0, fixes: [] };
  const isMovement = ({ state, kind }: AlarmEvent): boolean =>
    state === 'raised' && kind !== 'silence' && kind !== 'noFix';
  for await (const epoch of epochs(navigation)) {
    const result = engine.solve(epoch);
    const { sessions } = statics.add(result);
    still.startMs ||= epoch.gpsMs;
    still.stationDays = (ids.length * (epoch.gpsMs - still.startMs)) / MS_PER_DAY;
    still.falseAlarms.push(...monitor.add(result, { sessions }).alarms.filter(isMovement));
    still.insideNoise += tight.add(result, { sessions }).alarms.filter(isMovement).length;
    const { status, position } = result.solutions.find(({ station }) => station === ids[0]) ?? {};
    if (status === 'fixed' && position && epoch.gpsMs < still.startMs + MS_PER_DAY) {
      still.fixes.push({ gpsMs: epoch.gpsMs, enuM: position.enuM });
    }
  }
  const zeroEnuM = monitor.zero(ids[0]);
  const meanEnuM = eachAxis((axis) => still.fixes.reduce((sum, { enuM }) => sum + enuM[axis], 0) / still.fixes.length);
  return { ...still, fromZeroEnuM: zeroEnuM && subtract(meanEnuM, zeroEnuM) };
}

/** The largest horizontal difference between the median of a window and that of the four windows' length before it. */
export function largestWanderM(fixes: readonly Fix[], windowMs: number): number {
  const medianOf = (fromMs: GpsMs, toMs: GpsMs, axis: number): number =>
    median(fixes.filter(({ gpsMs }) => gpsMs >= fromMs && gpsMs < toMs).map(({ enuM }) => enuM[axis]));
  let largestM = 0;
  const lastMs = fixes.at(-1)?.gpsMs ?? 0;
  for (let atMs = (fixes[0]?.gpsMs ?? 0) + 4 * windowMs; atMs < lastMs; atMs += windowMs) {
    const [east, north] = [0, 1].map(
      (axis) => medianOf(atMs, atMs + windowMs, axis) - medianOf(atMs - 4 * windowMs, atMs, axis),
    );
    largestM = Math.max(largestM, Math.hypot(east, north) || 0);
  }
  return largestM;
}
