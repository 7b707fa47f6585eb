// Sessions and the final series on real data, still and with movement added, beside RTKLIB's static and combined modes.
// `npm run bench -- sessions [--alone] [--still] [--no-multipath] [CASE...]` leaves out RTKLIB, the movements or the
// multipath map. docs/sessions.md shows the results.
import { norm, scale, subtract, type Vector3 } from '../../src/gnss/frames.js';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../src/gnss/time.js';
import { windowStart } from '../../src/solver/sessions/session.js';
import { scratch } from '../../test/support/cli.js';
import { sharedData } from '../../test/support/needs.js';
import { printHead, printRow } from './accuracy/table.js';
import { type Baseline, prepareBaseline, type RtklibOptions, runRtklib } from './rtklib.js';
import { formatMm, type Row, score } from './score.js';
import { liveRows, type Movement, observe, observeGorge, solve } from './sessions/solve.js';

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
  /** Of a real network, or the seed of a simulated one. */
  source: [string, string] | number;
  /** Rows from so many hours on are shown apart as well. The weights for shade were chosen without them. */
  heldBackH?: number;
  station: string;
  bands?: 'all';
  movements?: readonly string[];
  rtklib?: RtklibOptions;
}

const STEADY: readonly string[] = Object.keys(MOVEMENTS).slice(0, 3);
const CASES: Readonly<Record<string, Case>> = {
  'tibet-may': {
    source: ['hard', 'tibet-may'],
    station: 'ROVR',
    heldBackH: 72,
    movements: Object.keys(MOVEMENTS),
    rtklib: {},
  },
  'tibet-april': { source: ['hard', 'tibet-april'], station: 'ROVR', heldBackH: 48, rtklib: {} },
  netherlands: { source: ['networks', 'netherlands'], station: 'ROVN', movements: STEADY.slice(1), rtklib: {} },
  'netherlands-all': {
    source: ['networks', 'netherlands'],
    station: 'ROVN',
    bands: 'all',
    movements: STEADY.slice(1),
    rtklib: { bands: 'all', estimateAtmosphere: true },
  },
  milan: { source: ['networks', 'milan'], station: 'UBLX', movements: ['moving in gaps'], rtklib: {} },
  'gorge-1': { source: 101, station: 'ROVR', movements: STEADY.slice(1) },
  'gorge-2': { source: 102, station: 'ROVR', movements: STEADY.slice(1) },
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

/** The weighted line through the days' errors: by how much a velocity from them misses the true one. */
function velocityMiss(days: readonly Row[]): string {
  const lines = [0, 1, 2].map((axis) => {
    const sum = (term: (day: number, valueM: number) => number): number =>
      days.reduce(
        (total, { gpsMs, enuM, sdM }) =>
          total + term((gpsMs - days[0].gpsMs) / MS_PER_DAY, enuM[axis]) / sdM[axis] ** 2,
        0,
      );
    const middle = sum((day) => day) / sum(() => 1);
    const weight = sum((day) => (day - middle) ** 2);
    return [sum((day, valueM) => (day - middle) * valueM) / weight, weight ** -0.5];
  });
  return `velocity off by ${formatMm(lines.map(([missM]) => missM))} ± ${formatMm(lines.map(([, sdM]) => sdM))} mm a day`;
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
  if (!Object.hasOwn(CASES, name))
    throw new Error(`There is no case "${name}". Choose from: ${Object.keys(CASES).join(', ')}.`);
  const { source, station, bands, heldBackH = Infinity, movements = [], rtklib } = CASES[name];
  const observing = { station, bands, multipath: !process.argv.includes('--no-multipath') };
  const path = typeof source === 'number' ? '' : sharedData(...source, 'network.yaml');
  const observed = typeof source === 'number' ? observeGorge(source, observing) : await observe(path, observing);
  const still = solve(observed);
  print(name, 'live', liveRows(observed), observed.epochs.length);
  const isLate = ({ gpsMs }: { gpsMs: number }): boolean => gpsMs >= observed.epochs[0].gpsMs + heldBackH * MS_PER_HOUR;
  print(`${name}, held back`, 'hours', still.hourly.filter(isLate), still.hourly.filter(isLate).length);
  print(`${name}, held back`, 'final', still.finals.filter(isLate), observed.epochs.filter(isLate).length);
  for (const title of [undefined, ...(process.argv.includes('--still') ? [] : movements)]) {
    const solved = title ? solve(observed, MOVEMENTS[title]) : still;
    // The run that it is compared with is silent at the same times.
    const control = title?.includes('gaps') ? solve(observed, (ms) => MOVEMENTS[title](ms) && [0, 0, 0]) : still;
    const label = title ? `${name}, ${title}` : name;
    const whole = solved.daily.filter(({ firstMs, lastMs }) => lastMs - firstMs > 20 * MS_PER_HOUR);
    const note = (series: 'hourly' | 'daily' | 'finals'): string =>
      title ? changeFrom(control[series], solved[series]) : '';
    print(label, 'hours', solved.hourly, solved.hourly.length, note('hourly') || `${solved.cpuS.toFixed(1)} s of CPU`);
    print(
      label,
      'whole days',
      whole,
      whole.length,
      `${note('daily')} ${whole.length > 2 ? velocityMiss(whole) : ''}`.trim(),
    );
    if (solved.daily.length > 2 && !title) print(label, 'all days', solved.daily, solved.daily.length);
    print(label, 'final', solved.finals, solved.epochs, note('finals'));
  }
  if (!rtklib || process.argv.includes('--alone')) continue;
  await printRtklib(name, await prepareBaseline(path, scratch(), { clearHalfCycles: name === 'milan' }), rtklib);
}
