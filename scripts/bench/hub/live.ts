// The sites are one stand-in that speaks the link's protocol, since a hundred real ones would take the hub's cores.
import { setTimeout as sleep } from 'node:timers/promises';
import { connectAsync } from 'mqtt';
import { formatGpsTime } from '../../../src/gnss/time.ts';
import { encodeRecord } from '../../../src/link/records.ts';
import { ackTopic, dataTopic } from '../../../src/link/topics.ts';
import { decodeAck, drawIdentity, encodeBatch } from '../../../src/link/wire.ts';
import { SimulatedNetwork } from '../../../src/sim/network.ts';
import { startHubCommand, workersOf } from '../../../test/hub/field.ts';
import { writeNetwork } from '../../../test/hub/rig.ts';
import { until } from '../../../test/support/cli.ts';
import { cpuMs, familyCpuMs, familyMb, residentMb } from '../usage.ts';

const ALARMS = [
  { name: 'step', displacement: { horizontalMm: 30 } },
  { name: 'creep', velocity: { horizontalMmPerDay: 200, window: '1h' } },
  { name: 'mute', silence: '1h' },
];
/** All stations are there for this much of the time before the measurement. */
const CROWDED_S = 600;
/** The most batches of backlog that a site has on their way, of 50 epochs each. */
const WINDOW = 6;
const PATIENCE_MS = 1_800_000;

const quantile = (sorted, share) => sorted[Math.min(sorted.length - 1, Math.floor(share * sorted.length))];

/** Every record, made beforehand so that the simulator takes nothing from the hub. */
function record(epochs) {
  const copy = (item) => new Uint8Array(encodeRecord(item));
  return Array.from(epochs, ({ gpsMs, stations, ephemerides }) => ({
    gpsMs,
    orbits: ephemerides.map((ephemeris) => copy({ kind: 'ephemeris', ephemeris })),
    records: new Map([...stations].map(([id, epoch]) => [id, copy({ kind: 'epoch', epoch })])),
  }));
}

/** Each hub has its own inner stations. The fiducials belong to the first, and serve all. */
async function startHubs(broker, { network }, count) {
  const [fiducials, inner] = ['fiducial', 'inner'].map((role) => network.stations.filter((each) => each.role === role));
  const owners = new Map(fiducials.map(({ id }) => [id, 'net0']));
  const hubs = [];
  for (let at = 0; at < count; at++) {
    const own = inner.filter((_, index) => index % count === at);
    for (const { id } of own) owners.set(id, `net${at}`);
    const shares = at === 0 ? {} : Object.fromEntries(fiducials.map(({ id }) => [id, 'net0']));
    const settings = {
      name: `net${at}`,
      alarms: ALARMS,
      hub: { mqtt: { url: broker.url }, deadlineSeconds: 2, shares },
    };
    const hub = await startHubCommand(writeNetwork({ network: { stations: [...fiducials, ...own] } }, settings));
    await until('the broker', () => hub.output.stderr.includes('connected to the broker'));
    const metric = async (name) =>
      Number(
        (await (await fetch(`${hub.httpUrl}/metrics`)).text()).match(
          new RegExp(`^groundwatch_${name}.* (\\S+)$`, 'm'),
        )[1],
      );
    hub.child.stderr.on('data', (line) => {
      if (line.includes('cannot use the broker'))
        throw new Error(`the stand-in sends nothing twice, so this run is void: ${line}`);
    });
    hubs.push({ ...hub, metric, own: own.map(({ id }) => id) });
  }
  return { hubs, owners };
}

