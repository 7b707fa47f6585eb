// The cases in which a solver fixes wrongly: hard real sites, gaps, slopes and the equatorial sky. They run through the
// engine in this process, with the defaults and the survey of `process`.
import { norm, subtract, type Vector3 } from '../../../src/gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR } from '../../../src/gnss/time.js';
import { SimulatedNetwork } from '../../../src/sim/network.js';
import { Engine } from '../../../src/solver/engine.js';
import type { Solution } from '../../../src/solver/results.js';
import { type Recorded, recorded, solved } from '../models/recorded.js';
import { formatMm, type Row, type Score, score } from '../score.js';
import type { Target } from './cases.js';
import { asRecorded, awake, besideSlope, moving, movingInGaps, type Scenario } from './scenarios.js';
import { percent, printHead, printRow, shortfalls } from './table.js';

interface Site {
  name: string;
  station: string;
  bands?: 'l1' | 'all';
  target: Target;
}

const SHADED: Target = { wrongShare: 0.005, honest: true };
const HARD: readonly Site[] = [
  { name: 'tibet-april', station: 'ROVR', target: { ...SHADED, fixedShare: 0.9 } },
  { name: 'tibet-april', station: 'ROVR', bands: 'all', target: { ...SHADED, fixedShare: 0.9 } },
  { name: 'tibet-may', station: 'ROVR', target: { ...SHADED, fixedShare: 0.25 } },
  { name: 'catalonia', station: 'GARR', target: { fixedShare: 0.95, honest: true } },
  { name: 'catalonia', station: 'GARR', bands: 'all', target: { fixedShare: 0.98, honest: true } },
  { name: 'xiangtan', station: 'ROVR', target: { fixedShare: 0.98 } },
  { name: 'oklahoma', station: 'ROVR', target: { fixedShare: 0.8 } },
  { name: 'herstmonceux', station: 'HERT', target: { fixedShare: 0.99, scatterMm: [1.7, 3.2, 6.5] } },
];
const OPEN: readonly (readonly [name: string, station: string])[] = [
  ['milan', 'UBLX'],
  ['netherlands', 'ROVN'],
  ['hawaii', 'AINP'],
];

function rowsOf(solutions: readonly Solution[], motionAt: (gpsMs: GpsMs) => Vector3): Row[] {
  return solutions.flatMap(({ gpsMs, status, position }): Row[] => {
    if (!position || status === 'none') return [];
    const [east, north, up] = position.covarianceM2.map(Math.sqrt);
    return [{ gpsMs, status, enuM: subtract(position.enuM, motionAt(gpsMs)), sdM: [east, north, up] }];
  });
}

function seriesOf({ data, motionAt }: Scenario, station: string): { rows: Row[]; epochsMs: GpsMs[] } {
  const solutions = solved(data).flatMap((result) => result.solutions.filter((each) => each.station === station));
  return { rows: rowsOf(solutions, motionAt), epochsMs: solutions.map(({ gpsMs }) => gpsMs) };
}

function withBands(data: Recorded, { station, bands }: Site): Recorded {
  const stations = data.network.stations.map((each) => (each.id === station && bands ? { ...each, bands } : each));
  return { ...data, network: { ...data.network, stations } };
}

export class IntegrityTable {
  readonly missed: string[] = [];

  constructor() {
    printHead(['case', 'fixed', 'wrong', 'scatter, mm', 'when fixed', 'error ÷ stated']);
  }

  private show(title: string, result: Score, target: Target): void {
    const { fixed, epochs, wrong, scatterM, fixedScatterM, honesty } = result;
    const ratios = honesty.map((ratio) => ratio.toFixed(2)).join('/');
    printRow([
      title,
      percent(fixed / epochs),
      `${wrong} of ${fixed}`,
      formatMm(scatterM),
      formatMm(fixedScatterM),
      ratios,
    ]);
    this.missed.push(...shortfalls(result, target).map((miss) => `${title}: ${miss}`));
  }

  private run(title: string, scenario: Scenario, station: string, target: Target, trueEnuM?: Vector3): void {
    const { rows, epochsMs } = seriesOf(scenario, station);
    this.show(title, score(rows, { epochsMs, trueEnuM }), target);
  }

