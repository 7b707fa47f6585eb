// `npm run bench -- soak`: sixty simulated days through a real hub, with retention at work and a backlog every day.
import { statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseArgs } from 'node:util';
import { MS_PER_DAY, MS_PER_HOUR } from '../../src/gnss/time.ts';
import { Store } from '../../src/hub/store/store.ts';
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
    interval: text('120'),
    systems: text('G'),
  },
});
const [days, intervalS] = [values.days, values.interval].map(Number);
const simulated = new SimulatedNetwork({
  durationS: Infinity,
  intervalS,
  systems: values.systems,
});
const alarms = [
  { name: 'step', displacement: { horizontalMm: 30 } },
  { name: 'creep', velocity: { horizontalMmPerDay: 10, window: '2d' } },
  { name: 'mute', silence: '1h' },
];
const retention = { observationDays: 3, solutionDays: 7, minFreeMb: 0 };
const path = writeNetwork(simulated, { alarms, hub: { deadlineSeconds: 0.2, retention } });
const source = simulated.epochs();
/** One station is cut off for the last two hours of each day. */
const isHeld = (id, gpsMs) => id === 'HKLT' && gpsMs % MS_PER_DAY >= 22 * MS_PER_HOUR;

const samples = await withHubProcess(path, async (hub) => {
  await hub.heard.close();
  const rows = [];
  const { database } = Store.read(join(dirname(path), 'data'));
  const mbWhere = (condition) => database.value(`SELECT total(pgsize) FROM dbstat WHERE ${condition}`) / 1e6;
  console.log(
    '| day | memory, MB | with shared pages in each process | file, MB | in use, without sessions | of that, caches |\n|---|---|---|---|---|---|',
  );
  for (let day = 1; day <= days; day++) {
    const epochs = Array.from({ length: 86_400 / intervalS }, () => source.next().value);
    hub.sites.sendBytes('HKLT', await sendPaced(hub, epochs, isHeld), false);
    await hub.sites.acknowledged();
    await until('the results', async () => (await hub.metric('pending_seconds')) === 0, 600_000, 250);
    const { own, resident } = familyMb(hub.child.pid);
    const row = {
      memory: own,
      resident,
      file: statSync(join(dirname(path), 'data', 'hub.db')).size / 1e6,
      store: mbWhere("name NOT LIKE '%sessions%'"),
      caches: mbWhere("name IN ('checkpoints', 'session_states')"),
    };
    rows.push(row);
    const cells = Object.values(row).map((mb) => mb.toFixed(1));
    if (day % 5 === 0) console.log(`| ${day} | ${cells.join(' | ')} |`);
  }
  return rows;
});

const third = Math.floor(days / 3);
const mean = (rows, key) => rows.reduce((sum, row) => sum + row[key], 0) / rows.length;
const growth = (key) => mean(samples.slice(-third), key) / mean(samples.slice(third, 2 * third), key) - 1;
const percent = (key) => `${(100 * growth(key)).toFixed(1)} %`;
console.log(
  `\nFrom the middle third to the last: memory ${percent('memory')}, file ${percent('file')}, in use ${percent('store')}.`,
);
console.log(
  'Sessions are kept for ever. The file keeps the largest size that it has had, and uses its free pages again.',
);
process.exit(growth('memory') < 0.05 && growth('store') < 0.05 ? 0 : 1);
