// How small a movement the alarms find, and how often they cry wolf: observations through the real solver and monitor.
// `npm run bench -- alarms [PART...] [--only NAME]... [--seed N] [--station-days N]`; the parts are named in PARTS.
import { existsSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../src/gnss/time.js';
import type { PresetName } from '../../src/sim/effects.js';
import { median } from '../../src/solver/algebra/statistics.js';
import { sharedData } from '../../test/support/needs.js';
import { printHead, printRow } from './accuracy/table.js';
import { sizesOverAYear, timePerEpochMs } from './alarms/cost.js';
import { type Recording, realRecording, simulatedRecording, VARIANTS } from './alarms/recordings.js';
import { largestWanderM, type Still, watchStill } from './alarms/still.js';
import { evenly, type Horizon, runTrials, type Series, stepOf } from './alarms/trials.js';
import { formatMm } from './score.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: 'string', multiple: true },
    seed: { type: 'string', default: '101' },
    'station-days': { type: 'string', default: '200' },
  },
});
const seed = Number(values.seed);

const DAY_LONG = ['netherlands', 'hawaii', 'sichuan', 'herstmonceux', 'catalonia', 'tibet-april', 'tibet-may'];
const SHORTER = ['paris', 'milan', 'galway', 'xiangtan', 'oklahoma', 'lajolla'];
const HORIZONS_MS: Record<Horizon, number> = { tenMinutes: 10 * MS_PER_MINUTE, hour: MS_PER_HOUR, day: MS_PER_DAY };
const STATED_FACTOR = 1.5;

const chosen = (names: readonly string[]): string[] => names.filter((name) => values.only?.includes(name) ?? true);

function realNames(names: readonly string[]): string[] {
  if (existsSync(sharedData())) return chosen(names);
  console.log(`Skipped the real networks: ${sharedData()} is absent.`);
  return [];
}

function delay(ms: number): string {
  if (!Number.isFinite(ms)) return 'not in time';
  return ms < 2 * MS_PER_HOUR ? `${(ms / MS_PER_MINUTE).toFixed(1)} min` : `${(ms / MS_PER_HOUR).toFixed(1)} h`;
}

const shareFound = (delaysMs: readonly number[]): number => delaysMs.filter(Number.isFinite).length / delaysMs.length;
const found = (delaysMs: readonly number[]): string =>
  `${delaysMs.filter(Number.isFinite).length} of ${delaysMs.length}`;

function expect(holds: boolean, otherwise: string): void {
  if (holds) return;
  console.error(`short: ${otherwise}`);
  process.exitCode = 1;
}

function expectQuiet(title: string, { falseAlarms, startMs }: Still): void {
  for (const { station, rule, gpsMs, message } of falseAlarms) {
    expect(false, `${title}: ${rule} at ${station} after ${delay(gpsMs - startMs)}: ${message}`);
  }
}

async function realStill(): Promise<void> {
  printHead(['network', ...Object.keys(VARIANTS).map((name) => `false alarms, ${name}`), 'first day less zero, mm']);
  for (const name of realNames([...DAY_LONG, ...SHORTER])) {
    const runs: Still[] = [];
    for (const [variant, change] of Object.entries(VARIANTS)) {
      runs.push(await watchStill(change(await realRecording(name))));
      expectQuiet(`${name}, ${variant}`, runs[runs.length - 1]);
    }
    const { fromZeroEnuM } = runs[0];
    printRow([
      name,
      ...runs.map(({ falseAlarms }) => `${falseAlarms.length}`),
      fromZeroEnuM ? formatMm(fromZeroEnuM) : 'no zero',
    ]);
    if (name !== 'netherlands' && name !== 'hawaii') continue;
    const isNear = fromZeroEnuM?.every((valueM, axis) => Math.abs(valueM) <= [0.004, 0.004, 0.01][axis]);
    expect(isNear === true, `${name}: the day lies over 4/4/10 mm from the zero`);
  }
}

async function simulatedStill(): Promise<void> {
  const [stations, days] = [10, 5];
  printHead(['preset', 'station-days', 'false alarms', 'with a limit of 1 mm']);
  for (const preset of chosen(['calm', 'equatorial', 'shaded']) as PresetName[]) {
    const runs: Still[] = [];
    while (runs.length * stations * days < Number(values['station-days'])) {
      const options = { preset, seed: seed + runs.length, innerCount: stations, durationS: days * 86_400 };
      runs.push(await watchStill(simulatedRecording(options)));
      expectQuiet(`${preset}, seed ${options.seed}`, runs[runs.length - 1]);
    }
    const sum = (of: (run: Still) => number): string => runs.reduce((total, run) => total + of(run), 0).toFixed(0);
    printRow([
      preset,
      sum((run) => run.stationDays),
      sum((run) => run.falseAlarms.length),
      sum((run) => run.insideNoise),
    ]);
  }
}

async function realSteps(): Promise<void> {
  const windowsMs = [5 * MS_PER_MINUTE, MS_PER_HOUR];
  printHead(['network', 'window', 'step of 2X', 'found in twice the window', 'median delay']);
  for (const name of realNames(DAY_LONG)) {
    const { fixes } = await watchStill(firstDay(await realRecording(name)));
    const sizesMm = windowsMs.map((windowMs) => 2000 * largestWanderM(fixes, windowMs));
    const series = windowsMs.map(
      (windowMs, index): Series => ({
        startsMs: evenly(12 * MS_PER_HOUR, MS_PER_DAY - 2 * windowMs, 30),
        withinMs: 2 * windowMs,
        plan: () => stepOf(sizesMm[index]),
      }),
    );
    for (const [index, delaysMs] of (await runTrials(await realRecording(name), series)).entries()) {
      const window = delay(windowsMs[index]);
      printRow([name, window, `${sizesMm[index].toFixed(0)} mm`, found(delaysMs), delay(median(delaysMs))]);
      expect(shareFound(delaysMs) >= 0.9, `${name}, ${window}: under 90 % are found`);
    }
  }
}

