// The peak memory of `process` on simulated data: ten days against one, as daily files and as one file a station.
import { appendFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeRinexNavigation } from '../../src/files/rinex-files.js';
import { MS_PER_DAY, toGpsMs } from '../../src/gnss/time.js';
import { writeSimulation } from '../../src/sim/files.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { cliArguments, scratch, start } from '../../test/support/cli.js';
import { printHead, printRow } from './accuracy/table.js';

const DAYS: number = Number(process.argv[2] ?? 10);
const RECORDS_A_DAY: number = 2880;

/** Loaded into the measured process: its peak resident size, and the most that a full collection leaves. */
const PROBE: string = `data:text/javascript,${encodeURIComponent(`
  let live = 0;
  const look = () => { gc(); const { heapUsed, arrayBuffers } = process.memoryUsage(); live = Math.max(live, heapUsed + arrayBuffers); };
  if (globalThis.gc) setInterval(look, 200).unref();
  process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS * 1024, live));
`)}`;

async function peakMb(config: string, kind: 'resident' | 'live'): Promise<number> {
  const flags = [...(kind === 'live' ? ['--expose-gc'] : []), '--import', PROBE, ...cliArguments];
  const { code, stderr } = await start(process.execPath, [...flags, 'process', config, '--out', scratch()]).exited;
  if (code !== 0) throw new Error(stderr);
  return Number(stderr.match(/^peak (\d+) (\d+)/m)[kind === 'resident' ? 1 : 2]) / 1e6;
}

/** Cuts each station's file into `STATION.DAY.part`, and writes the ephemerides as `DAY.nav`. */
async function cutIntoDays(folder: string, simulated: SimulatedNetwork): Promise<void> {
  for (const { id } of simulated.stations) {
    const [header, ...records] = readFileSync(join(folder, `${id}.obs`), 'latin1').split(/^(?=>)/m);
    for (let day = 0; day < DAYS; day++) {
      const path = join(folder, `${id}.${day}.part`);
      writeFileSync(path, header);
      appendFileSync(path, records.slice(day * RECORDS_A_DAY, (day + 1) * RECORDS_A_DAY).join(''));
    }
  }
  const ephemerides = [...simulated.ephemerides()];
  for (let day = 0; day < DAYS; day++) {
    const dayOf = (gpsMs: number): number => Math.floor((gpsMs - simulated.startMs) / MS_PER_DAY);
    const own = ephemerides.filter(({ toe }) => Math.max(0, Math.min(DAYS - 1, dayOf(toGpsMs(toe)))) === day);
    await writeRinexNavigation(join(folder, `day${day}.nav`), own);
  }
}

const folder: string = scratch();
const simulated: SimulatedNetwork = new SimulatedNetwork({ durationS: DAYS * 86_400, systems: 'GE' });
const whole: string = await writeSimulation(simulated, folder);
await cutIntoDays(folder, simulated);

function daily(days: string): string {
  const path = join(folder, `${days === '*' ? 'all' : 'one'}.yaml`);
  const text = readFileSync(whole, 'utf8').replaceAll('.obs', `.${days}.part`);
  writeFileSync(path, text.replace('broadcast.nav', `day${days}.nav`));
  return path;
}

const megabytes = (name: string): string => (statSync(join(folder, name)).size / 1e6).toFixed(0);
console.log('Five simulated stations, GPS and Galileo at 30 s. "Resident" is the peak that the system saw. "Live" is');
console.log('from a second run: the most that was left after a full collection, made five times a second.\n');
printHead(['input', 'largest file, MB', 'resident, MB', 'live, MB']);
for (const [title, config, file] of [
  ['one day', daily('0'), 'HKKY.0.part'],
  [`${DAYS} daily files a station`, daily('*'), 'HKKY.0.part'],
  [`${DAYS} days in one file`, whole, 'HKKY.obs'],
]) {
  const peaks = [await peakMb(config, 'resident'), await peakMb(config, 'live')];
  printRow([title, megabytes(file), ...peaks.map((mb) => mb.toFixed(0))]);
}
