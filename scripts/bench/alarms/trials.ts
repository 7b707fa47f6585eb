import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadNetworkConfig } from '../../../src/config/network.js';
import { scale, type Vector3 } from '../../../src/gnss/frames.js';
import { Navigation } from '../../../src/gnss/navigation.js';
import type { GpsMs } from '../../../src/gnss/time.js';
import type { AlarmEvent } from '../../../src/monitor/alarms.js';
import { Monitor } from '../../../src/monitor/monitor.js';
import type { PresetName } from '../../../src/sim/effects.js';
import { type Motion, slide, step } from '../../../src/sim/motion.js';
import { SimulatedNetwork } from '../../../src/sim/network.js';
import { Engine } from '../../../src/solver/engine.js';
import type { EpochResult } from '../../../src/solver/results.js';
import { scratch } from '../../../test/support/cli.js';

/** Limits at half the smallest movement, so that the weighing of deviations alone keeps false alarms away. */
export const RULES: string = `alarms:
  - { name: moved, displacement: { horizontalMm: 5, verticalMm: 10 }, sigmas: 6 }
  - { name: creep, velocity: { horizontalMmPerDay: 2.5, window: 2d } }
  - { name: runaway, acceleration: { horizontalMmPerDay2: 5 } }
  - { name: datum, fiducialMoved: { totalMm: 10 } }
`;

/** A movement that is not found within its `days` counts as missed. */
export const CASES: readonly { name: string; days: number; motion: (atS: number, towards: Vector3) => Motion }[] = [
  ...[10, 20, 50].map((sizeMm) => ({
    name: `step of ${sizeMm} mm`,
    days: 1,
    motion: (atS: number, towards: Vector3): Motion => step(atS, scale(towards, sizeMm / 1000)),
  })),
  { name: 'creep of 5 mm a day', days: 4, motion: (atS, towards) => slide(atS, scale(towards, 0.005)) },
];

const DAY_S: number = 86_400;
const TRIALS: number = 4;
/** What a cheap receiver tracks, and half the work of all four systems. */
const SYSTEMS: string = 'GE';

export interface Trial {
  name: string;
  station: string;
  startMs: GpsMs;
}

/** A station for each trial. They start to move after half a day or more, each case at four hours and in four directions. */
export function movingNetwork(preset: PresetName, seed: number): { simulated: SimulatedNetwork; trials: Trial[] } {
  const plans = CASES.flatMap(({ name, days, motion }, kind) =>
    Array.from({ length: TRIALS }, (_, trial) => {
      const atS = 13 * 3600 + (trial * DAY_S) / TRIALS;
      const bearingRad = (Math.PI * trial) / TRIALS;
      const station = `S${String(kind * TRIALS + trial + 1).padStart(3, '0')}`;
      return {
        name,
        station,
        atS,
        endS: atS + days * DAY_S,
        motion: motion(atS, [Math.sin(bearingRad), Math.cos(bearingRad), 0]),
      };
    }),
  );
  const motion = Object.fromEntries(plans.map((plan) => [plan.station, plan.motion]));
  const durationS = Math.max(...plans.map(({ endS }) => endS));
  const outages = plans.map(({ station, endS }) => ({ station, fromS: endS, toS: durationS }));
  const simulated = new SimulatedNetwork({
    preset,
    seed,
    systems: SYSTEMS,
    durationS,
    innerCount: plans.length,
    motion,
    outages,
  });
  const trials = plans.map(({ name, station, atS }) => ({ name, station, startMs: simulated.startMs + 1000 * atS }));
  return { simulated, trials };
}

export function stillNetwork(preset: PresetName, seed: number, days: number): SimulatedNetwork {
  return new SimulatedNetwork({ preset, seed, systems: SYSTEMS, durationS: days * DAY_S });
}

export function* solve(simulated: SimulatedNetwork): Generator<EpochResult> {
  const navigation = new Navigation();
  const engine = new Engine(simulated.network, navigation);
  for (const epoch of simulated.epochs()) {
    for (const ephemeris of epoch.ephemerides) navigation.add(ephemeris);
    if (epoch.ephemerides.length > 0) navigation.prune(epoch.gpsMs);
    yield engine.solve(epoch);
  }
}

/** The alarms that are raised. */
export function alarmsOf({ network }: SimulatedNetwork, results: Iterable<EpochResult>): AlarmEvent[] {
  const stations = network.stations.map(({ id, role }) => `${id}: { role: ${role} }`).join(', ');
  const path = join(scratch(), 'network.yaml');
  writeFileSync(path, `name: bench\nstations: { ${stations} }\n${RULES}`);
  const config = loadNetworkConfig(path);
  const monitor = new Monitor(config, config.monitor);
  const raised: AlarmEvent[] = [];
  for (const result of results) raised.push(...monitor.add(result).alarms.filter(({ state }) => state === 'raised'));
  return raised;
}
