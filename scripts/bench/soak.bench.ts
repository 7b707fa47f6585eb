// `npm run bench -- soak`: sixty simulated days through a real hub, with retention at work and a backlog every day.
// `--pair` keeps only two of the five stations, which is several times as quick.
import { statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseArgs } from 'node:util';
import { MS_PER_DAY, MS_PER_HOUR } from '../../src/gnss/time.ts';
import { HONG_KONG } from '../../src/sim/layouts.ts';
import { SimulatedNetwork } from '../../src/sim/network.ts';
import { withHubProcess } from '../../test/hub/field.ts';
import { writeNetwork } from '../../test/hub/rig.ts';
import { until } from '../../test/support/cli.ts';
import { sendPaced } from './hub/paced.ts';
import { familyMb } from './usage.ts';

const text = (value) => ({ type: 'string', default: value }) as const;
const { values } = parseArgs({
  options: {
    days: text('60'),
    interval: text('300'),
    systems: text('G'),
    preset: { type: 'string' },
    pair: { type: 'boolean' },
  },
});
const [days, intervalS] = [values.days, values.interval].map(Number);
const simulated = new SimulatedNetwork({
  durationS: Infinity,
  intervalS,
  systems: values.systems,
  preset: values.preset,
  stations: values.pair ? HONG_KONG.slice(3) : HONG_KONG,
});
const alarms = [
  { name: 'step', displacement: { horizontalMm: 30 } },
  { name: 'creep', velocity: { horizontalMmPerDay: 10, window: '2d' } },
  { name: 'mute', silence: '1h' },
];
const retention = { observationDays: 3, solutionDays: 7, minFreeMb: 0 };
const path = writeNetwork(simulated, { alarms, hub: { deadlineSeconds: 0.2, retention } });
const source = simulated.epochs();
/** One station is cut off each day. One of a pair is back soon, since the other cannot move the hub's time alone. */
const [cutMs, backMs] = [22, values.pair ? 22.5 : 24].map((hour) => hour * MS_PER_HOUR);
const isHeld = (id, gpsMs) => id === 'HKLT' && gpsMs % MS_PER_DAY >= cutMs && gpsMs % MS_PER_DAY < backMs;

const samples = await withHubProcess(path, async (hub) => {
  await hub.heard.close();
  const rows = [];
  console.log('| day | memory, MB | store, MB |\n|---|---|---|');
  for (let day = 1; day <= days; day++) {
    const epochs = Array.from({ length: 86_400 / intervalS }, () => source.next().value);
    hub.sites.sendBytes('HKLT', await sendPaced(hub, epochs, isHeld), false);
    await hub.sites.acknowledged();
    await until('the results', async () => (await hub.metric('pending_seconds')) === 0, 600_000, 250);
    rows.push({
      memory: familyMb(hub.child.pid).own,
      store: statSync(join(dirname(path), 'data', 'hub.db')).size / 1e6,
    });
    if (day % 5 === 0) console.log(`| ${day} | ${rows.at(-1).memory.toFixed(0)} | ${rows.at(-1).store.toFixed(1)} |`);
  }
  return rows;
});

const third = Math.floor(days / 3);
const mean = (rows, key) => rows.reduce((sum, row) => sum + row[key], 0) / rows.length;
const growth = (key) => mean(samples.slice(-third), key) / mean(samples.slice(third, 2 * third), key) - 1;
console.log(
  `\nFrom the middle third to the last: memory ${(100 * growth('memory')).toFixed(1)} %, store ${(100 * growth('store')).toFixed(1)} %.`,
);
console.log('Sessions are kept for ever, so the store gains their size.');
process.exit(growth('memory') < 0.05 && growth('store') < 0.15 ? 0 : 1);