async function connectField(broker, owners) {
  const [sites, listener] = [await connectAsync(broker.url), await connectAsync(broker.url)];
  sites.stream.setNoDelay(true);
  const runs = new Map([...owners.keys()].map((id) => [id, { run: drawIdentity(), next: 0 }]));
  const field = {
    sentAtMs: new Map(),
    delaysMs: [],
    bytes: 0,
    close: () => Promise.all([sites.endAsync(), listener.endAsync()]),
  };
  listener.on('message', (_, payload) => {
    const sentAtMs = field.sentAtMs.get(JSON.parse(payload.toString()).gpsTime);
    if (sentAtMs !== undefined) field.delaysMs.push(performance.now() - sentAtMs);
  });
  await listener.subscribeAsync('groundwatch/v1/+/solution/+');
  const send = (station, records, live) => {
    const own = runs.get(station);
    const message = encodeBatch({
      run: own.run,
      first: own.next,
      live,
      wantsAck: !live || own.next % 10 === 0,
      records,
    });
    own.next += records.length;
    field.bytes += message.length;
    sites.publish(dataTopic({ network: owners.get(station), station }), message);
  };
  const sendEpoch = ({ orbits, records }, absent = []) => {
    for (const [station, bytes] of records) {
      if (!absent.includes(station)) send(station, station === 'HKKY' ? [...orbits, bytes] : [bytes], true);
    }
  };
  /** As a site does, it sends more whenever the hub has acknowledged some. */
  const sendBacklog = async (station, records) => {
    const topic = ackTopic({ network: owners.get(station), station }, owners.get(station));
    const waiting = new Set();
    let at = 0;
    const fill = () => {
      for (; at < records.length && waiting.size < WINDOW; at += 50) {
        waiting.add(runs.get(station).next);
        send(station, records.slice(at, at + 50), false);
      }
    };
    sites.on('message', (heard, payload) => {
      if (heard !== topic) return;
      for (const [from, to] of decodeAck(payload).ranges)
        for (const first of waiting) if (first >= from && first < to) waiting.delete(first);
      fill();
    });
    await sites.subscribeAsync(topic);
    fill();
  };
  return Object.assign(field, { sendEpoch, sendBacklog });
}

/** What an open dashboard asks for, every second, and a look at another station's whole series each time. */
async function browse(hub, { startMs, endMs }, isDone) {
  const range = `?from=${formatGpsTime(startMs)}&to=${formatGpsTime(endMs)}`;
  for (let at = 0; !isDone(); at++) {
    const station = hub.own[at % hub.own.length];
    for (const route of [
      '/api/status',
      '/api/stations',
      '/api/alarms',
      '/api/alarms/log?limit=50',
      `/plot/displacement/${station}${range}`,
      `/plot/corrections${range}`,
    ]) {
      const response = await fetch(hub.httpUrl + route);
      if (!response.ok) throw new Error(`${route}: ${await response.text()}`);
      await response.arrayBuffer();
    }
    await sleep(1000);
  }
}

/** Sends epochs in real time until `isOver`, and prints a row. Solutions that never came count as infinitely late. */
async function phase(title, { field, hubs, epochs, inner }, isOver) {
  const [startedAtMs, cpuBefore] = [performance.now(), hubs.map(({ child }) => familyCpuMs(child.pid))];
  field.sentAtMs.clear();
  field.delaysMs.length = 0;
  const samples = [];
  let count = 0;
  for (; epochs.length > 0 && !(await isOver(count)); count++) {
    await sleep(startedAtMs + 1000 * count - performance.now());
    const epoch = epochs.shift();
    field.sendEpoch(epoch);
    field.sentAtMs.set(formatGpsTime(epoch.gpsMs), performance.now());
    samples.push(...hubs.map(({ child }) => familyMb(child.pid)));
    // `isOver` asks the hub, which is no part of the load.
    await sleep(startedAtMs + 1000 * count + 500 - performance.now());
  }
  await until('the last solutions', () => field.delaysMs.length >= count * inner, 10_000).catch(() => {});
  const delays = [
    ...field.delaysMs.toSorted((a, b) => a - b),
    ...Array(Math.max(0, count * inner - field.delaysMs.length)).fill(Infinity),
  ];
  const cpu =
    Math.max(...hubs.map(({ child }, at) => familyCpuMs(child.pid) - cpuBefore[at])) /
    (performance.now() - startedAtMs);
  const cells = [0.5, 0.99, 1].map((share) => quantile(delays, share).toFixed(0));
  const memory = ['own', 'resident'].map((key) => Math.max(...samples.map((each) => each[key])).toFixed(0)).join(' | ');
  console.log(`| ${title} | ${count} | ${cells.join(' | ')} | ${(100 * cpu).toFixed(0)} | ${memory} |`);
}

/** The minutes before the measurement, as fast as the hub takes them, with some stations absent. */
async function leadIn({ field, hubs }, epochs, absent) {
  for (const [at, epoch] of epochs.entries()) {
    field.sendEpoch(epoch, absent);
    const every = epoch.records.size > 10 ? 10 : 200;
    if (at % every !== every - 1 && at !== epochs.length - 1) continue;
    for (const hub of hubs)
      await until(
        'the hub',
        async () => (await hub.metric('epochs_solved_total\\{.*pass="live"')) > at,
        PATIENCE_MS,
        200,
      );
  }
}

/**
 * Simulating a day of a hundred stations at 1 Hz takes hours. So until the last minutes there are only the `late`
 * stations, and the fiducials at 30 s.
 */
