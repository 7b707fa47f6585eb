// A real hub within the test's process, and stand-ins for sites that send exactly what a test tells them to.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connectAsync } from 'mqtt';
import * as assert from 'uvu/assert';
import { startHub } from '../../src/cli/hub/service.ts';
import { loadNetworkConfig } from '../../src/config/network.ts';
import { Ranges } from '../../src/link/ranges.ts';
import { encodeRecord } from '../../src/link/records.ts';
import { ackTopic, dataTopic } from '../../src/link/topics.ts';
import { decodeAck, drawIdentity, encodeBatch } from '../../src/link/wire.ts';
import { SimulatedNetwork } from '../../src/sim/network.ts';
import { Engine } from '../../src/solver/engine.ts';
import { finalSolutions, SessionSolver } from '../../src/solver/sessions/solver.ts';
import { freePort, scratch, start, until } from '../support/cli.ts';
import { findProgram } from '../support/needs.ts';

export const NETWORK = 'net';

/** The paper's five stations on GPS, with every epoch at hand. */
export function simulate(options = {}) {
  const simulated = new SimulatedNetwork({ systems: 'G', durationS: 1800, ...options });
  return { simulated, epochs: [...simulated.epochs()], ids: simulated.stations.map(({ id }) => id) };
}

/** Writes a network.yaml with free ports, and gives its path. `stations` changes single stations' keys. */
export function writeNetwork({ network }, { hub = {}, stations = {}, ...rest } = {}, folder = scratch()) {
  const listed = network.stations.map(({ id, role, markerEcefM }) => [id, { role, xyz: markerEcefM, ...stations[id] }]);
  const path = join(folder, 'network.yaml');
  const defaults = { mqtt: { listen: 0 }, http: { listen: 0 }, deadlineSeconds: 30, retention: { minFreeMb: 0 } };
  const config = { name: NETWORK, stations: Object.fromEntries(listed), ...rest, hub: { ...defaults, ...hub } };
  writeFileSync(path, JSON.stringify(config, null, 1));
  return path;
}

/** A client that keeps the JSON that it hears, by topic. */
export async function listen(url, filter = 'groundwatch/#', options = {}) {
  const client = await connectAsync(url, { reconnectPeriod: 0, ...options });
  const heard = [];
  client.on('error', () => {});
  client.on('message', (topic, payload, { retain }) => {
    // An empty message only clears a retained one.
    if (payload.length === 0) return;
    if (!topic.includes('/site/')) heard.push({ topic, retain, ...JSON.parse(payload.toString()) });
  });
  await client.subscribeAsync(filter);
  const on = (levels) => heard.filter(({ topic }) => `${topic}/`.includes(`/${levels}/`));
  return { on, close: () => client.endAsync(true) };
}

/** Speaks for any number of sites over one connection. */
export async function connectSites(url, network = NETWORK, options = {}) {
  const client = await connectAsync(url, { reconnectPeriod: 0, ...options });
  const runs = new Map();
  const runOf = (station) => {
    if (!runs.has(station)) runs.set(station, { run: drawIdentity(), next: 0, held: new Ranges() });
    return runs.get(station);
  };
  client.on('error', () => {});
  client.on('message', (topic, payload) => {
    const ack = decodeAck(payload);
    const own = runOf(topic.split('/')[4]);
    if (ack.run === own.run) for (const range of ack.ranges) own.held.add(...range);
  });
  await client.subscribeAsync(ackTopic({ network, station: 'any' }, network).replace('any', '+'));
  const sendBytes = (station, records, live = true) => {
    const own = runOf(station);
    const message = encodeBatch({ run: own.run, first: own.next, live, wantsAck: true, records });
    own.next += records.length;
    client.publish(dataTopic({ network, station }), message);
    return message;
  };
  const unacknowledged = () =>
    [...runs].filter(([, { held, next }]) => held.missing(0, next).length > 0).map(([id]) => id);
  return {
    client,
    sendBytes,
    unacknowledged,
    /** Sends the epochs of `only` these stations; the first of them sends the new ephemerides too. */
    send(epochs, { only = undefined, live = true } = {}) {
      for (const { stations, ephemerides = [] } of epochs) {
        let orbits = ephemerides.map((ephemeris) => encodeRecord({ kind: 'ephemeris', ephemeris }));
        for (const [station, epoch] of stations) {
          if (only && !only.includes(station)) continue;
          sendBytes(station, [...orbits, encodeRecord({ kind: 'epoch', epoch })], live);
          orbits = [];
        }
      }
    },
    acknowledged: () => until('the acknowledgements', () => unacknowledged().length === 0, 240_000),
  };
}

