// `npm run bench:accuracy [-- CASE... --no-rtklib --keep DIR --seed N --days N]` prints groundwatch beside RTKLIB, and exits 1 if a
// target is missed. `--keep` leaves all files in DIR and reuses the simulations and RTKLIB's results that are there.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { baselineEnu, subtract, type Vector3 } from '../../src/gnss/frames.js';
import { type GpsMs, MS_PER_DAY } from '../../src/gnss/time.js';
import { STILL } from '../../src/sim/motion.js';
import { DEFAULT_START_MS, SimulatedNetwork, type SimulationOptions } from '../../src/sim/network.js';
import { scratch } from '../../test/support/cli.js';
import { findProgram, sharedData } from '../../test/support/needs.js';
import { CASES, type Case, MULTIPATH_DAYS } from './accuracy/cases.js';
import { IntegrityTable } from './accuracy/integrity.js';
import { AXES, percent, printHead, printRow, printScore, SCORE_COLUMNS, shortfalls } from './accuracy/table.js';
import { type Processed, Workbench } from './accuracy/workbench.js';
import { describeBaseline, prepareBaseline, type RtklibOptions, runRtklib } from './rtklib.js';
import { formatMm, type ScoreOptions, scatterM, score } from './score.js';
import { trueCorrections } from './true-corrections.js';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    'no-rtklib': { type: 'boolean' },
    keep: { type: 'string' },
    seed: { type: 'string', default: '1' },
    days: { type: 'string', default: '20' },
  },
});
const REAL = ['hard', 'gaps', 'slopes', 'motion'];
const names = [...CASES.map(({ name }) => name), ...REAL, 'simulated-seeds', 'simulated-multipath', 'simulated-sky'];
const seed = Number(flags.seed);
if (positionals.some((name) => !names.includes(name)) || !Number.isInteger(seed)) {
  console.error(`Choose cases from ${names.join(', ')}, and a whole number for --seed.`);
  process.exit(2);
}
const chosen = (name: string): boolean => positionals.length === 0 || positionals.includes(name);
const withRtklib = !flags['no-rtklib'] && findProgram('rnx2rtkp') !== undefined;
const bench = new Workbench(flags.keep ? resolve(flags.keep) : scratch());
const processed = new Map<string, Promise<Processed>>();
const missed: string[] = [];

const label = ({ name, source }: Case): string => (typeof source === 'string' ? name : `${name}-${seed}`);

function configOf(each: Case): Promise<string> {
  return bench.network(label(each), typeof each.source === 'string' ? each.source : { ...each.source, seed });
}

function solve(each: Case): Promise<Processed> {
  const changes = each.bands && { l1Stations: each.stations };
  const result = processed.get(each.name) ?? configOf(each).then((path) => bench.process(label(each), path, changes));
  processed.set(each.name, result);
  return result;
}

function rtklibName({ bands, estimateAtmosphere }: RtklibOptions): string {
  return `RTKLIB, ${bands === 'all' ? 'two bands' : 'L1'}${estimateAtmosphere ? ', estimated atmosphere' : ''}`;
}

/** RTKLIB's rows for each of the case's settings. */
function runsOfRtklib(each: Case, configPath: string, rover: string) {
  const name = `${label(each)}-${rover}-rtklib`;
  return bench.kept(name, async () => {
    const options = { rover, clearHalfCycles: each.clearHalfCycles };
    const baseline = await prepareBaseline(configPath, join(bench.folder, name), options);
    const runs = [];
    for (const settings of each.rtklib)
      runs.push({ solver: rtklibName(settings), ...(await runRtklib(baseline, settings)) });
    return runs;
  });
}

/** A simulation's is no displacement. Real data have none, unless a better run gives one. */
async function truePlace(each: Case, station: string, ours: Processed, base: string): Promise<Vector3 | undefined> {
  if (typeof each.source !== 'string') return STILL;
  const better = CASES.find(({ name }) => name === each.truthFrom);
  if (!better) return undefined;
  const theirs = await solve(better);
  const trueBaselineM = theirs.asBaseline(base, station, score(theirs.series(station)).medianEnuM);
  // The two runs survey the station apart. Over centimetres the base's frame serves for the station's.
  return subtract(trueBaselineM, ours.asBaseline(base, station, STILL));
}