function* joined(simulated, options, late, aloneS) {
  const ids = (isWanted) => simulated.stations.filter(isWanted).map(({ id }) => id);
  const later = { ...options, startMs: simulated.startMs + 1000 * aloneS, durationS: options.durationS - aloneS };
  const crowd = new SimulatedNetwork(later).epochs({
    only: ids(({ id, role }) => role === 'inner' && !late.includes(id)),
  });
  for (const epoch of simulated.epochs({ only: ids(({ id, role }) => role === 'fiducial' || late.includes(id)) })) {
    if (epoch.gpsMs >= later.startMs) for (const entry of crowd.next().value.stations) epoch.stations.set(...entry);
    else if (epoch.gpsMs % 30_000 !== 0 && epoch.ephemerides.length === 0)
      for (const id of ids(({ role }) => role === 'fiducial')) epoch.stations.delete(id);
    yield epoch;
  }
}

function printHead(count, stations) {
  console.log(
    `\n${count} hub(s) with ${stations} simulated inner stations each and 3 fiducials, GECJ, 1 Hz, on Mosquitto\n`,
  );
  console.log(
    '| load | epochs | median, ms | 99 %, ms | worst, ms | CPU, % of a core | most memory, MB | the same, with shared pages in each process |\n|---|---|---|---|---|---|---|---|',
  );
}

/** An hour of which `leadS` seconds have data closes, and its sessions and final series are solved beside live epochs. */
export async function runSessions(broker, { stations, seconds, leadS }) {
  const startMs = new SimulatedNetwork({}).startMs + 1000 * (3600 - leadS);
  const simulated = new SimulatedNetwork({ startMs, intervalS: 1, durationS: leadS + seconds, innerCount: stations });
  const epochs = record(simulated.epochs());
  const { hubs, owners } = await startHubs(broker, simulated, 1);
  const field = await connectField(broker, owners);
  const run = { field, hubs, epochs, inner: stations };
  await leadIn(run, epochs.splice(0, leadS), []);
  printHead(1, stations);
  const isSolved = async () => (await hubs[0].metric('pending_seconds')) === 0;
  await phase('live, and sessions', run, async (sent) => sent > 3 && isSolved());
  await until('the sessions', isSolved, PATIENCE_MS, 1000);
  const [worker] = workersOf(hubs[0].child, 'low');
  console.log(
    `\nThe sessions and final series of ${leadS} s took their worker ${(cpuMs(worker) / 1000).toFixed(1)} s of CPU, and at most ${residentMb(worker).peak.toFixed(0)} MB.`,
  );
  await field.close();
  await hubs[0].stop();
}

export async function runLive(broker, { hubs: count, stations, seconds, backlogS, lateCount = 5 }) {
  const leadS = Math.max(backlogS, 30);
  const durationS = leadS + (backlogS > 0 ? 4 : 1) * seconds;
  const options = { intervalS: 1, durationS, innerCount: count * stations };
  const simulated = new SimulatedNetwork(options);
  const early = simulated.stations.slice(3, 3 + lateCount).map(({ id }) => id);
  const epochs = record(joined(simulated, options, early, Math.max(0, leadS - CROWDED_S)));
  const { hubs, owners } = await startHubs(broker, simulated, count);
  const field = await connectField(broker, owners);
  const run = { field, hubs, epochs, inner: count * stations };
  const [lead, late] = [epochs.splice(0, leadS), backlogS > 0 ? hubs[0].own.slice(0, lateCount) : []];
  await leadIn(
    run,
    lead.filter(({ records }) => records.size > late.length),
    late,
  );

  await until('the sessions', async () => (await hubs[0].metric('pending_seconds')) === 0, PATIENCE_MS, 1000);
  printHead(count, stations);
  await phase('live', run, (sent) => sent >= seconds);
  if (backlogS > 0) {
    let done = false;
    const browsing = browse(hubs[0], simulated, () => done);
    for (const id of late)
      await field.sendBacklog(
        id,
        lead.map(({ records }) => records.get(id)),
      );
    const isSolved = async (sent) => sent > 3 && (await hubs[0].metric('pending_seconds')) === 0;
    await phase('live, backlog and dashboard', run, async (sent) => sent >= 2 * seconds || isSolved(sent));
    done = true;
    await browsing;
    await phase('live again', run, (sent) => sent >= seconds);
    const pendingS = await hubs[0].metric('pending_seconds');
    console.log(
      `\nSolved again: ${await hubs[0].metric('epochs_solved_total\\{.*pass="late"')} epochs; ${pendingS} s still wait.`,
    );
  }
  console.log(`Mosquitto's peak: ${residentMb(broker.child.pid).peak.toFixed(0)} MB.`);
  await field.close();
  await Promise.all(hubs.map((hub) => hub.stop()));
}
