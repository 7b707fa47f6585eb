// `npm run bench -- models [PART...]`: tides, antennas, joining, steps and still. All but `still` need ../shared/data.
import { ecefToGeodetic, localFrame, scale, subtract, toEnu, type Vector3 } from '../../src/gnss/frames.js';
import { sunAndMoon } from '../../src/gnss/sun-moon.js';
import { solidTideEcefM } from '../../src/gnss/tides.js';
import { MS_PER_HOUR } from '../../src/gnss/time.js';
import { SimulatedNetwork, type SimulationOptions } from '../../src/sim/network.js';
import type { EpochResult } from '../../src/solver/results.js';
import { printHead, printRow } from './accuracy/table.js';
import { moved, type Recorded, recorded, silenced, solved } from './models/recorded.js';
import { accused, type StepTrial, stepTrial } from './models/steps.js';
import { quantile } from './shade.js';

const mm = (valuesM: readonly number[]): string => valuesM.map((valueM) => (1000 * valueM).toFixed(1)).join('/');
const axes = (of: (axis: number) => number): Vector3 => [of(0), of(1), of(2)];
const mean = (points: readonly Vector3[]): Vector3 =>
  axes((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);

function scatter(points: readonly Vector3[]): Vector3 {
  const centre = mean(points);
  return axes((axis) => Math.hypot(...points.map((point) => point[axis] - centre[axis])) / Math.sqrt(points.length));
}

/** A station's fixed positions between two times, in hours from the first epoch. */
function fixes(results: readonly EpochResult[], id: string, fromH = 0, toH = Infinity): Vector3[] {
  return results.flatMap(({ gpsMs, solutions }) => {
    const hours = (gpsMs - results[0].gpsMs) / MS_PER_HOUR;
    const { status, position } = solutions.find(({ station }) => station === id) ?? {};
    return position && status === 'fixed' && hours >= fromH && hours < toH ? [position.enuM] : [];
  });
}

function hourlyScatter(results: readonly EpochResult[], id: string): Vector3 {
  const hours = Array.from({ length: 24 }, (_, hour) => fixes(results, id, hour, hour + 1));
  return scatter(hours.filter(({ length }) => length >= 30).map(mean));
}

/** One two-band baseline of a network. */
function baseline(data: Recorded, base: string, rover: string): Recorded {
  const stations = data.network.stations
    .filter(({ id }) => id === base || id === rover)
    .map((each) => ({
      ...each,
      bands: 'all' as const,
      role: each.id === base ? ('fiducial' as const) : ('inner' as const),
    }));
  return { ...data, network: { reference: base, stations } };
}

async function tides(): Promise<void> {
  printHead(['baseline', 'hourly means with the tide left in, mm', 'taken out']);
  for (const [name, base, ...rovers] of [
    ['netherlands', 'WSRA', 'ROVN', 'DELF', 'EIJS'],
    ['catalonia', 'MATA', 'GARR', 'CREU', 'EBRE'],
  ]) {
    const data = await recorded(name);
    // Adding the tide once more to the observations cancels the solver's model of it.
    const untreated = moved(data, (id, gpsMs) => {
      const ecefM = data.network.stations.find((each) => each.id === id)?.markerEcefM;
      return ecefM && toEnu(localFrame(ecefToGeodetic(ecefM)), solidTideEcefM(sunAndMoon(gpsMs), ecefM));
    });
    for (const rover of rovers) {
      const cells = [untreated, data].map((each) => mm(hourlyScatter(solved(baseline(each, base, rover)), rover)));
      printRow([`${base}-${rover}`, ...cells]);
    }
  }
}

async function antennas(): Promise<void> {
  printHead(['herstmonceux', 'epochs, mm', 'hourly means', 'mean']);
  for (const antex of [[], ['igs08_1719.atx.gz']]) {
    const results = solved(await recorded('herstmonceux', antex));
    const all = fixes(results, 'HERT', 1 / 6);
    const name = antex.length > 0 ? 'calibrated' : 'not calibrated';
    printRow([name, mm(scatter(all)), mm(hourlyScatter(results, 'HERT')), mm(mean(all))]);
  }
}

async function joining(): Promise<void> {
  const data = await recorded('lajolla');
  const without = (id: string, fromH: number, toH: number, from = data): Recorded =>
    silenced(from, (station, gpsMs) => {
      const hours = (gpsMs - data.epochs[0].gpsMs) / MS_PER_HOUR;
      return station === id && hours >= fromH && hours < toH;
    });
  const two = without('CAR1', 0, 24);
  const [three, unchanged, alone] = [data, two, without('N551', 0, 24, two)].map((each) => solved(each));
  printHead([
    'lajolla',
    'station',
    'hour after less hour before, mm',
    'six hours',
    'hour, with no change',
    'six hours',
  ]);
  for (const [name, atH, results, control] of [
    ['the reference CAR1 joins', 18.05, three, unchanged],
    ['N551 joins SIO5', 6, solved(without('N551', 0, 6, two)), alone],
    ['N551 leaves SIO5', 18, solved(without('N551', 18, 24, two)), alone],
  ] as const) {
    for (const id of ['ALAB', 'ZLAB']) {
      const change = (of: readonly EpochResult[], hours: number): string =>
        mm(subtract(mean(fixes(of, id, atH, atH + hours)), mean(fixes(of, id, atH - hours, atH))));
      printRow([name, id, change(results, 1), change(results, 6), change(control, 1), change(control, 6)]);
    }
  }
}

async function steps(): Promise<void> {
  const paris = await recorded('paris');
  const still = solved(paris);
  printHead(['step of a Paris fiducial', 'named', 'after, s', 'others blamed', 'leak, mm: median/worst', 'under 2 mm']);
  for (const [name, enuM] of [
    ['20 mm east or west', [0.02, 0, 0]],
    ['20 mm north or south', [0, 0.02, 0]],
    ['30 mm north or south', [0, 0.03, 0]],
    ['100 mm east or west', [0.1, 0, 0]],
  ] as const) {
    const trials: StepTrial[] = ['CT54', 'CT55', 'SMNE'].flatMap((station) =>
      [600, 1200, 1800].flatMap((afterS) =>
        [1, -1].map((sign) => stepTrial(paris, still, { station, afterS, enuM: scale(enuM, sign) })),
      ),
    );
    const named = trials.filter(({ namedAfterS = Infinity }) => namedAfterS <= 1800);
    const leaksM = named.map(({ leakM }) => leakM);
    printRow([
      name,
      `${named.length} of ${trials.length}`,
      `${Math.max(...named.map(({ namedAfterS = 0 }) => namedAfterS))}`,
      `${trials.filter(({ blamed }) => blamed.length > 0).length}`,
      mm([quantile(leaksM, 0.5), quantile(leaksM, 1)]),
      `${leaksM.filter((leakM) => leakM < 0.002).length}`,
    ]);
  }
}

function simulatedDay(options: SimulationOptions): Recorded {
  const simulated = new SimulatedNetwork({ preset: 'equatorial', durationS: 86_400, innerCount: 0, ...options });
  return { network: simulated.network, ephemerides: [...simulated.ephemerides()], epochs: [...simulated.epochs()] };
}

async function still(): Promise<void> {
  printHead(['all stood still', 'said to have moved']);
  const report = (name: string, data: Recorded): void => printRow([name, accused(solved(data)).join(', ') || 'none']);
  for (const name of ['paris', 'netherlands', 'catalonia', 'lajolla', 'hawaii', 'herstmonceux']) {
    const data = await recorded(name).catch((error: Error) => printRow([name, `skipped: ${error.message}`]));
    if (!data) continue;
    // Every station has two bands, and so can serve.
    const stations = data.network.stations.map((station) => ({ ...station, role: 'fiducial' as const }));
    report(`${name}, all as fiducials`, { ...data, network: { ...data.network, stations } });
  }
  for (const [name, options] of [
    ['ZED-F9P', {}],
    ['NEO-F9P', { receivers: 'neo-f9p' }],
    ['ZED-F9P on GPS alone', { systems: 'G' }],
  ] as const) {
    for (const seed of [101, 102]) {
      report(`simulated equatorial day, ${name}, seed ${seed}`, simulatedDay({ ...options, seed }));
    }
  }
}

const PARTS: Readonly<Record<string, () => Promise<void>>> = { tides, antennas, joining, steps, still };
const wanted: string[] = process.argv.slice(2);
for (const name of wanted.length > 0 ? wanted : Object.keys(PARTS)) {
  if (!Object.hasOwn(PARTS, name))
    throw new Error(`There is no part "${name}". Choose from: ${Object.keys(PARTS).join(', ')}.`);
  await PARTS[name]();
  console.log();
}
