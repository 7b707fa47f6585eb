import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseSystems, SYSTEMS_WANTED, TIME_WANTED } from '../config/fields.js';
import { parseNumber } from '../config/forgive.js';
import { MAX_STATIONS } from '../config/network.js';
import { InputError } from '../errors.js';
import { add, norm, type Vector3 } from '../gnss/frames.js';
import { formatGpsTime, type GpsMs, parseGpsTime } from '../gnss/time.js';
import { PRESETS, type PresetName } from '../sim/effects.js';
import { type SimulationFormat, writeSimulation } from '../sim/files.js';
import { GORGE, HONG_KONG, type StationPlan, VOLCANO } from '../sim/layouts.js';
import { type Motion, slide, step } from '../sim/motion.js';
import { DEFAULT_START_MS, SimulatedNetwork, type SimulationOptions } from '../sim/network.js';
import { DEFAULT_RECEIVERS, RECEIVERS, type ReceiversName } from '../sim/signals.js';

const LAYOUTS: Readonly<Record<string, readonly StationPlan[]>> = {
  'hong-kong': HONG_KONG,
  volcano: VOLCANO,
  gorge: GORGE,
};

/** About 200 GB of RINEX. */
const MAX_STATION_EPOCHS: number = 1e8;
const MAX_MOVE_M: number = 100;

interface Move {
  station: string;
  motion: Motion;
}

interface Flags {
  out: string;
  format: SimulationFormat;
  preset: PresetName;
  receivers: ReceiversName;
  tides: boolean;
  layout: string;
  inner?: number;
  bands: 'l1' | 'all';
  systems: string;
  start: GpsMs;
  hours: number;
  interval: number;
  seed: number;
  step?: Move[];
  slide?: Move[];
}

export function define(command: Command): void {
  const start = new Option('--start <time>', 'the first epoch').default(
    DEFAULT_START_MS,
    formatGpsTime(DEFAULT_START_MS),
  );
  command
    .requiredOption('--out <dir>', 'the folder for network.yaml, the recordings and truth.csv')
    .addOption(choice('--format <name>', 'of the recordings', ['rinex', 'ubx']))
    .addOption(choice('--preset <name>', 'how hard the sky and the sites are', Object.keys(PRESETS), 'calm'))
    .addOption(choice('--receivers <name>', 'the two-band receivers', Object.keys(RECEIVERS), DEFAULT_RECEIVERS))
    .addOption(choice('--layout <name>', 'the stations', Object.keys(LAYOUTS)))
    .option('--inner <count>', 'replace the inner stations by this many, S001 and on', whole(1, MAX_STATIONS - 3))
    .addOption(choice('--bands <name>', 'what the inner stations track', ['l1', 'all']))
    .option('--no-tides', "leave out the solid Earth's tide")
    .option('--systems <letters>', 'the constellations', systems, 'GECJ')
    .addOption(start.argParser(startTime))
    .option('--hours <number>', 'the length', between(0.001, 24 * 366), 1)
    .option('--interval <seconds>', 'between epochs', interval, 30)
    .option('--seed <number>', 'the same seed gives the same values', whole(0, 2 ** 31 - 1), 1)
    .option('--step <station,seconds,east,north,up>', 'move a station at once, in metres; may repeat', moves(step))
    .option('--slide <station,seconds,east,north,up>', 'start it sliding, in metres a day; may repeat', moves(slide))
    .action(simulate);
}

