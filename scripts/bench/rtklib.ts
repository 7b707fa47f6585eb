// Runs RTKLIB's rnx2rtkp as the outside yardstick: 15° mask, broadcast orbits and ionosphere, Saastamoinen, fix-and-hold.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { loadNetworkConfig, type StationConfig } from '../../src/config/network.js';
import { readRecording } from '../../src/files/recordings/recording.js';
import { writeRinexObservations } from '../../src/files/rinex/write.js';
import { expandPaths } from '../../src/files/wildcards.js';
import { displaced, norm, subtract, type Vector3 } from '../../src/gnss/frames.js';
import type { Epoch, StationDescription } from '../../src/gnss/observation.js';
import { formatGpsTime, type GpsMs, gpsTime, nominalMs } from '../../src/gnss/time.js';
import { type Row, vectorAt } from './score.js';

const run = promisify(execFile);

/** A station's recording as the plain RINEX that rnx2rtkp needs. */
export interface PlainStation {
  id: string;
  observations: string;
  /** The ephemerides that its own stream held. */
  navigation: string[];
  /** From the configuration, or else from the recording. */
  markerEcefM: Vector3 | undefined;
  antennaOffsetEnuM: Vector3;
  epochsMs: GpsMs[];
}

export interface Baseline {
  /** Where the converted files lie, and rnx2rtkp's own will. */
  folder: string;
  rover: PlainStation;
  /** The nearest fiducial, or the reference where there is none. */
  base: PlainStation;
  navigation: string[];
}

export interface PrepareOptions {
  /** Default: the first inner station that is not the reference. */
  rover?: string;
  /** Clears "half a cycle in doubt" in the rover's copy. With that flag on every phase RTKLIB fixes nothing. */
  clearHalfCycles?: boolean;
}

/** Reads a rover's recording and picks its base. Of a station's files, it takes the first. It needs no RTKLIB. */
export async function describeBaseline(path: string, roverId?: string): Promise<{ rover: Contents; base: Contents }> {
  const { stations, reference } = loadNetworkConfig(path);
  const wanted = stations.find(({ id, role }) => (roverId ?? id) === id && role === 'inner' && id !== reference);
  if (!wanted) throw new Error(`${path} has no inner station ${roverId ?? 'but the reference'}`);
  const fiducials = stations.filter(({ role }) => role === 'fiducial');
  const rover = await contentsOf(wanted);
  const candidates = await Promise.all(
    (fiducials.length > 0 ? fiducials : stations.filter(({ id }) => id === reference)).map(contentsOf),
  );
  const awayM = ({ markerEcefM }: Contents): number =>
    markerEcefM && rover.markerEcefM ? norm(subtract(markerEcefM, rover.markerEcefM)) : 0;
  return { rover, base: candidates.sort((a, b) => awayM(a) - awayM(b))[0] };
}

/** Converts what a network.yaml names into `folder`. RTKLIB's own convbin converts UBX and RTCM 3. */
export async function prepareBaseline(path: string, folder: string, options: PrepareOptions = {}): Promise<Baseline> {
  const contents = await describeBaseline(path, options.rover);
  mkdirSync(folder, { recursive: true });
  const rover = await toPlain(contents.rover, folder, options);
  const base = await toPlain(contents.base, folder, {});
  const given = loadNetworkConfig(path).navigation.map((file) => unpacked(file, folder));
  return { folder, rover, base, navigation: [...given, ...base.navigation, ...rover.navigation] };
}

interface Contents extends Omit<PlainStation, 'observations' | 'navigation'> {
  file: string;
  format: string | undefined;
  compact: boolean;
  description: StationDescription;
}

async function contentsOf({ id, files, markerEcefM, antennaOffsetEnuM }: StationConfig): Promise<Contents> {
  const [file] = expandPaths(files, id);
  const recording = readRecording(file);
  const epochsMs: GpsMs[] = [];
  let description: StationDescription = {};
  for await (const items of recording) {
    for (const item of items) {
      if (item.kind === 'epoch') epochsMs.push(nominalMs(item.epoch.time));
      if (item.kind === 'station') description = { ...item.station, ...description };
    }
  }
  return {
    id,
    file,
    format: recording.format,
    compact: recording.description.includes('Hatanaka'),
    description,
    epochsMs,
    markerEcefM: markerEcefM ?? description.markerEcefM,
    antennaOffsetEnuM: antennaOffsetEnuM ?? description.antennaOffsetEnuM ?? [0, 0, 0],
  };
}

async function toPlain(contents: Contents, folder: string, { clearHalfCycles }: PrepareOptions): Promise<PlainStation> {
  const { file, format = '', compact, description, ...station } = contents;
  const [observations, navigation] = ['obs', 'nav'].map((ending) => join(folder, `${station.id}.${ending}`));
  if (format !== 'rinex') {
    const date = formatGpsTime(station.epochsMs[0]).replaceAll('-', '/').split('T');
    const outputs = ['-o', observations, '-n', navigation];
    await quietly('convbin', ['-r', format, '-tr', ...date, '-v', '3.04', ...outputs, unpacked(file, folder)]);
    return { ...station, observations, navigation: [navigation].filter(existsSync) };
  }
  if (!compact && !clearHalfCycles) return { ...station, observations: unpacked(file, folder), navigation: [] };
  // Debian's RTKLIB comes without CRX2RNX.
  await writeRinexObservations(observations, epochsOf(file, clearHalfCycles), description);
  return { ...station, observations, navigation: [] };
}

