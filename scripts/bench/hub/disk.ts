// What a real hub's database holds after some simulated hours, scaled to a station-day.
import { HONG_KONG } from '../../../src/sim/layouts.ts';
import { SimulatedNetwork } from '../../../src/sim/network.ts';
import { withHub, writeNetwork } from '../../../test/hub/rig.ts';

const INNER = 3;
const HOURS = { 1: 1 / 3, 30: 6.05 };

async function fill(rig, simulated) {
  let count = 0;
  for (const epoch of simulated.epochs()) {
    rig.sites.send([epoch]);
    if (++count % 200 === 0 || epoch.gpsMs + simulated.intervalMs >= simulated.endMs) await rig.settled(epoch.gpsMs);
  }
  rig.hub.loop.flush();
}

function report({ database, checkpoints }, simulated) {
  const bytes = Object.fromEntries(database.rows('SELECT name, sum(pgsize) FROM dbstat GROUP BY name'));
  const days = (simulated.endMs - simulated.startMs) / 86_400_000;
  const lengthOf = (id) =>
    database.value(
      'SELECT total(length(record)) FROM observations WHERE place % 8192 = (SELECT key FROM stations WHERE id = ?)',
      id,
    );
  const lengths = simulated.stations.map(({ id }) => lengthOf(id));
  const observed = (at) => (bytes.observations * lengths[at]) / lengths.reduce((sum, each) => sum + each);
  const megabytes = (size) => (size / days / 1e6).toFixed(2);
  const cells = [observed(HONG_KONG.length), observed(0), bytes.solutions / INNER, bytes.corrections, bytes.orbits].map(
    megabytes,
  );
  const each = (table, count) => (count > 0 ? (bytes[table] / count / 1000).toFixed(1) : '-');
  const rows = [
    each('sessions', database.value('SELECT count(*) FROM sessions')),
    each('checkpoints', checkpoints.times().length * simulated.stations.length),
  ];
  console.log(`| ${simulated.intervalMs / 1000} s | ${[...cells, ...rows].join(' | ')} |`);
}

export async function measureDisk() {
  console.log('\nDisk use with simulated GECJ stations, in MB a day unless stated\n');
  console.log(
    '| interval | inner observations | fiducial observations | solutions of a station | corrections | ephemerides | a session, kB | a checkpoint, kB a station |',
  );
  console.log('|---|---|---|---|---|---|---|---|');
  for (const [intervalS, hours] of Object.entries(HOURS)) {
    const simulated = new SimulatedNetwork({
      intervalS: Number(intervalS),
      durationS: 3600 * hours,
      innerCount: INNER,
    });
    await withHub(writeNetwork(simulated), async (rig) => {
      await fill(rig, simulated);
      report(rig.store, simulated);
    });
  }
}