function firstDay(recording: Recording): Recording {
  return {
    ...recording,
    async *epochs(navigation) {
      let endMs: number | undefined;
      for await (const epoch of recording.epochs(navigation)) {
        endMs ??= epoch.gpsMs + MS_PER_DAY;
        if (epoch.gpsMs >= endMs) return;
        yield epoch;
      }
    },
  };
}

const calmSky = (): Recording => simulatedRecording({ seed, innerCount: 4, durationS: 5 * 86_400 });

async function calmMovements(): Promise<void> {
  const creep: Series['plan'] = () => ({
    condition: 'velocity: { horizontalMmPerDay: 3, window: 3d }',
    distanceM: (elapsedMs) => (0.005 * elapsedMs) / MS_PER_DAY,
  });
  const ages = { 'hours 12 to 24': [12, 24], 'the third day': [48, 72] };
  const cases = Object.entries(ages).flatMap(([age, hours]) => {
    const starts = (count: number): number[] => evenly(hours[0] * MS_PER_HOUR, hours[1] * MS_PER_HOUR, count);
    return [
      {
        age,
        name: 'step of 10 mm',
        mostMs: 30 * MS_PER_MINUTE,
        startsMs: starts(8),
        withinMs: 6 * MS_PER_HOUR,
        plan: () => stepOf(10),
      },
      {
        age,
        name: 'creep of 5 mm a day',
        mostMs: MS_PER_DAY,
        startsMs: starts(3),
        withinMs: 2 * MS_PER_DAY,
        plan: creep,
      },
    ];
  });
  printHead(['simulated calm sky', 'begun in', 'found', 'median delay', 'longest delay']);
  for (const [index, delaysMs] of (await runTrials(calmSky(), cases)).entries()) {
    const { name, age, mostMs } = cases[index];
    printRow([name, age, found(delaysMs), delay(median(delaysMs)), delay(Math.max(...delaysMs))]);
    expect(median(delaysMs) <= mostMs, `${name} in ${age} takes over ${delay(mostMs)}`);
  }
}

/** What is stated is right within the factor if under half of the steps that much smaller are found, and over half of those larger. */
async function stated(): Promise<void> {
  printHead(['network', 'within', `found at stated ÷ ${STATED_FACTOR}`, 'at stated', `at stated × ${STATED_FACTOR}`]);
  for (const name of [...chosen(['calm']), ...realNames(DAY_LONG)]) {
    const horizons = (name === 'calm' ? Object.keys(HORIZONS_MS) : ['tenMinutes', 'hour']) as Horizon[];
    const [fromMs, toMs] = name === 'calm' ? [2 * MS_PER_DAY, 3 * MS_PER_DAY] : [12 * MS_PER_HOUR, 23 * MS_PER_HOUR];
    const series = horizons.flatMap((horizon) =>
      [1 / STATED_FACTOR, 1, STATED_FACTOR].map(
        (factor): Series => ({
          startsMs: evenly(fromMs, toMs, horizon === 'day' ? 3 : 16),
          withinMs: HORIZONS_MS[horizon],
          plan: (statedMm) => stepOf(factor * statedMm(horizon)),
        }),
      ),
    );
    const delaysMs = await runTrials(name === 'calm' ? calmSky() : await realRecording(name), series);
    for (const [index, horizon] of horizons.entries()) {
      const [smaller, same, larger] = delaysMs.slice(3 * index);
      const within = delay(HORIZONS_MS[horizon]);
      printRow([name, within, found(smaller), found(same), found(larger)]);
      expect(
        shareFound(smaller) <= 0.5 && shareFound(larger) >= 0.5,
        `${name}, ${within}: off by over ${STATED_FACTOR}`,
      );
    }
  }
}

function cost(): void {
  printHead(['100 stations', 'processor time for an epoch', 'slowest epoch']);
  for (const [title, intervalS, durationS] of [
    ['30 s, four days', 30, 4 * 86_400],
    ['1 s, three hours', 1, 3 * 3600],
  ] as const) {
    const { meanMs, slowestMs } = timePerEpochMs(intervalS, durationS);
    printRow([title, `${meanMs.toFixed(2)} ms`, `${slowestMs.toFixed(0)} ms`]);
    expect(meanMs < 5, `${title}: an epoch takes over 5 ms`);
  }
  const days = [10, 100, 365];
  const sizes = sizesOverAYear(days);
  console.log();
  printHead(['day', "one station's state", 'heap']);
  for (const [index, { stateBytes, heapBytes }] of sizes.entries()) {
    printRow([`${days[index]}`, `${(stateBytes / 1e3).toFixed(0)} kB`, `${(heapBytes / 1e6).toFixed(1)} MB`]);
  }
  expect(sizes[2].stateBytes < 1.05 * sizes[0].stateBytes, 'the state grows');
}

const PARTS: Record<string, () => void | Promise<void>> = {
  real: realStill,
  simulated: simulatedStill,
  steps: realSteps,
  calm: calmMovements,
  stated,
  cost,
};

for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  if (!PARTS[name]) throw new Error(`There is no part "${name}". Choose from: ${Object.keys(PARTS).join(', ')}.`);
  console.log(`\n### ${name}\n`);
  await PARTS[name]();
}