async function* epochsOf(file: string, clearHalfCycles = false): AsyncGenerator<Epoch> {
  for await (const items of readRecording(file)) {
    for (const item of items) {
      if (item.kind !== 'epoch') continue;
      if (clearHalfCycles) for (const signal of item.epoch.signals) signal.halfCycle = false;
      yield item.epoch;
    }
  }
}

function unpacked(file: string, folder: string): string {
  if (!file.endsWith('.gz')) return file;
  const path = join(folder, basename(file, '.gz'));
  writeFileSync(path, gunzipSync(readFileSync(file)));
  return path;
}

/** RTKLIB's programs print a line of progress for each epoch. */
async function quietly(program: string, args: string[]): Promise<void> {
  await run(program, args, { maxBuffer: 2 ** 30 });
}

export interface RtklibOptions {
  /** Default `kinematic`. A static session's answer is its last row. */
  mode?: 'kinematic' | 'static';
  /** Forward and backward, combined. */
  combined?: boolean;
  /** Default `l1`. */
  bands?: 'l1' | 'all';
  /** Estimates the ionosphere and the zenith delay in place of the models. */
  estimateAtmosphere?: boolean;
  /** Takes out the solid Earth's tide. */
  tides?: boolean;
  fromMs?: GpsMs;
  /** The first instant that is left out. */
  toMs?: GpsMs;
}

export interface RtklibRun {
  /** From the base's marker to the rover's, in the base's frame. */
  rows: Row[];
  /** Of rnx2rtkp alone. */
  wallS: number;
}

export async function runRtklib(baseline: Baseline, options: RtklibOptions = {}): Promise<RtklibRun> {
  const { folder, rover, base, navigation } = baseline;
  const { mode = 'kinematic', bands = 'l1', combined, estimateAtmosphere, fromMs, toMs } = options;
  const name = join(
    folder,
    [rover.id, mode, combined && 'combined', bands, estimateAtmosphere, fromMs, toMs].filter(Boolean).join('-'),
  );
  if (!base.markerEcefM) throw new Error(`the base ${base.id} has no position`);
  const [x, y, z] = displaced(base.markerEcefM, base.antennaOffsetEnuM);
  const settings = {
    'pos1-posmode': mode,
    'pos1-frequency': bands === 'l1' ? 1 : 2,
    'pos1-tidecorr': options.tides ? 'on' : 'off',
    'pos1-soltype': combined ? 'combined' : 'forward',
    'pos1-elmask': 15,
    'pos1-ionoopt': estimateAtmosphere ? 'est-stec' : 'brdc',
    'pos1-tropopt': estimateAtmosphere ? 'est-ztd' : 'saas',
    'pos1-navsys': 1 + 8 + 16 + 32, // GPS, Galileo, QZSS and BeiDou.
    'pos2-armode': 'fix-and-hold',
    'pos2-bdsarmode': 'on',
    'out-solformat': 'enu',
    'out-timeform': 'tow',
    'ant2-postype': 'xyz',
    'ant2-pos1': x,
    'ant2-pos2': y,
    'ant2-pos3': z,
  };
  writeFileSync(
    `${name}.conf`,
    Object.entries(settings)
      .map(([key, value]) => `${key}=${value}\n`)
      .join(''),
  );
  const window = [...limit('-ts', fromMs), ...limit('-te', toMs)];
  const files = [rover.observations, base.observations, ...navigation];
  const started = performance.now();
  await quietly('rnx2rtkp', ['-k', `${name}.conf`, '-o', `${name}.pos`, ...window, ...files]);
  const wallS = (performance.now() - started) / 1000;
  const antennasEnuM = subtract(rover.antennaOffsetEnuM, base.antennaOffsetEnuM);
  const rows = parsePositions(readFileSync(`${name}.pos`, 'utf8'));
  return { rows: rows.map((row) => ({ ...row, enuM: subtract(row.enuM, antennasEnuM) })), wallS };
}

/** A little before the instant, since cheap receivers tag some milliseconds off it. */
function limit(flag: string, gpsMs: GpsMs | undefined): string[] {
  return gpsMs === undefined
    ? []
    : [
        flag,
        ...formatGpsTime(gpsMs - 50)
          .replaceAll('-', '/')
          .split('T'),
      ];
}

/** Quality 1 is fixed and 2 float. Rows from the code alone (4 and 5) are not positions against the base. */
function parsePositions(text: string): Row[] {
  return text.split('\n').flatMap((line): Row[] => {
    const cells = line.trim().split(/\s+/);
    if (line.startsWith('%') || (cells[5] !== '1' && cells[5] !== '2')) return [];
    const gpsMs = nominalMs(gpsTime(Number(cells[0]), Number(cells[1])));
    return [{ gpsMs, status: cells[5] === '1' ? 'fixed' : 'float', enuM: vectorAt(cells, 2), sdM: vectorAt(cells, 7) }];
  });
}
