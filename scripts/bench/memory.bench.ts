// The peak memory of `process` on simulated data: ten days against one, as daily files and as one file a station.
// Then some hours at 1 Hz. `-- memory [DAYS] [HOURS]`
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeRinexNavigation } from '../../src/files/rinex/write.js';
import { MS_PER_DAY, toGpsMs } from '../../src/gnss/time.js';
import { writeSimulation } from '../../src/sim/files.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { cliArguments, scratch, start } from '../../test/support/cli.js';
import { printHead, printRow } from './accuracy/table.js';

const DAYS: number = Number(process.argv[2] ?? 10);
const HOURS: number = Number(process.argv[3] ?? 6);
const RECORDS_A_DAY: number = 2880;

/** Loaded into the measured process, to tell its peak resident size in KiB. */
const PROBE: string = `data:text/javascript,process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS))`;

async function measure(config: string): Promise<{ peakMb: number; seconds: number }> {
  const started = performance.now();
  const args = ['--import', PROBE, ...cliArguments, 'process', config, '--out', scratch()];
  const { code, stderr } = await start(process.execPath, args).exited;
  if (code !== 0) throw new Error(stderr);
  return {
    peakMb: (Number(stderr.match(/^peak (\d+)/m)[1]) * 1024) / 1e6,
    seconds: (performance.now() - started) / 1000,
  };
}

/** Cuts each station's file into `STATION.DAY.part`, and writes the ephemerides as `DAY.nav`. */
async function cutIntoDays(folder: string, simulated: SimulatedNetwork): Promise<void> {
  for (const { id } of simulated.stations) {
    const [header, ...records] = readFileSync(join(folder, `${id}.obs`), 'latin1').split(/^(?=>)/m);
    for (let day = 0; day < DAYS; day++) {
      const path = join(folder, `${id}.${day}.part`);
      writeFileSync(path, header + records.slice(day * RECORDS_A_DAY, (day + 1) * RECORDS_A_DAY).join(''));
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
const simulated: SimulatedNetwork = new SimulatedNetwork({ durationS: DAYS * 86_400, systems: 'G' });
const whole: string = await writeSimulation(simulated, folder);
await cutIntoDays(folder, simulated);

function daily(days: string): string {
  const path = join(folder, `${days === '*' ? 'all' : 'one'}.yaml`);
  const text = readFileSync(whole, 'utf8').replaceAll('.obs', `.${days}.part`);
  writeFileSync(path, text.replace('broadcast.nav', `day${days}.nav`));
  return path;
}

const megabytes = (name: string, within: string = folder): string =>
  (statSync(join(within, name)).size / 1e6).toFixed(0);
console.log('Five simulated stations, GPS at 30 s, as RINEX.\n');
printHead(['input', 'largest file, MB', 'peak resident, MB', 'seconds']);
for (const [title, config, file] of [
  ['one day', daily('0'), 'HKKY.0.part'],
  [`${DAYS} daily files a station`, daily('*'), 'HKKY.0.part'],
  [`${DAYS} days in one file`, whole, 'HKKY.obs'],
]) {
  const { peakMb, seconds } = await measure(config);
  printRow([title, megabytes(file), peakMb.toFixed(0), seconds.toFixed(1)]);
}

if (HOURS > 0) {
  const fast = scratch();
  const config = await writeSimulation(new SimulatedNetwork({ durationS: HOURS * 3600, intervalS: 1 }), fast);
  const { peakMb, seconds } = await measure(config);
  printRow([
    `${HOURS} hours at 1 Hz, four systems`,
    megabytes('HKKY.obs', fast),
    peakMb.toFixed(0),
    seconds.toFixed(1),
  ]);
}
