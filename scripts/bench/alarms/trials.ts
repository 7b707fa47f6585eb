// Movements added to observations. Each trial branches off the still run, solver and monitor alike, where it begins.
import { scale, type Vector3 } from '../../../src/gnss/frames.js';
import { Navigation } from '../../../src/gnss/navigation.js';
import type { GpsMs } from '../../../src/gnss/time.js';
import { Monitor } from '../../../src/monitor/monitor.js';
import type { Detectable } from '../../../src/monitor/overview.js';
import { median } from '../../../src/solver/algebra/statistics.js';
import { Engine } from '../../../src/solver/engine.js';
import { moved, type Recording, settingsOf, watchedIds } from './recordings.js';

export type Horizon = 'tenMinutes' | 'hour' | 'day';

export interface Series {
  /** Since the recording's start, in rising order. Each is a trial at every watched station. */
  startsMs: readonly number[];
  withinMs: number;
  /** The rule's condition and the movement in metres, given what the monitor says that it can detect at the start. */
  plan(statedMm: (horizon: Horizon) => number): { condition: string; distanceM(elapsedMs: number): number };
}

interface Branch {
  delaysMs: number[];
  startMs: GpsMs;
  endMs: GpsMs;
  engine: Engine;
  monitor: Monitor;
  waiting: Set<string>;
  at(elapsedMs: number): Vector3;
}

/** Each trial turns by the golden angle from the one before, which spreads any number of them round the compass. */
const TURN_RAD: number = Math.PI * (3 - Math.sqrt(5));
/** The still run's rule, which only serves to state what can be detected. */
const PROBE: string = 'alarms: [{ name: probe, displacement: { horizontalMm: 1000000 } }]';

/** For each series, the delay of the alarm in each trial: infinite where there was none in time. */
export async function runTrials({ network, solver, epochs }: Recording, all: readonly Series[]): Promise<number[][]> {
  const navigation = new Navigation();
  const engine = new Engine(network, navigation, solver);
  const monitor = new Monitor(network, settingsOf(network, PROBE));
  const ids = watchedIds(network);
  const delaysMs = all.map((): number[] => []);
  const begun = all.map(() => 0);
  const statedMm = (horizon: Horizon): number => {
    const stated = [...monitor.overview().movements.values()].map(
      ({ rules }): Detectable | undefined => rules?.[0].detectable[0],
    );
    return median(stated.flatMap((each) => each?.[horizon] ?? []));
  };
  let branches: Branch[] = [];
  let firstMs: GpsMs | undefined;
  const end = (branch: Branch): void => void branch.delaysMs.push(...[...branch.waiting].map(() => Infinity));
  for await (const epoch of epochs(navigation)) {
    const { gpsMs } = epoch;
    firstMs ??= gpsMs;
    for (const [index, { startsMs, withinMs, plan }] of all.entries()) {
      if (!(gpsMs - firstMs >= startsMs[begun[index]])) continue;
      const { condition, distanceM } = plan(statedMm);
      const bearingRad = TURN_RAD * begun[index]++;
      branches.push({
        delaysMs: delaysMs[index],
        startMs: gpsMs,
        endMs: gpsMs + withinMs,
        engine: new Engine(network, navigation, solver, engine.checkpoint()),
        monitor: new Monitor(
          network,
          settingsOf(network, `alarms: [{ name: trial, ${condition} }]`),
          monitor.checkpoint(),
        ),
        waiting: new Set(ids),
        at: (elapsedMs) => scale([Math.sin(bearingRad), Math.cos(bearingRad), 0], distanceM(elapsedMs)),
      });
    }
    branches = branches.filter((branch) => {
      if (gpsMs > branch.endMs) return end(branch) ?? false;
      const result = branch.engine.solve(moved(epoch, network, navigation, branch.at(gpsMs - branch.startMs)));
      for (const { station } of branch.monitor.add(result, { sessions: [] }).alarms) {
        if (branch.waiting.delete(station)) branch.delaysMs.push(gpsMs - branch.startMs);
      }
      return branch.waiting.size > 0;
    });
    if (branches.length === 0 && all.every(({ startsMs }, index) => begun[index] === startsMs.length)) break;
    monitor.add(engine.solve(epoch), { sessions: [] });
  }
  branches.forEach(end);
  return delaysMs;
}

/** A step under a rule of half its size. */
export function stepOf(sizeMm: number): ReturnType<Series['plan']> {
  return { condition: `displacement: { horizontalMm: ${(sizeMm / 2).toFixed(2)} }`, distanceM: () => sizeMm / 1000 };
}

export function evenly(fromMs: number, toMs: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => fromMs + ((toMs - fromMs) * index) / count);
}
