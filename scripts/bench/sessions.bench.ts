// The scatter of hourly sessions on real data, beside RTKLIB's static solutions of the same hours and files.
// `npm run bench -- sessions [NETWORK...]`
import { join } from 'node:path';
import { norm } from '../../src/gnss/frames.js';
import { MS_PER_HOUR } from '../../src/gnss/time.js';
import { median } from '../../src/monitor/mean.js';
import { windowStart } from '../../src/monitor/sessions.js';
import { runCli, scratch } from '../../test/support/cli.js';
import { sharedData } from '../../test/support/needs.js';
import { printHead, printRow } from './accuracy/table.js';
import { type Baseline, prepareBaseline, type RtklibOptions, runRtklib } from './rtklib.js';
import { formatMm, type Row, readSeries, scatterM, score } from './score.js';

/** RTKLIB gets the bands that groundwatch uses at the inner station. With two, it tries both of its models. */
const NETWORKS: Readonly<Record<string, Readonly<Record<string, RtklibOptions>>>> = {
  netherlands: { L1: {} },
  hawaii: {
    'both bands': { bands: 'all' },
    'both bands, estimated atmosphere': { bands: 'all', estimateAtmosphere: true },
  },
  milan: { 'L1, half-cycle flags cleared': {} },
};

/** Hours that the recording covers less than this share of are left out for both. */
const LEAST_COVER: number = 0.5;

function wholeHours(epochsMs: readonly number[]): number[] {
  const counts = new Map<number, number>();
  for (const hourMs of epochsMs.map((gpsMs) => windowStart(gpsMs, MS_PER_HOUR)))
    counts.set(hourMs, (counts.get(hourMs) ?? 0) + 1);
  return [...counts]
    .filter(([, count]) => count >= LEAST_COVER * Math.max(...counts.values()))
    .map(([hourMs]) => hourMs);
}

/** An hour's answer is its last row, or its last fixed one: RTKLIB gets the choice that scatters less over all hours. */
async function rtklibHours(baseline: Baseline, hoursMs: readonly number[], options: RtklibOptions): Promise<Row[]> {
  const runs: Row[][] = [];
  for (const fromMs of hoursMs) {
    runs.push((await runRtklib(baseline, { ...options, mode: 'static', fromMs, toMs: fromMs + MS_PER_HOUR })).rows);
  }
  const last = runs.flatMap((rows) => rows.at(-1) ?? []);
  const lastFixed = runs.flatMap((rows) => rows.findLast(({ status }) => status === 'fixed') ?? rows.at(-1) ?? []);
  return norm(scatterM(last)) <= norm(scatterM(lastFixed)) ? last : lastFixed;
}

/** 1.48 times the median deviation, which a few bad hours leave alone. */
function robustScatterM(rows: readonly Row[]): number[] {
  return [0, 1, 2].map((axis) => {
    const centreM = median(rows.map(({ enuM }) => enuM[axis]));
    return 1.4826 * median(rows.map(({ enuM }) => Math.abs(enuM[axis] - centreM)));
  });
}

function print(network: string, solver: string, rows: readonly Row[], hours: number): void {
  const { fixed, statedM } = score(rows, { warmUpMs: 0 });
  const figures = [scatterM(rows), robustScatterM(rows), statedM].map(formatMm);
  printRow([network, solver, `${rows.length} of ${hours}`, String(fixed), ...figures]);
}

printHead(['network', 'solver', 'hours', 'fixed', 'scatter, mm', 'robust scatter', 'stated when fixed']);
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(NETWORKS)) {
  const [path, folder] = [sharedData('networks', name, 'network.yaml'), scratch()];
  const { code, stderr } = await runCli(['process', path, '--out', folder]);
  if (code !== 0) throw new Error(`process ${path} exited with ${code}:\n${stderr}`);
  const baseline = await prepareBaseline(path, join(folder, 'rtklib'), { clearHalfCycles: name === 'milan' });
  const hoursMs = wholeHours(baseline.rover.epochsMs);
  const ours = readSeries(join(folder, `${baseline.rover.id}.hourly.csv`)).filter(({ gpsMs }) =>
    hoursMs.includes(gpsMs),
  );
  print(name, 'groundwatch', ours, hoursMs.length);
  for (const [title, options] of Object.entries(NETWORKS[name] ?? { L1: {} })) {
    const theirs = await rtklibHours(baseline, hoursMs, options);
    print(name, `RTKLIB, ${title}`, theirs, hoursMs.length);
    if (norm(scatterM(ours)) < norm(scatterM(theirs))) continue;
    console.error(`${name}: the hourly sessions scatter no less than those of RTKLIB, ${title}`);
    process.exitCode = 1;
  }
}
