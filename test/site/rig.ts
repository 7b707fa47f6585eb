// What the site's tests put around it: a broker, a link that can be spoilt, and a hub that only listens and answers.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect as connectTcp, createServer } from 'node:net';
import { join } from 'node:path';
import { Aedes } from 'aedes';
import { connect } from 'mqtt';
import { UbxEncoder } from '../../src/formats/ubx/encoder.ts';
import { satelliteId } from '../../src/gnss/signals.ts';
import { fromCalendar, fromGpsMs, nominalMs, toGpsMs } from '../../src/gnss/time.ts';
import { decodeHealth } from '../../src/link/health.ts';
import { Ranges } from '../../src/link/ranges.ts';
import { decodeRecord, encodeRecord } from '../../src/link/records.ts';
import { ackTopic, dataTopic, healthTopic } from '../../src/link/topics.ts';
import { acknowledge, decodeBatch, drawIdentity, encodeAck } from '../../src/link/wire.ts';
import { Log } from '../../src/site/log.ts';
import { attempt } from '../../src/site/machine.ts';
import { Spool } from '../../src/site/spool/spool.ts';
import { scratch } from '../support/cli.ts';

export const SITE = { network: 'paris', station: 'MLVL' };
export const START_MS = toGpsMs(fromCalendar(2025, 3, 1));

/** The epoch of a second since `START_MS`, with GPS satellites spread over the sky's ranges. */
export function epochAt(second, satellites = 8) {
  const signals = Array.from({ length: satellites }, (_, index) => {
    const rangeM = 20_200_000 + ((index * 1_234_567.89 + second * 311.17) % 5_000_000);
    return {
      satellite: satelliteId('G', index + 1),
      code: '1C',
      rangeM,
      phaseCycles: rangeM / 0.190293672798 + 7.25 * index,
      dopplerHz: 100,
      cn0DbHz: 45,
      slip: false,
      halfCycle: false,
    };
  });
  return { time: fromGpsMs(START_MS + Math.round(second * 1000)), signals };
}

export const secondOf = (epoch) => (nominalMs(epoch.time) - START_MS) / 1000;
export const span = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
export const ubxOf = (seconds, satellites?) =>
  Buffer.concat(seconds.map((second) => new UbxEncoder().epoch(epochAt(second, satellites))));

export const recordsOf = (seconds, satellites?) =>
  seconds.map((second) => encodeRecord({ kind: 'epoch', epoch: epochAt(second, satellites) }));
export const openSpool = (folder, options = {}) =>
  Spool.open({ folder, maxBytes: 1e9, log: new Log(() => {}), ...options });

/** Keeps the hub's side of the protocol in memory. */
export class Store {
  boot = drawIdentity();
  held = new Map();
  /** In order of arrival, each once. */
  records = [];
  repeated = 0;
  /** The runs of which it has decoded an epoch. */
  decoded = new Set();
  /** As a hub of the first release, it says nothing of what it has decoded. */
  isOld = false;

  /** Gives the acknowledgement, if one is wanted. */
  take(message) {
    const batch = decodeBatch(message);
    const held = this.held.get(batch.run) ?? new Ranges();
    this.held.set(batch.run, held);
    for (const [index, bytes] of batch.records.entries()) {
      if (held.around(batch.first + index)) this.repeated++;
      else {
        const record = attempt(() => decodeRecord(bytes)) ?? { kind: 'damaged' };
        if (record.kind === 'epoch') this.decoded.add(batch.run);
        this.keep({ ...record, live: batch.live });
      }
    }
    held.add(batch.first, batch.first + batch.records.length);
    return batch.wantsAck
      ? acknowledge(this.boot, batch, held, this.isOld ? undefined : this.decoded.has(batch.run))
      : undefined;
  }

  keep(record) {
    this.records.push(record);
  }

  of(kind) {
    return this.records.filter((record) => record.kind === kind).map((record) => record[kind]);
  }

  get lostEpochs() {
    return this.of('loss').reduce((sum, { epochs }) => sum + epochs, 0);
  }

  get seconds() {
    return this.of('epoch')
      .map(secondOf)
      .sort((a, b) => a - b);
  }
}

async function listen(onSocket) {
  const sockets = new Set();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
    onSocket(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => {
    for (const socket of sockets) socket.destroy();
  };
  const { port } = server.address();
  const close = () => {
    cut();
    server.close();
  };
  return { port, url: `mqtt://127.0.0.1:${port}`, cut, close };
}

export async function startBroker(options = {}) {
  const aedes = await Aedes.createBroker(options);
  const server = await listen(aedes.handle);
  const close = () => {
    server.close();
    aedes.close();
  };
  return { ...server, close };
}

/** A link to a broker that counts its bytes. While `swallowing`, it takes bytes and passes nothing on, not even a close. */
export async function startLink(broker, roundTripMs = 0) {
  const link = { bytes: 0, connections: 0, open: 0, swallowing: false };
  const later = roundTripMs > 0 ? (action) => setTimeout(action, roundTripMs / 2) : (action) => action();
  const server = await listen((near) => {
    link.connections++;
    link.open++;
    near.on('close', () => link.open--);
    const far = connectTcp({ port: broker.port, host: '127.0.0.1', noDelay: true }).on('error', () => {});
    let spoilt = false;
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.on('data', (chunk) => {
        link.bytes += chunk.length;
        spoilt ||= link.swallowing;
        if (!spoilt) later(() => to.write(chunk));
      });
      from.on('close', () => spoilt || later(() => to.end()));
    }
  });
  return Object.assign(link, server);
}

export async function startHub(broker, { network = SITE.network, store = new Store() } = {}) {
  const client = connect(broker.url);
  const hub = { store, health: undefined, reports: [], close: () => client.endAsync(true) };
  client.on('error', () => {});
  client.on('message', (topic, payload) => {
    if (topic === healthTopic(SITE)) {
      hub.health = decodeHealth(payload);
      hub.reports.push(hub.health);
      return;
    }
    const ack = store.take(payload);
    if (ack) client.publish(ackTopic(SITE, network), ack);
  });
  await client.subscribeAsync([dataTopic(SITE), healthTopic(SITE)]);
  client.publish(ackTopic(SITE, network), encodeAck({ boot: store.boot, run: 0, ranges: [] }));
  return hub;
}

/** Writes a site.yaml, and gives its path. */
export function writeSite(url, receiver, more = {}, folder = scratch()) {
  const path = join(folder, 'site.yaml');
  writeFileSync(path, JSON.stringify({ ...SITE, receiver, ...more, broker: { url, ...more.broker } }, null, 1));
  return path;
}
