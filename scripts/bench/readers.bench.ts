// Speed and peak memory of the file readers, as `inspect` runs them, on one simulated station-day and on ten.
import { spawnSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeRinexObservations } from '../../src/files/rinex/write.js';
import { Rtcm3Encoder } from '../../src/formats/rtcm3/encoder.js';
import { UbxEncoder } from '../../src/formats/ubx/encoder.js';
import type { Epoch } from '../../src/gnss/observation.js';
import { addSeconds } from '../../src/gnss/time.js';
import { SimulatedNetwork } from '../../src/sim/network.js';

const INTERVAL_S: number = 15;
const DAY_S: number = 86_400;
const REPORT_USAGE: string =
  'data:text/javascript,process.on("exit", () => console.error(JSON.stringify(process.resourceUsage())))';

const simulated = new SimulatedNetwork({ durationS: DAY_S, intervalS: INTERVAL_S, systems: 'GECJ' });
const day: Epoch[] = [...simulated.epochs({ only: ['HKKY'] })].flatMap(({ stations }) => stations.get('HKKY') ?? []);

/** The same day over again: a reader does not mind where the satellites are. */
function* repeated(days: number): Generator<Epoch> {
  for (let index = 0; index < days; index++) {
    for (const { time, signals } of day) yield { time: addSeconds(time, index * DAY_S), signals };
  }
}

async function write(path: string, days: number): Promise<void> {
  if (path.includes('.obs')) await writeRinexObservations(path, repeated(days), { name: 'HKKY' });
  else {
    const encoder = path.endsWith('.ubx') ? new UbxEncoder() : new Rtcm3Encoder();
    appendFileSync(path, encoder.ephemeris(simulated.navigation().all()[0]) ?? '');
    for (const epoch of repeated(days)) appendFileSync(path, encoder.epoch(epoch));
  }
}

function inspect(path: string): string[] {
  const main = join(process.env.GROUNDWATCH_BUILD ?? 'dist', 'cli/main.js');
  const run = spawnSync(process.execPath, ['--import', REPORT_USAGE, main, 'inspect', path, '--json'], {
    encoding: 'utf8',
  });
  if (run.status !== 0) throw new Error(run.stderr);
  const { userCPUTime, systemCPUTime, maxRSS }: NodeJS.ResourceUsage = JSON.parse(run.stderr);
  const sizeMb = statSync(path).size / 1e6;
  return [
    sizeMb.toFixed(0),
    JSON.parse(run.stdout).epochs,
    ((userCPUTime + systemCPUTime) / 1e6).toFixed(2),
    (maxRSS / 1000).toFixed(0),
  ];
}

const folder = mkdtempSync(join(tmpdir(), 'groundwatch-'));
try {
  console.log(`Simulated, four systems, two bands, every ${INTERVAL_S} s; ${cpus()[0].model}\n`);
  console.log('| file | days | MB | epochs | CPU, s | peak resident, MB |\n|---|---|---|---|---|---|');
  for (const [name, ending] of [
    ['RINEX 3', 'obs'],
    ['RINEX 3, gzip', 'obs.gz'],
    ['UBX', 'ubx'],
    ['RTCM 3', 'rtcm3'],
  ]) {
    for (const days of [1, 10]) {
      const path = join(folder, `station.${ending}`);
      await write(path, days);
      console.log(`| ${[name, days, ...inspect(path)].join(' | ')} |`);
      rmSync(path);
    }
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
