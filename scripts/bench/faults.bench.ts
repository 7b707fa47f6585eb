// Four sites on ptys, a broker and a hub through seeded faults. It fails if an epoch is lost or the series differs.
import { parseArgs } from 'node:util';
import { runFaults } from '../../test/hub/faults.ts';

const text = (value) => ({ type: 'string', default: value }) as const;
const { values } = parseArgs({ options: { faults: text('210'), seed: text('1'), broker: text('embedded,mosquitto') } });

for (const broker of values.broker.split(',')) {
  const startedAtMs = performance.now();
  const { counts, fed, spooled, stored, worstM } = await runFaults({
    broker,
    faults: Number(values.faults),
    seed: Number(values.seed),
    onFault: (count) => count % 35 === 0 && console.error(`${broker}: ${count} faults`),
  });
  console.log(
    `${broker}, seed ${values.seed}: ${values.faults} faults in ${((performance.now() - startedAtMs) / 1000).toFixed(0)} s`,
  );
  console.log(
    `  ${Object.entries(counts)
      .sort()
      .map(([kind, count]) => `${kind} ${count}`)
      .join(', ')}`,
  );
  console.log(
    `  ${fed} network epochs sent; ${spooled} station epochs in the spools, all among the ${stored} stored, each once`,
  );
  console.log(
    `  largest difference from process: ${(worstM * 1000).toFixed(2)} mm (limit 0.5; its CSV is rounded to 0.1)`,
  );
}
