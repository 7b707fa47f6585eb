// A live hub on Mosquitto at 1 Hz, with simulated stations: delay, memory and disk, also under a backlog and a dashboard.
import { parseArgs } from 'node:util';
import { startPlainMosquitto } from '../../test/hub/rig.ts';
import { measureDisk } from './hub/disk.ts';
import { runLive, runSessions } from './hub/live.ts';

const text = (value) => ({ type: 'string', default: value }) as const;
const options = {
  stations: text('100'),
  seconds: text('120'),
  backlog: text('600'),
  lead: text('3600'),
  parts: text('live,two,disk'),
};
const { values } = parseArgs({ options });
const [stations, seconds, backlogS] = [values.stations, values.seconds, values.backlog].map(Number);
const parts = values.parts.split(',');

if (['live', 'day', 'sessions', 'two'].some((part) => parts.includes(part))) {
  const broker = await startPlainMosquitto();
  if (parts.includes('live')) await runLive(broker, { hubs: 1, stations, seconds, backlogS });
  if (parts.includes('day')) await runLive(broker, { hubs: 1, stations, seconds, backlogS: 86_400, lateCount: 1 });
  if (parts.includes('sessions')) await runSessions(broker, { stations, seconds, leadS: Number(values.lead) });
  if (parts.includes('two')) await runLive(broker, { hubs: 2, stations: stations / 2, seconds, backlogS: 0 });
  await broker.stop();
}
if (parts.includes('disk')) await measureDisk();