  /** At Tibet the truth is the configured position. */
  async hard(): Promise<void> {
    for (const site of HARD) {
      const { name, station, bands, target } = site;
      const data = withBands(await recorded(name), site);
      const trueEnuM: Vector3 | undefined = name.startsWith('tibet') ? [0, 0, 0] : undefined;
      this.run(bands ? `${name}, all bands` : name, asRecorded(data), station, target, trueEnuM);
    }
  }

  /** The truth is the median fix of the recording as it is. */
  async disturbed(kind: 'gaps' | 'slopes'): Promise<void> {
    for (const [name, station] of OPEN) {
      const data = await recorded(name);
      const { medianEnuM } = score(seriesOf(asRecorded(data), station).rows);
      const run = (title: string, scenario: Scenario, target: Target = {}): void =>
        this.run(`${name}, ${title}`, scenario, station, target, medianEnuM);
      if (kind === 'gaps') {
        for (const seed of [1, 2, 3, 4, 5])
          run(`moving in gaps, seed ${seed}`, movingInGaps(data, station, seed), { fixedShare: 0.3 });
        continue;
      }
      for (const azimuthDeg of [0, 90, 180, 270])
        run(`slope towards ${azimuthDeg}°`, asRecorded(besideSlope(data, station, azimuthDeg)));
      run('awake ten minutes an hour', asRecorded(awake(data, station, 10)));
    }
  }

  /** Motion added to a shaded day, which is scored from its start on, and compared epoch by epoch with the still day. */
  async motion(): Promise<void> {
    for (const [name, fixedShare] of [
      ['tibet-april', 0.9],
      ['tibet-may', 0.25],
    ] as const) {
      const whole = await recorded(name);
      const startMs = whole.epochs[0].gpsMs + 6 * MS_PER_HOUR;
      const data = { ...whole, epochs: whole.epochs.filter(({ gpsMs }) => gpsMs < startMs + 18 * MS_PER_HOUR) };
      const still = new Map(seriesOf(asRecorded(data), 'ROVR').rows.map(({ gpsMs, enuM }) => [gpsMs, enuM]));
      const motions: Record<string, Scenario['motionAt']> = {
        'a drop of 0.4 m': (gpsMs) => [0, 0, gpsMs < startMs ? 0 : -0.4],
        'a slide of 1 m a day': (gpsMs) => [Math.max(0, gpsMs - startMs) / MS_PER_DAY, 0, 0],
      };
      for (const [title, motionAt] of Object.entries(motions)) {
        const rows = seriesOf(moving(data, 'ROVR', motionAt), 'ROVR').rows.filter(({ gpsMs }) => gpsMs >= startMs);
        const firstM = norm(subtract(rows[0].enuM, still.get(rows[0].gpsMs) ?? [Number.NaN, 0, 0]));
        const result = score(rows, { trueEnuM: [0, 0, 0], warmUpMs: 0 });
        this.show(`${name}, ${title} (first epoch: ${formatMm([firstM])} mm off)`, result, { ...SHADED, fixedShare });
      }
    }
  }

  /** Simulated days, by turns with ZED-F9P and NEO-F9P fiducials. */
  equatorial(seeds: readonly number[]): void {
    let [wrong, fixed] = [0, 0];
    for (const seed of seeds) {
      const receivers = seed % 2 === 1 ? 'zed-f9p' : 'neo-f9p';
      const simulated = new SimulatedNetwork({ preset: 'equatorial', durationS: 86_400, seed, receivers });
      const engine = new Engine(simulated.network, simulated.navigation());
      const solutions: Solution[] = [];
      for (const epoch of simulated.epochs()) solutions.push(...engine.solve(epoch).solutions);
      for (const station of new Set(solutions.map((each) => each.station))) {
        const own = solutions.filter((each) => each.station === station);
        const options = { epochsMs: own.map(({ gpsMs }) => gpsMs), trueEnuM: [0, 0, 0] as const };
        const result = score(
          rowsOf(own, () => [0, 0, 0]),
          options,
        );
        this.show(`simulated ${station}, ${receivers}, seed ${seed}`, result, {
          fixedShare: 0.95,
          wrongShare: 1,
          honest: true,
        });
        wrong += result.wrong;
        fixed += result.fixed;
      }
    }
    if (wrong >= 1e-4 * fixed) this.missed.push(`simulated days: ${wrong} of ${fixed} fixes are wrong`);
  }
}