/** A hub, a listener and the sites. With an external broker, it waits until the hub has connected. */
async function openHub(path) {
  const config = loadNetworkConfig(path);
  const lines = [];
  const service = await startHub(config, {
    log: { info: (line) => lines.push(line), warn: (line) => lines.push(line) },
  });
  service.failed.catch((error) => {
    console.error(error);
    process.exit(1);
  });
  const { hub, brokerUrl, httpUrl } = service;
  await until('the broker', () => hub.parts.bus.problem === undefined);
  const anonymous = !config.hub.mqtt.credentials;
  const heard = anonymous ? await listen(brokerUrl, `groundwatch/v1/${config.name}/#`) : undefined;
  const sites = anonymous ? await connectSites(brokerUrl, config.name) : undefined;
  const get = async (route, init?) => (await fetch(httpUrl + route, init)).json();
  return {
    hub,
    brokerUrl,
    httpUrl,
    lines,
    heard,
    sites,
    get,
    store: hub.parts.store,
    solutions: (station) => hub.loop.solutions(station, 0, 1e13, 1e6),
    /** Until an epoch is solved, and nothing waits to be solved again. */
    async settled(gpsMs) {
      await sites?.acknowledged();
      await until(
        'the results',
        () => hub.loop.solvedBeforeMs > gpsMs && hub.loop.pendingFromMs === undefined,
        240_000,
      );
    },
    async close() {
      await Promise.all([heard?.close(), sites?.client.endAsync(true)]);
      await service.stop();
    },
  };
}

/** Runs `body` with a hub that is then stopped, whatever happens. */
export async function withHub(path, body) {
  const rig = await openHub(path);
  try {
    return await body(rig);
  } finally {
    await rig.close();
  }
}

/** A station's solutions from one engine that has all the data in order, as `process` has. */
export function solvedInOrder(simulated, epochs, station, network = simulated.network) {
  const engine = new Engine(network, simulated.navigation());
  return epochs.flatMap((epoch) => engine.solve(epoch).solutions.filter((each) => each.station === station));
}

/** The sessions and the final solutions that one pass over all the data closes, as in `process`. */
export function sessionsInOrder(simulated, epochs) {
  const engine = new Engine(simulated.network, simulated.navigation(), { baselines: true });
  const solver = new SessionSolver(simulated.network);
  const outputs = epochs.map((epoch) => solver.add(engine.solve(epoch)));
  const finals = outputs.flatMap((output) => output.finals.flatMap((batch) => [...finalSolutions(batch)]));
  return { sessions: outputs.flatMap(({ sessions }) => sessions), finals };
}

export function assertSameSeries(actual, expected, toleranceM = 1e-5) {
  const outline = (series) => series.map(({ gpsMs, status, correction }) => `${gpsMs} ${status} ${correction}`);
  assert.ok(
    expected.filter(({ status }) => status === 'fixed').length > expected.length / 2,
    'the series is mostly fixed',
  );
  assert.equal(outline(actual), outline(expected));
  for (const [index, { position, gpsMs }] of expected.entries()) {
    const offM = Math.hypot(
      ...(position?.enuM.map((valueM, axis) => valueM - actual[index].position.enuM[axis]) ?? []),
    );
    assert.ok(offM <= toleranceM, `${offM} m apart at ${gpsMs}`);
  }
}

/** Debian's Mosquitto with its default settings, on loopback. */
export async function startPlainMosquitto(port?) {
  port ??= await freePort();
  const broker = start(findProgram('mosquitto'), ['-p', String(port)]);
  await until('Mosquitto', () => / running/.test(broker.output.stderr));
  return { ...broker, port, url: `mqtt://127.0.0.1:${port}` };
}
