// `process` on real networks as a whole command, beside rnx2rtkp forward and backward on the same baselines.
// `-- process [ROUNDS] [NETWORK...]`
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, join } from 'node:path';
import { loadNetworkConfig, type StationConfig } from '../../src/config/network.js';
import { expandPaths } from '../../src/files/wildcards.js';
import { median } from '../../src/solver/algebra/statistics.js';
import { runCli, scratch } from '../../test/support/cli.js';
import { findProgram, sharedData } from '../../test/support/needs.js';
import { printHead, printRow } from './accuracy/table.js';
import { type Baseline, prepareBaseline, runRtklib } from './rtklib.js';

const NETWORKS: Readonly<Record<string, string>> = { netherlands: 'networks', hawaii: 'networks', 'tibet-may': 'hard' };
const rounds: number = Number(process.argv[2] ?? 3);
const names: string[] = process.argv.length > 3 ? process.argv.slice(3) : Object.keys(NETWORKS);

async function processSeconds(path: string, flags: string[] = []): Promise<number> {
  const started = performance.now();
  const { code, stderr } = await runCli(['process', path, '--out', scratch(), ...flags]);
  if (code !== 0) throw new Error(stderr);
  return (performance.now() - started) / 1000;
}

/** rnx2rtkp is given one file a station, so daily streams are joined end to end. */
function asOneFile({ id, files, markerEcefM }: StationConfig, folder: string): object {
  const paths = expandPaths(files, id).sort();
  const joined = join(folder, `whole-${basename(paths[0])}`);
  writeFileSync(joined, Buffer.concat(paths.map((path) => readFileSync(path))));
  return { files: [joined], xyz: markerEcefM };
}

/** The baselines that `process` solves: from the reference to each other station, on the bands that it uses. */
async function baselinesOf(path: string): Promise<{ baseline: Baseline; bands: 'l1' | 'all' }[]> {
  const { name, stations, reference, navigation } = loadNetworkConfig(path);
  const base = {
    role: 'fiducial',
    ...asOneFile(
      stations.find(({ id }) => id === reference),
      scratch(),
    ),
  };
  const baselines = [];
  for (const station of stations.filter(({ id }) => id !== reference)) {
    const folder = scratch();
    const rover = { role: 'inner', ...asOneFile(station, folder) };
    const pair = { name, navigation, stations: { [reference]: base, [station.id]: rover } };
    writeFileSync(join(folder, 'pair.yaml'), JSON.stringify(pair));
    baselines.push({ baseline: await prepareBaseline(join(folder, 'pair.yaml'), folder), bands: station.bands });
  }
  return baselines;
}

if (!existsSync(sharedData('networks')) || !findProgram('rnx2rtkp')) {
  console.log('skipped: needs ../shared/data and rnx2rtkp');
} else {
  console.log(`Seconds of wall time on ${availableParallelism()} cores, the median of ${rounds} runs in turn.`);
  console.log('`process` starts Node, expands the files, surveys and writes all its results. rnx2rtkp is given plain');
  console.log('RINEX and the positions, and solves one baseline after another, forward and backward.\n');
  printHead(['network', 'baselines', 'process', 'process --cores 1', 'rnx2rtkp', 'times as fast']);
  for (const name of names) {
    const path = sharedData(NETWORKS[name], name, 'network.yaml');
    const baselines = await baselinesOf(path);
    const runs: { ours: number; single: number; theirs: number }[] = [];
    for (let round = 0; round < rounds; round++) {
      const run = { ours: await processSeconds(path), single: await processSeconds(path, ['--cores', '1']), theirs: 0 };
      for (const { baseline, bands } of baselines) {
        const { wallS, rows } = await runRtklib(baseline, { bands, combined: true });
        if (rows.length === 0) throw new Error(`rnx2rtkp solved nothing of ${baseline.rover.id}`);
        run.theirs += wallS;
      }
      runs.push(run);
    }
    const seconds = (['ours', 'single', 'theirs'] as const).map((key) => median(runs.map((run) => run[key])));
    const ratio = (seconds[2] / seconds[0]).toFixed(1);
    printRow([name, String(baselines.length), ...seconds.map((each) => each.toFixed(1)), ratio]);
  }
}