async function simulate(flags: Flags): Promise<void> {
  if (flags.inner !== undefined && LAYOUTS[flags.layout].filter(({ role }) => role === 'fiducial').length < 3) {
    throw new InputError(`--inner needs a triangle of fiducials, and the layout ${flags.layout} has none.`);
  }
  const still: SimulationOptions = {
    seed: flags.seed,
    preset: flags.preset,
    receivers: flags.receivers,
    effects: { tides: Number(flags.tides) },
    stations: LAYOUTS[flags.layout],
    innerCount: flags.inner,
    systems: flags.systems,
    startMs: flags.start,
    durationS: flags.hours * 3600,
    intervalS: flags.interval,
  };
  const { stations } = new SimulatedNetwork(still);
  if ((stations.length * flags.hours * 3600) / flags.interval > MAX_STATION_EPOCHS) {
    throw new InputError(
      'that is over the limit of 100 million epochs, all stations together. Lower --hours or --inner.',
    );
  }
  const inner = stations.filter(({ role }) => role === 'inner');
  const simulated = new SimulatedNetwork({
    ...still,
    overrides: Object.fromEntries(inner.map(({ id }) => [id, { bands: flags.bands }])),
    motion: combined([...(flags.step ?? []), ...(flags.slide ?? [])], stations),
  });
  try {
    console.log(await writeSimulation(simulated, flags.out, flags.format));
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new InputError(`cannot write to ${flags.out} (${error.message}). Give --out a writable folder with room.`);
  }
}

/** A station's moves add up. */
function combined(all: readonly Move[], stations: readonly StationPlan[]): Record<string, Motion> {
  const motions: Record<string, Motion> = {};
  for (const { station, motion } of all) {
    if (!stations.some(({ id }) => id === station)) {
      const names = stations.slice(0, 8).map(({ id }) => id);
      throw new InputError(`there is no station "${station}" to move. Name one such as ${names.join(', ')}.`);
    }
    const before: Motion | undefined = motions[station];
    motions[station] = before ? (elapsedS: number): Vector3 => add(before(elapsedS), motion(elapsedS)) : motion;
  }
  return motions;
}

function refuse(wanted: string): never {
  throw new InvalidArgumentError(`Give ${wanted}.`);
}

function choice(flag: string, help: string, names: string[], fallback = names[0]): Option {
  const anyCase = (text: string): string =>
    names.find((name) => name === text.toLowerCase()) ?? refuse(`one of ${names.join(', ')}`);
  return new Option(flag, help).choices(names).argParser(anyCase).default(fallback);
}

function between(least: number, most: number): (text: string) => number {
  return (text: string): number => {
    const value = parseNumber(text) ?? Number.NaN;
    return value >= least && value <= most ? value : refuse(`a number from ${least} to ${most}`);
  };
}

function whole(least: number, most: number): (text: string) => number {
  return (text: string): number => {
    const value = between(least, most)(text);
    return Number.isInteger(value) ? value : refuse('a whole number');
  };
}

/** Epochs of different receivers are paired on tenths and quarters of a second. */
function interval(text: string): number {
  const ms = Math.round(between(0.1, 3600)(text) * 1000);
  return ms % 100 === 0 || ms % 250 === 0 ? ms / 1000 : refuse('a multiple of 0.1 or 0.25');
}

function systems(text: string): string {
  return parseSystems(text) ?? refuse(SYSTEMS_WANTED);
}

/** BeiDou's weeks start in 2006, and its messages cannot date anything earlier. */
function startTime(text: string): GpsMs {
  const gpsMs = parseGpsTime(text) ?? refuse(TIME_WANTED);
  const year = Number(formatGpsTime(gpsMs).slice(0, 4));
  return year >= 2007 && year < 2070 && gpsMs % 1000 === 0 ? gpsMs : refuse('a whole second from 2007 to 2069');
}

function moves(kind: (fromS: number, enuM: Vector3) => Motion): (text: string, earlier?: Move[]) => Move[] {
  return (text: string, earlier: Move[] = []): Move[] => {
    const [station, ...rest] = text.split(',').map((field) => field.trim());
    const [fromS, east, north, up] = rest.map((field) => parseNumber(field) ?? Number.NaN);
    const enuM: Vector3 = [east, north, up];
    if (rest.length !== 4 || !(fromS >= 0 && norm(enuM) <= MAX_MOVE_M)) {
      refuse(
        `a station, seconds after the start and up to ${MAX_MOVE_M} m east, north and up, as in HKLT,600,0.02,0,-0.01`,
      );
    }
    return [...earlier, { station: station.toUpperCase(), motion: kind(fromS, enuM) }];
  };
}
