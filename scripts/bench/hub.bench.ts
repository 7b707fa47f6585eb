// A live hub on Mosquitto at 1 Hz, with simulated stations: delay, memory and disk, also under a backlog and a dashboard.
import { parseArgs } from 'node:util';
import { startPlainMosquitto } from '../../test/hub/rig.ts';
import { measureDisk } from './hub/disk.ts';
import { printHead, runLive } from './hub/live.ts';

const text = (value) => ({ type: 'string', default: value }) as const;
const options = {
  stations: text('100'),
  seconds: text('240'),
  lead: text('600'),
  // The fiducials' interval in the late day. At 30 the run is several times as quick, and the late station's results come faster.
  fiducials: text('1'),
  parts: text('live,backlog,two,disk'),
};
const { values } = parseArgs({ options });
const [stations, seconds, leadS, fiducialS] = ['stations', 'seconds', 'lead', 'fiducials'].map((key) =>
  Number(values[key]),
);
const LOADS = {
  live: {},
  backlog: { lateCount: 5 },
  day: { lateCount: 1, backlogS: 86_400 },
  two: { count: 2, stations: stations / 2 },
};
const parts = values.parts.split(',');
const loads = parts.filter((part) => part in LOADS);

if (loads.length > 0) {
  const broker = await startPlainMosquitto();
  console.log(`${stations} simulated inner stations and 3 fiducials, GECJ, 1 Hz, on Mosquitto\n`);
  printHead();
  for (const part of loads) await runLive(broker, part, { stations, seconds, leadS, fiducialS, ...LOADS[part] });
  await broker.stop();
}
if (parts.includes('disk')) await measureDisk();
