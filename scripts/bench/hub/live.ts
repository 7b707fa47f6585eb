// The sites are one stand-in that speaks the link's protocol, since a hundred real ones would take the hub's cores.
import { setTimeout as sleep } from 'node:timers/promises';
import { connectAsync } from 'mqtt';
import { formatGpsTime } from '../../../src/gnss/time.ts';
import { encodeRecord } from '../../../src/link/records.ts';
import { ackTopic, dataTopic } from '../../../src/link/topics.ts';
import { decodeAck, drawIdentity, encodeBatch } from '../../../src/link/wire.ts';
import { SimulatedNetwork } from '../../../src/sim/network.ts';
import { startHubCommand } from '../../../test/hub/field.ts';
import { writeNetwork } from '../../../test/hub/rig.ts';
import { until } from '../../../test/support/cli.ts';
import { familyCpuMs, familyMb } from '../usage.ts';

const ALARMS = [
  { name: 'step', displacement: { horizontalMm: 30 } },
  { name: 'creep', velocity: { horizontalMmPerDay: 200, window: '1h' } },
  { name: 'mute', silence: '1h' },
];
/** An hour ends this long into the measurement, so that it holds a checkpoint, and sessions fall due. */
const HOUR_ENDS_S = 60;
/** The last of the epochs before it are sent in real time, so that the hub is neither idle nor in a rush as it begins. */
const PACED_S = 10;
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
    delays: [],
    close: () => Promise.all([sites.endAsync(), listener.endAsync()]),
  };
  listener.on('message', (_, payload) => {
    const { gpsTime } = JSON.parse(payload.toString());
    if (field.sentAtMs.has(gpsTime))
      field.delays.push({ gpsTime, ms: performance.now() - field.sentAtMs.get(gpsTime) });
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

/** Every second: what an open dashboard asks for, the API's routes, and another station's whole series. */
async function browse(hub, { startMs, endMs }, isDone) {
  const range = `?from=${formatGpsTime(startMs)}&to=${formatGpsTime(endMs)}`;
  for (let at = 0; !isDone(); at++) {
    const station = hub.own[at % hub.own.length];
    for (const route of [
      '/plot/now',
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

/** Sends the epochs in real time, and gives a row's figures. Solutions that never came count as infinitely late. */
async function measure({ field, hubs }, epochs, inner) {
  const [startedAtMs, cpuBefore] = [performance.now(), hubs.map(({ child }) => familyCpuMs(child.pid))];
  const samples = [];
  for (const [at, epoch] of epochs.entries()) {
    field.sendEpoch(epoch);
    field.sentAtMs.set(formatGpsTime(epoch.gpsMs), performance.now());
    for (const offsetMs of [250, 500, 750, 1000]) {
      await sleep(startedAtMs + 1000 * at + offsetMs - performance.now());
      samples.push(...hubs.map(({ child }) => familyMb(child.pid)));
    }
  }
  const cpu =
    Math.max(...hubs.map(({ child }, at) => familyCpuMs(child.pid) - cpuBefore[at])) /
    (performance.now() - startedAtMs);
  const missing = () => Math.max(0, epochs.length * inner - field.delays.length);
  await until('the last solutions', () => missing() === 0, 10_000).catch(() => {});
  const delaysMs = [...field.delays.map(({ ms }) => ms).sort((a, b) => a - b), ...Array(missing()).fill(Infinity)];
  return [
    epochs.length,
    ...[0.5, 0.99, 1].map((share) => quantile(delaysMs, share)),
    field.delays.findLast(({ gpsTime }) => gpsTime === formatGpsTime(epochs[HOUR_ENDS_S]?.gpsMs ?? 0))?.ms ??
      Number.NaN,
    100 * cpu,
    ...['own', 'resident'].map((key) => Math.max(...samples.map((each) => each[key]))),
  ];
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

/** Simulating a day of a hundred stations at 1 Hz takes hours. So all but the fiducials and the `late` come after `aloneS`. */
function* joined(simulated, options, { late, aloneS, fiducialS }) {
  const ids = (isWanted) => simulated.stations.filter(isWanted).map(({ id }) => id);
  const later = { ...options, startMs: simulated.startMs + 1000 * aloneS, durationS: options.durationS - aloneS };
  const crowd = new SimulatedNetwork(later).epochs({
    only: ids(({ id, role }) => role === 'inner' && !late.includes(id)),
  });
  for (const epoch of simulated.epochs({ only: ids(({ id, role }) => role === 'fiducial' || late.includes(id)) })) {
    if (epoch.gpsMs >= later.startMs) for (const entry of crowd.next().value.stations) epoch.stations.set(...entry);
    else if (epoch.gpsMs % (1000 * fiducialS) !== 0 && epoch.ephemerides.length === 0)
      for (const id of ids(({ role }) => role === 'fiducial')) epoch.stations.delete(id);
    yield epoch;
  }
}

export function printHead() {
  console.log(
    '| load | epochs | median, ms | 99 %, ms | worst, ms | at the checkpoint, ms | CPU, % of a core | most memory, MB | the same, with shared pages in each process | stale at the end, s | pending, s |',
  );
  console.log(`${'|---'.repeat(11)}|`);
}

/**
 * Prints a row for `count` hubs of `stations` inner stations each, which have all been sending for `leadS`. The first
 * `lateCount` were cut off for `backlogS`; they send that as the measurement begins, and the dashboard is then in use.
 */
export async function runLive(broker, title, load) {
  const { count = 1, stations, seconds, leadS, lateCount = 0, backlogS = leadS, fiducialS } = load;
  const startMs = new SimulatedNetwork({}).startMs + 1000 * (3600 - ((backlogS + HOUR_ENDS_S) % 3600));
  const options = { startMs, intervalS: 1, durationS: backlogS + seconds, innerCount: count * stations };
  const simulated = new SimulatedNetwork(options);
  const late = simulated.stations.slice(3, 3 + lateCount).map(({ id }) => id);
  const epochs = record(joined(simulated, options, { late, aloneS: backlogS - leadS, fiducialS }));
  const { hubs, owners } = await startHubs(broker, simulated, count);
  const field = await connectField(broker, owners);
  const lead = epochs.splice(0, backlogS);
  await leadIn(
    { field, hubs },
    lead.slice(0, -PACED_S).filter(({ records }) => records.size > late.length),
    late,
  );
  await until('the sessions', async () => (await hubs[0].metric('pending_seconds')) === 0, PATIENCE_MS, 1000);
  for (const epoch of lead.slice(-PACED_S)) {
    field.sendEpoch(epoch, late);
    await sleep(1000);
  }

  let done = lateCount === 0;
  const browsing = browse(hubs[0], simulated, () => done);
  for (const id of late)
    await field.sendBacklog(
      id,
      lead.map(({ records }) => records.get(id)),
    );
  const figures = await measure({ field, hubs }, epochs, count * stations);
  done = true;
  await browsing;
  figures.push(await hubs[0].metric('stale_seconds'), await hubs[0].metric('pending_seconds'));
  console.log(`| ${title} | ${figures.map((each) => each.toFixed(0)).join(' | ')} |`);
  await field.close();
  await Promise.all(hubs.map((hub) => hub.stop()));
}
