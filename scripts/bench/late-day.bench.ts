// `npm run bench -- late-day`: what one station's late day costs a real hub, in a small network and in a large one.
import { parseArgs } from 'node:util';
import { SimulatedNetwork } from '../../src/sim/network.ts';
import { withHubProcess } from '../../test/hub/field.ts';
import { writeNetwork } from '../../test/hub/rig.ts';
import { until } from '../../test/support/cli.ts';
import { sendPaced } from './hub/paced.ts';
import { familyCpuMs } from './usage.ts';

const text = (value) => ({ type: 'string', default: value }) as const;
const { values } = parseArgs({
  options: { stations: text('5,100'), hours: text('24'), interval: text('30'), systems: text('GE') },
});
const LATE = 'S001';
const PATIENCE_MS = 3_600_000;

async function measure(stations) {
  const options = {
    durationS: 3600 * Number(values.hours),
    intervalS: Number(values.interval),
    systems: values.systems,
  };
  const simulated = new SimulatedNetwork({ ...options, innerCount: stations - 3 });
  const settings = { alarms: [{ name: 'step', displacement: { horizontalMm: 30 } }], hub: { deadlineSeconds: 2 } };
  return withHubProcess(writeNetwork(simulated, settings), async (hub) => {
    const isDone = (name) => until(name, async () => (await hub.metric(name)) === 0, PATIENCE_MS, 3000);
    const held = await sendPaced(hub, simulated.epochs(), (id) => id === LATE);
    await isDone('pending_seconds');
    const startMs = familyCpuMs(hub.child.pid);
    for (let at = 0; at < held.length; at += 100) {
      hub.sites.sendBytes(LATE, held.slice(at, at + 100), false);
      await hub.sites.acknowledged();
    }
    await isDone('stale_seconds');
    const aloneS = (familyCpuMs(hub.child.pid) - startMs) / 1000;
    await isDone('pending_seconds');
    const allS = (familyCpuMs(hub.child.pid) - startMs) / 1000;
    console.log(`| ${stations} | ${held.length} | ${aloneS.toFixed(1)} | ${(allS - aloneS).toFixed(1)} |`);
    return [aloneS, allS];
  });
}

console.log(
  '| stations | late epochs | CPU until solved and judged, s | then sessions and the joint adjustment, s |\n|---|---|---|---|',
);
const costs = [];
for (const stations of values.stations.split(',')) costs.push(await measure(Number(stations)));
const [alone, all] = [0, 1].map((at) => costs.at(-1)[at] / costs[0][at]);
console.log(
  `\nThe last costs ${alone.toFixed(2)} times the first until solved and judged, and ${all.toFixed(2)} times in all.`,
);
process.exit(alone <= 2 ? 0 : 1);
