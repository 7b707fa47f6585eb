// Sessions and the final series on real data, still and with movement added, beside RTKLIB's static and combined modes.
// `npm run bench -- sessions [--alone] [CASE...]`; `--alone` leaves RTKLIB out. docs/sessions.md shows the results.
import { norm, scale, subtract, type Vector3 } from '../../src/gnss/frames.js';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../src/gnss/time.js';
import { windowStart } from '../../src/solver/sessions/session.js';
import { scratch } from '../../test/support/cli.js';
import { sharedData } from '../../test/support/needs.js';
import { printHead, printRow } from './accuracy/table.js';
import { type Baseline, prepareBaseline, type RtklibOptions, runRtklib } from './rtklib.js';
import { formatMm, type Row, score } from './score.js';
import { type Movement, observe, solve } from './sessions/solve.js';

/** A unit vector down a slope. */
const DOWNHILL: Vector3 = [0.8, -0.48, -0.36];

const MOVEMENTS: Readonly<Record<string, Movement>> = {
  'creep of 2 mm a day': (ms) => scale(DOWNHILL, (0.002 * ms) / MS_PER_DAY),
  'slide of 1 m a day': (ms) => scale(DOWNHILL, ms / MS_PER_DAY),
  '10 cm at 20:30': (ms) => scale(DOWNHILL, ms >= 20.5 * MS_PER_HOUR ? 0.1 : 0),
  // Silent for ten minutes of each hour, and some 5 to 40 cm away after each.
  'moving in gaps': (ms) => {
    const hour = Math.floor(ms / MS_PER_HOUR);
    const enuM: Vector3 = [0.2 * Math.sin(1.3 * hour), 0.25 * Math.cos(0.9 * hour), 0.1 * Math.sin(2.1 * hour)];
    return ms % MS_PER_HOUR < 50 * MS_PER_MINUTE ? enuM : undefined;
  },
};

interface Case {
  folder: [string, string];
  station: string;
  bands?: 'all';
  movements?: readonly string[];
  rtklib: RtklibOptions;
}

const STEADY: readonly string[] = Object.keys(MOVEMENTS).slice(0, 3);
const CASES: Readonly<Record<string, Case>> = {
  'tibet-may': { folder: ['hard', 'tibet-may'], station: 'ROVR', movements: STEADY, rtklib: {} },
  'tibet-april': { folder: ['hard', 'tibet-april'], station: 'ROVR', rtklib: {} },
  netherlands: { folder: ['networks', 'netherlands'], station: 'ROVN', movements: STEADY.slice(1), rtklib: {} },
  'netherlands-all': {
    folder: ['networks', 'netherlands'],
    station: 'ROVN',
    bands: 'all',
    movements: STEADY.slice(1),
    rtklib: { bands: 'all', estimateAtmosphere: true },
  },
  milan: { folder: ['networks', 'milan'], station: 'UBLX', movements: ['moving in gaps'], rtklib: {} },
};

function print(name: string, series: string, rows: readonly Row[], count: number, note = ''): void {
  if (rows.length === 0) return;
  const { fixed, wrong, fixedScatterM, statedM } = score(rows, { warmUpMs: 0 });
  const share = `${fixed} of ${count}, ${((100 * fixed) / count).toFixed(1)} %`;
  printRow([name, series, share, String(wrong), formatMm(fixedScatterM), formatMm(statedM), note]);
}

/** How far added movement changes the fixed rows' errors. */
function changeFrom(still: readonly Row[], rows: readonly Row[]): string {
  const before = new Map(still.filter(({ status }) => status === 'fixed').map(({ gpsMs, enuM }) => [gpsMs, enuM]));
  const changesM = rows
    .filter(({ gpsMs, status }) => status === 'fixed' && before.has(gpsMs))
    .map(({ gpsMs, enuM }) => norm(subtract(enuM, before.get(gpsMs) as Vector3)))
    .sort((a, b) => a - b);
  return `changed by ${formatMm([0.5, 0.99, 1].map((share) => changesM[Math.floor(share * (changesM.length - 1))] ?? Number.NaN))} (median/99 %/most)`;
}

/** An hour's answer is its last fixed row, or else its last. Of a station with several files, RTKLIB gets the first. */
async function printRtklib(name: string, baseline: Baseline, options: RtklibOptions): Promise<void> {
  const { epochsMs } = baseline.rover;
  const hoursMs = [...new Set(epochsMs.map((gpsMs) => windowStart(gpsMs, MS_PER_HOUR)))];
  const hours: Row[] = [];
  for (const fromMs of hoursMs) {
    const { rows } = await runRtklib(baseline, { ...options, mode: 'static', fromMs, toMs: fromMs + MS_PER_HOUR });
    hours.push(...[rows.findLast(({ status }) => status === 'fixed') ?? rows.at(-1) ?? []].flat());
  }
  print(name, 'RTKLIB static hours', hours, hoursMs.length);
  print(name, 'RTKLIB combined', (await runRtklib(baseline, { ...options, combined: true })).rows, epochsMs.length);
}

const named = process.argv.slice(2).filter((word) => !word.startsWith('--'));
printHead(['case', 'series', 'fixed', 'wrong', 'scatter when fixed, mm', 'stated', '']);
for (const name of named.length > 0 ? named : Object.keys(CASES)) {
  const { folder, station, bands, movements = [], rtklib } = CASES[name];
  const path = sharedData(...folder, 'network.yaml');
  const observed = await observe(path, station, bands);
  const still = solve(observed);
  for (const title of [undefined, ...movements]) {
    const solved = title ? solve(observed, MOVEMENTS[title]) : still;
    const label = title ? `${name}, ${title}` : name;
    const whole = solved.daily.filter(({ firstMs, lastMs }) => lastMs - firstMs > 20 * MS_PER_HOUR);
    const note = (series: 'hourly' | 'daily' | 'finals'): string =>
      title ? changeFrom(still[series], solved[series]) : '';
    print(label, 'hours', solved.hourly, solved.hourly.length, note('hourly') || `${solved.cpuS.toFixed(1)} s of CPU`);
    print(label, 'whole days', whole, whole.length, note('daily'));
    print(label, 'final', solved.finals, solved.epochs, note('finals'));
  }
  if (process.argv.includes('--alone')) continue;
  await printRtklib(name, await prepareBaseline(path, scratch(), { clearHalfCycles: name === 'milan' }), rtklib);
}
