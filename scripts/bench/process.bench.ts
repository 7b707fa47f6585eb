// `process` on a real day as a whole command, beside rnx2rtkp on the same baselines. `-- process [ROUNDS]`
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadNetworkConfig } from '../../src/config/network.js';
import { median } from '../../src/solver/algebra/statistics.js';
import { runCli, scratch } from '../../test/support/cli.js';
import { findProgram, sharedData } from '../../test/support/needs.js';
import { printHead, printRow } from './accuracy/table.js';
import { type Baseline, prepareBaseline, runRtklib } from './rtklib.js';

const NETWORKS: readonly string[] = ['netherlands', 'hawaii'];
const rounds: number = Number(process.argv[2] ?? 5);

async function processSeconds(path: string): Promise<number> {
  const started = performance.now();
  const { code, stderr } = await runCli(['process', path, '--out', scratch()]);
  if (code !== 0) throw new Error(stderr);
  return (performance.now() - started) / 1000;
}

/** The baselines that `process` solves: from the reference to each other station, on the bands that it uses. */
async function baselinesOf(path: string): Promise<{ baseline: Baseline; bands: 'l1' | 'all'; inner: boolean }[]> {
  const { name, stations, reference, navigation } = loadNetworkConfig(path);
  const base = { role: 'fiducial', files: stations.find(({ id }) => id === reference)?.files };
  const baselines = [];
  for (const { id, role, bands, files } of stations.filter((station) => station.id !== reference)) {
    const folder = scratch();
    const pair = { name, navigation, stations: { [reference]: base, [id]: { role: 'inner', files } } };
    writeFileSync(join(folder, 'pair.yaml'), JSON.stringify(pair));
    baselines.push({
      baseline: await prepareBaseline(join(folder, 'pair.yaml'), folder),
      bands,
      inner: role === 'inner',
    });
  }
  return baselines;
}

if (!existsSync(sharedData('networks')) || !findProgram('rnx2rtkp')) {
  console.log('skipped: needs ../shared/data and rnx2rtkp');
} else {
  console.log(
    `Seconds of wall time, the median of ${rounds} runs in turn. \`process\` starts Node, expands the files,`,
  );
  console.log('surveys and writes all its results; rnx2rtkp is given plain RINEX and the positions.\n');
  printHead(['network', 'baselines', 'process', 'rnx2rtkp, all', 'times as fast', 'rnx2rtkp, inner', 'times as fast']);
  for (const name of NETWORKS) {
    const path = sharedData('networks', name, 'network.yaml');
    const baselines = await baselinesOf(path);
    const runs: { ours: number; all: number; inner: number }[] = [];
    for (let round = 0; round < rounds; round++) {
      const run = { ours: await processSeconds(path), all: 0, inner: 0 };
      for (const { baseline, bands, inner } of baselines) {
        const { wallS, rows } = await runRtklib(baseline, { bands });
        if (rows.length === 0) throw new Error(`rnx2rtkp solved nothing of ${baseline.rover.id}`);
        run.all += wallS;
        if (inner) run.inner += wallS;
      }
      runs.push(run);
    }
    const [ours, ...theirs] = (['ours', 'all', 'inner'] as const).map((key) => median(runs.map((run) => run[key])));
    const comparisons = theirs.flatMap((seconds) => [seconds.toFixed(2), (seconds / ours).toFixed(1)]);
    printRow([name, String(baselines.length), ours.toFixed(2), ...comparisons]);
  }
  console.log('\nThe target is twice as fast as all the same baselines.');
}
