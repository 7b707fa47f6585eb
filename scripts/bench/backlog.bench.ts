// `npm run bench -- backlog [DAYS]`: two real sites come back to a real hub with a week of simulated 1 Hz data in their
// spools, while their receivers go on in real time. It needs Linux and socat.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connectAsync } from 'mqtt';
import { formatGpsTime } from '../../src/gnss/time.ts';
import { encodeRecord } from '../../src/link/records.ts';
import { SimulatedNetwork } from '../../src/sim/network.ts';
import { receiverBytes, startHubCommand, writeSiteFile } from '../../test/hub/field.ts';
import { NETWORK, writeNetwork } from '../../test/hub/rig.ts';
import { openPty } from '../../test/site/pty.ts';
import { openSpool } from '../../test/site/rig.ts';
import { scratch, startCli, until } from '../../test/support/cli.ts';
import { residentMb } from './usage.ts';

const STATIONS = ['HKKT', 'HKLT'];
/** An epoch is on time if its solution is out before the next is measured. */
const ON_TIME_MS = 1000;
const total = Math.round(Number(process.argv[2] ?? 7) * 86_400);
const folder = scratch();
const simulated = new SimulatedNetwork({ intervalS: 1, durationS: Infinity, systems: 'GE', preset: 'ideal' });
const epochs = simulated.epochs({ only: STATIONS });

/** As sites write them while their link is down. */
async function fillSpools() {
  const spools = await Promise.all(STATIONS.map((station) => openSpool(join(folder, station, 'spool'))));
  for (let count = 0; count < total; count++) {
    const { stations, ephemerides } = epochs.next().value;
    const orbits = ephemerides.map((ephemeris) => encodeRecord({ kind: 'ephemeris', ephemeris }));
    for (const [at, spool] of spools.entries()) {
      spool.append([...orbits, encodeRecord({ kind: 'epoch', epoch: stations.get(STATIONS[at]) })]);
      if (count % 1000 === 0) await spool.settled();
    }
  }
  for (const spool of spools) spool.seal();
  await Promise.all(spools.map((spool) => spool.settled()));
  return spools[0].bytes / 1e6;
}

async function startSite(station, url) {
  const receiver = { port: join(folder, `${station}.tty`), baud: 115_200, configure: false };
  const pty = await openPty(receiver.port);
  const run = startCli(['site', writeSiteFile(folder, { network: NETWORK, station, receiver, broker: { url } })]);
  return { ...run, station, pty };
}

const spoolMb = await fillSpools();
const listed = simulated.network.stations.filter(({ id }) => STATIONS.includes(id));
const hub = await startHubCommand(writeNetwork({ network: { stations: listed } }, { hub: { deadlineSeconds: 2 } }));
const listener = await connectAsync(hub.brokerUrl);
const delaysMs = new Map();
const measuredAtMs = new Map();
listener.on('message', (_, payload) => {
  const { gpsTime } = JSON.parse(payload.toString());
  if (measuredAtMs.has(gpsTime)) delaysMs.set(gpsTime, performance.now() - measuredAtMs.get(gpsTime));
});
await listener.subscribeAsync(`groundwatch/v1/${NETWORK}/solution/+`);
const sites = await Promise.all(STATIONS.map((station) => startSite(station, hub.brokerUrl)));
await until('the sites', () => sites.every(({ output }) => output.stderr.includes('opened')));

const startMs = performance.now();
const stored = async () => (await hub.get('/api/stations')).map(({ epochsStored }) => epochsStored);
const hubMb = [];
let drainedS = 0;
const watching = (async () => {
  while (Math.min(...(await stored())) < total + measuredAtMs.size - 2) await sleep(1000);
  drainedS = (performance.now() - startMs) / 1000;
})();
for (let second = 0; drainedS === 0; second++) {
  const epoch = epochs.next().value;
  const orbits = second === 0 ? simulated.broadcast(epoch.gpsMs) : epoch.ephemerides;
  for (const { pty, station } of sites) pty.input.write(receiverBytes(epoch, station, orbits));
  measuredAtMs.set(formatGpsTime(epoch.gpsMs), performance.now());
  hubMb.push(residentMb(hub.child.pid).now);
  await sleep(startMs + 1000 * (second + 1) - performance.now());
}
await watching;
const wanted = total + measuredAtMs.size;
await until('the last epochs', async () => Math.min(...(await stored())) >= wanted);
await until('the last solutions', () => delaysMs.size === measuredAtMs.size, 5000).catch(() => {});

// A solution that never came live counts as infinitely late.
const sorted = [...measuredAtMs.keys()].map((time) => delaysMs.get(time) ?? Infinity).sort((a, b) => a - b);
const quantiles = [0.5, 0.99, 1].map((share) => sorted[Math.ceil(share * sorted.length) - 1].toFixed(0));
const onTime = sorted.filter((delayMs) => delayMs < ON_TIME_MS).length;
const sitePeakMb = Math.max(...sites.map(({ child }) => residentMb(child.pid).peak));
const quarters = [1, 2, 3, 4].map((quarter) => hubMb[Math.ceil((quarter * hubMb.length) / 4) - 1].toFixed(0));
const counts = await stored();
console.log(`| measure | result |
|---|---|
| backlog of each of ${sites.length} sites | ${total} epochs, ${spoolMb.toFixed(0)} MB of spool |
| drained in | ${drainedS.toFixed(0)} s |
| epochs stored | ${counts.join(' and ')} of ${wanted} |
| live epochs solved within ${ON_TIME_MS} ms, meanwhile | ${onTime} of ${sorted.length} |
| from serial port to solution: median, 99 %, worst | ${quantiles.join(', ')} ms |
| site resident, peak | ${sitePeakMb.toFixed(0)} MB |
| hub resident, after each quarter; peak | ${quarters.join(', ')}; ${residentMb(hub.child.pid).peak.toFixed(0)} MB |`);
await Promise.all([listener.endAsync(), ...sites.map((site) => site.stop().then(site.pty.remove))]);
await hub.stop();
process.exit(counts.every((count) => count === wanted) && onTime >= 0.99 * sorted.length ? 0 : 1);