/** The offset is that of the median fix: from the truth in a simulation, and from groundwatch's on real data. */
async function scoreStation(each: Case, station: string): Promise<void> {
  const configPath = await configOf(each);
  const [ours, { rover, base }, runs] = await Promise.all([
    solve(each),
    bench.kept(`${label(each)}-${station}-epochs`, () => describeBaseline(configPath, station)),
    withRtklib ? runsOfRtklib(each, configPath, station) : [],
  ]);
  const atBase = new Set<GpsMs>(base.epochsMs);
  const epochs: ScoreOptions = each.commonEpochs
    ? { epochsMs: rover.epochsMs.filter((gpsMs) => atBase.has(gpsMs)), warmUpMs: 0 }
    : { epochsMs: rover.epochsMs };
  const title = `${each.name} ${station}`;
  const trueEnuM = await truePlace(each, station, ours, base.id);
  const result = score(ours.series(station), { ...epochs, trueEnuM });
  printScore(title, 'groundwatch', result, trueEnuM && subtract(result.medianEnuM, trueEnuM));
  missed.push(...shortfalls(result, each.target).map((miss) => `${title}: ${miss}`));
  const placeM = ours.asBaseline(base.id, station, trueEnuM ?? result.medianEnuM);
  for (const { solver, rows } of runs) {
    const theirs = score(rows, { ...epochs, trueEnuM: trueEnuM && placeM });
    printScore(title, `${solver}, from ${base.id}`, theirs, subtract(theirs.medianEnuM, placeM));
  }
}

async function scoreMultipath(systems: string): Promise<void> {
  const name = `simulated-multipath-${systems}-${seed}`;
  const configPath = await bench.network(name, { ...MULTIPATH_DAYS, systems, seed });
  const runs = await Promise.all([
    bench.process(`${name}-off`, configPath, { multipath: false }),
    bench.process(name, configPath),
  ]);
  for (const station of ['HKKT', 'HKLT']) {
    const [withoutM, withM] = runs.map(({ series }) =>
      scatterM(series(station).filter(({ gpsMs }) => gpsMs >= DEFAULT_START_MS + 2 * MS_PER_DAY)),
    );
    const gain = 1 - Math.hypot(...withM) / Math.hypot(...withoutM);
    const gains = AXES.map((_, axis) => (100 * (1 - withM[axis] / withoutM[axis])).toFixed(0));
    const title = `simulated-multipath ${station}, ${systems}`;
    printRow([title, formatMm(withoutM), formatMm(withM), `${gains.join('/')} %`, percent(gain)]);
    if (!(gain > 0)) missed.push(`${title}: the map adds scatter`);
  }
}

/** How hard the equatorial day is, in the terms of the paper's Table 2, which has GPS alone. */
function describeSky(options: SimulationOptions): void {
  const simulated = new SimulatedNetwork(options);
  const { baselines, leftovers } = trueCorrections(simulated);
  const [reference, ...others] = simulated.stations;
  for (const { id, markerEcefM } of others) {
    const lengthKm = Math.hypot(...baselineEnu(reference.markerEcefM, markerEcefM)) / 1000;
    const { minM = NaN, maxM = NaN, sdM = NaN } = baselines.get(id) ?? {};
    const figures = [minM, maxM, sdM].map((valueM) => valueM.toFixed(3));
    printRow([
      `simulated-sky ${reference.id}-${id}`,
      lengthKm.toFixed(0),
      ...figures,
      formatMm([leftovers.get(id)?.rmsM ?? NaN]),
    ]);
  }
}

const cases = CASES.filter(({ name, source }) => {
  const present = typeof source !== 'string' || existsSync(sharedData('networks', source));
  if (chosen(name) && !present) console.log(`skipped: ${name} (needs ../shared/data)`);
  return chosen(name) && present;
});
if (!withRtklib) console.log(`skipped: RTKLIB (${flags['no-rtklib'] ? 'as asked' : 'needs rnx2rtkp'})\n`);
if (cases.length > 0) printHead(SCORE_COLUMNS);
for (const each of cases) for (const station of each.stations) await scoreStation(each, station);
const real = REAL.filter((name) => chosen(name) && existsSync(sharedData()));
for (const name of REAL)
  if (chosen(name) && !real.includes(name)) console.log(`skipped: ${name} (needs ../shared/data)`);
if (real.length > 0 || chosen('simulated-seeds')) {
  console.log();
  const table = new IntegrityTable();
  if (real.includes('hard')) await table.hard();
  for (const kind of ['gaps', 'slopes'] as const) if (real.includes(kind)) await table.disturbed(kind);
  if (real.includes('motion')) await table.motion();
  if (chosen('simulated-seeds')) table.equatorial(Array.from({ length: Number(flags.days) }, (_, day) => seed + day));
  missed.push(...table.missed);
}
if (chosen('simulated-multipath')) {
  console.log();
  printHead(['third day', 'scatter without the model, mm', 'with it', 'less by', 'in 3D']);
  for (const systems of ['GECJ', 'G']) await scoreMultipath(systems);
}
if (chosen('simulated-sky')) {
  console.log();
  printHead(['true L1 double differences', 'km', 'min, m', 'max, m', 'sd, m', 'RMS after interpolation, mm']);
  describeSky({ preset: 'equatorial', systems: 'G', durationS: 86_400, seed });
}
console.log(
  missed.length > 0 ? `\nMissed:\n${missed.map((miss) => `- ${miss}`).join('\n')}` : '\nNo target was missed.',
);
process.exitCode = missed.length > 0 ? 1 : 0;
