// Four sites on ptys, a broker and a hub through seeded faults. It fails if an epoch is lost, the series differs, or a
// step is not raised. The run `upgrade` builds the first release from git, and flips bits of the store too.
import { execFileSync } from 'node:child_process';
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { runFaults } from '../../test/hub/faults.ts';
import { PROJECT } from '../../test/support/built.ts';
import { scratch } from '../../test/support/cli.ts';

const FIRST_RELEASE = 'ad47961';

const text = (value) => ({ type: 'string', default: value }) as const;
const { values } = parseArgs({
  options: { faults: text('210'), seed: text('1'), broker: text('embedded,mosquitto,upgrade') },
});

/** Gives the path of its command. */
function buildRelease(commit) {
  const root = scratch();
  execFileSync('git', ['archive', '--output', join(root, 'release.tar'), commit], { cwd: PROJECT });
  execFileSync('tar', ['xf', 'release.tar'], { cwd: root });
  symlinkSync(join(PROJECT, 'node_modules'), join(root, 'node_modules'));
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--noCheck'], { cwd: root });
  cpSync(join(root, 'src'), join(root, 'dist'), { recursive: true, filter: (path) => !path.endsWith('.ts') });
  return join(root, 'dist/cli/main.js');
}

for (const run of values.broker.split(',')) {
  const startedAtMs = performance.now();
  const { counts, fed, spooled, stored, worstM, raisedAfterS } = await runFaults({
    ...(run === 'upgrade' ? { broker: 'embedded', released: buildRelease(FIRST_RELEASE) } : { broker: run }),
    faults: Number(values.faults),
    seed: Number(values.seed),
    onFault: (count) => count % 35 === 0 && console.error(`${run}: ${count} faults`),
  });
  const kinds = Object.entries(counts)
    .sort()
    .map(([kind, count]) => `${kind} ${count}`);
  console.log(
    `${run}, seed ${values.seed}: ${values.faults} faults in ${((performance.now() - startedAtMs) / 1000).toFixed(0)} s`,
  );
  console.log(`  ${kinds.join(', ')}`);
  console.log(`  a step of 100 mm was raised after ${raisedAfterS.toFixed(0)} s of data, and nothing else was`);
  if (run === 'upgrade') continue;
  console.log(
    `  ${fed} network epochs sent; ${spooled} station epochs in the spools, all among the ${stored} stored, each once`,
  );
  console.log(
    `  largest difference from process: ${(worstM * 1000).toFixed(2)} mm (limit 0.5; its CSV is rounded to 0.1)`,
  );
}
