// Sites on ptys, a broker and a hub, as real processes, through a seeded storm of faults.
import { existsSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as assert from 'uvu/assert';
import { UbxEncoder } from '../../src/formats/ubx/encoder.ts';
import { MS_PER_DAY, nominalMs } from '../../src/gnss/time.ts';
import { Store } from '../../src/hub/store/store.ts';
import { decodeRecord, encodeRecord, epochMsOf } from '../../src/link/records.ts';
import { HONG_KONG } from '../../src/sim/layouts.ts';
import { SimulatedNetwork } from '../../src/sim/network.ts';
import { mix, uniform } from '../../src/sim/random.ts';
import { fromBlocks } from '../../src/site/spool/blocks.ts';
import { openPty } from '../site/pty.ts';
import { startLink } from '../site/rig.ts';
import { freePort, scratch, startCli, until } from '../support/cli.ts';
import { runProcess } from '../support/networks.ts';
import { assertAgree, receiverBytes, rowOf, writeSiteFile } from './field.ts';
import { startPlainMosquitto, writeNetwork } from './rig.ts';

const EPOCH_EVERY_MS = 200;
const PATIENCE_MS = 180_000;
const KINDS = [
  'site killed',
  'spool torn',
  'hub killed',
  'broker killed',
  'link cut',
  'link black-holed',
  'clock stepped',
];

/** A command that can be killed and started again, under a clock of its own. */
function service(folder, name, args) {
  const clockFile = join(folder, `${name}.clock`);
  const preload = `--import=${new URL('../support/stepped-clock.mjs', import.meta.url)}`;
  const env = { ...process.env, NODE_OPTIONS: preload, CLOCK_OFFSET_FILE: clockFile };
  const self = {
    run: startCli(args, { env }),
    assertAlive: () => assert.is(self.run.child.exitCode, null, `${name} ended by itself:\n${self.run.output.stderr}`),
    stepClock: (offsetMs) => writeFileSync(clockFile, String(offsetMs)),
    async crash(meanwhile = () => {}) {
      self.assertAlive();
      await self.run.stop('SIGKILL');
      await meanwhile();
      self.run = startCli(args, { env });
    },
  };
  return self;
}

/** The times of the whole epochs in a spool. */
async function spooledMs(folder) {
  const times = [];
  for (const name of existsSync(folder) ? readdirSync(folder).filter((file) => /\.(open|full|sent)$/.test(file)) : []) {
    for (const record of await fromBlocks([readFileSync(join(folder, name))])) times.push(record && epochMsOf(record));
  }
  return times.filter(Boolean);
}

async function setUp(kind, simulated) {
  const folder = scratch();
  const [port, httpPort] = [await freePort(), await freePort()];
  const field = {
    folder,
    mosquitto: kind === 'mosquitto' ? await startPlainMosquitto(port) : undefined,
    sites: [],
    links: [],
  };
  const linkTo = async () => field.links[field.links.push(await startLink({ port })) - 1].url;
  const mqtt = field.mosquitto ? { url: await linkTo() } : { listen: port };
  const stations = Object.fromEntries(simulated.stations.map(({ id }) => [id, { files: [`${id}.ubx`] }]));
  const path = writeNetwork(
    simulated,
    { stations, hub: { mqtt, http: { listen: httpPort }, deadlineSeconds: 0.5 } },
    folder,
  );
  for (const { id: station } of simulated.stations) {
    const pty = await openPty(join(folder, `${station}.tty`));
    const config = {
      network: 'net',
      station,
      receiver: { port: `${station}.tty`, baud: 115_200, configure: false },
      broker: { url: await linkTo(), keepaliveSeconds: 2 },
      spool: { keepHours: 8760 },
    };
    const run = service(folder, station, ['site', writeSiteFile(folder, config)]);
    field.sites.push(Object.assign(run, { station, pty, spool: join(folder, station, 'spool') }));
  }
  const get = (route) => fetch(`http://127.0.0.1:${httpPort}${route}`, { signal: AbortSignal.timeout(10_000) });
  const storedOf = async () => (await (await get('/api/stations')).json()).map(({ epochsStored }) => epochsStored);
  return Object.assign(field, { path, get, storedOf, hub: service(folder, 'hub', ['hub', path]) });
}

async function inflict(field, kind, draw) {
  const pick = (list) => list[Math.floor(draw() * list.length)];
  const site = pick(field.sites);
  if (kind === 'site killed') await site.crash();
  else if (kind === 'spool torn') {
    await site.crash(() => {
      const names = existsSync(site.spool) ? readdirSync(site.spool).filter((name) => name.endsWith('.open')) : [];
      for (const path of names.map((name) => join(site.spool, name))) {
        truncateSync(path, Math.max(0, statSync(path).size - Math.ceil(draw() * 900)));
      }
    });
  } else if (kind === 'broker killed' && field.mosquitto) {
    await field.mosquitto.stop('SIGKILL');
    field.mosquitto = await startPlainMosquitto(field.mosquitto.port);
  } else if (kind === 'hub killed' || kind === 'broker killed') await field.hub.crash();
  else if (kind === 'link cut') pick(field.links).cut();
  else if (kind === 'link black-holed') {
    const link = pick(field.links);
    link.swallowing = true;
    await sleep(200 + 1000 * draw());
    link.swallowing = false;
  } else {
    const offsetMs = pick([-Date.now(), 3650 * MS_PER_DAY, -400 * MS_PER_DAY, 3_600_000, 0]);
    pick([field.hub, site]).stepClock(offsetMs);
  }
}

/** Until every station's epochs reach the store again. */
async function flowing(field) {
  const before = await until('the hub', field.storedOf, PATIENCE_MS);
  await until(
    'data from every site',
    async () => (await field.storedOf()).every((count, at) => count > before[at] + 2),
    PATIENCE_MS,
  );
}

/** Holds the store to the spools and to what the receivers sent, and the series to that of `process`. */
async function judge(field, simulated, fed) {
  const store = Store.read(join(field.folder, 'data'));
  const encoder = new UbxEncoder();
  const orbits = [...store.orbits.ephemerides(0, Infinity)].map((each) => encoder.ephemeris(each));
  const phases = ({ signals }) =>
    signals
      .map(({ satellite, phaseCycles }) => `${satellite} ${phaseCycles}`)
      .sort()
      .join();
  const tally = { spooled: 0, stored: 0, worstM: 0 };
  for (const { station, spool } of field.sites) {
    const epochs = [...store.observations.epochs(station, 0, Infinity)];
    const storedMs = new Set(epochs.map(({ time }) => nominalMs(time)));
    const spooled = await spooledMs(spool);
    assert.equal(
      spooled.filter((gpsMs) => !storedMs.has(gpsMs)),
      [],
      `${station}: spooled epochs that are not stored`,
    );
    assert.is(store.stations.tallies().get(station).epochs, storedMs.size, `${station}: epochs counted twice`);
    for (const epoch of epochs) {
      const sent = decodeRecord(
        encodeRecord({ kind: 'epoch', epoch: fed.get(nominalMs(epoch.time)).get(station) }),
      ).epoch;
      assert.is(phases(epoch), phases(sent));
    }
    writeFileSync(
      join(field.folder, `${station}.ubx`),
      Buffer.concat([...orbits, ...epochs.map((each) => encoder.epoch(each))]),
    );
    tally.spooled += spooled.length;
    tally.stored += epochs.length;
  }
  const processed = await runProcess(field.path);
  assert.is(processed.code, 0, processed.stderr);
  for (const { id, role } of simulated.stations) {
    if (role !== 'inner') continue;
    const rows = [...store.results.solutions(id, 0, Infinity)].map(rowOf);
    tally.worstM = Math.max(tally.worstM, assertAgree(rows, processed.rows(`${id}.csv`)));
  }
  return tally;
}

/** Faults come in bursts, so that they overlap; between bursts the data must flow again. Throws if anything is lost. */
export async function runFaults({ broker, faults, seed = 1, stations = HONG_KONG.slice(0, 4), onFault = undefined }) {
  const simulated = new SimulatedNetwork({ seed, systems: 'GE', intervalS: 5, durationS: Infinity, stations });
  const field = await setUp(broker, simulated);
  const fed = new Map();
  const source = simulated.epochs();
  const receivers = setInterval(() => {
    const epoch = source.next().value;
    fed.set(epoch.gpsMs, epoch.stations);
    const orbits = fed.size % 20 === 0 ? simulated.broadcast(epoch.gpsMs) : epoch.ephemerides;
    // A receiver does not wait for a site that is away.
    for (const { station, pty } of field.sites) {
      if (pty.input.writableLength === 0) pty.input.write(receiverBytes(epoch, station, orbits));
    }
  }, EPOCH_EVERY_MS);
  let draws = 0;
  const draw = () => uniform(mix(seed, 0), draws++);
  const counts = {};
  try {
    await flowing(field);
    for (let count = 0, bag = []; count < faults; count++) {
      if (bag.length === 0) bag = [...KINDS];
      const [kind] = bag.splice(Math.floor(draw() * bag.length), 1);
      await inflict(field, kind, draw);
      counts[kind] = (counts[kind] ?? 0) + 1;
      onFault?.(count + 1);
      await sleep(1000 * draw());
      if (bag.length === 0 || count === faults - 1) await flowing(field);
    }
    clearInterval(receivers);
    const [gpsMs, last] = [...fed].at(-1);
    await drained(field, { gpsMs, stations: last });
    for (const each of [field.hub, ...field.sites]) each.assertAlive();
    for (const { code } of await Promise.all([field.hub, ...field.sites].map(({ run }) => run.stop())))
      assert.is(code, 0);
    return { counts, fed: fed.size, ...(await judge(field, simulated, fed)) };
  } finally {
    clearInterval(receivers);
    await Promise.all(
      [field.hub.run, ...field.sites.map(({ run }) => run), field.mosquitto].map((run) => run?.stop('SIGKILL')),
    );
    for (const link of field.links) link.close();
    await Promise.all(field.sites.map(({ pty }) => pty.remove()));
  }
}

/** Until the hub holds all that the spools do, and has solved it. */
async function drained(field, { gpsMs: lastMs, stations }) {
  const store = Store.read(join(field.folder, 'data'));
  for (const { station, spool, pty } of field.sites) {
    // A site that was still starting has missed it.
    const hasLast = () => {
      pty.input.write(receiverBytes({ stations, ephemerides: [] }, station));
      return store.stations.tallies().get(station).lastMs === lastMs;
    };
    await until(`the last epoch of ${station}`, hasLast, PATIENCE_MS);
    let missing = await spooledMs(spool);
    const hasAll = () => {
      missing = missing.filter((gpsMs) => store.observations.networkEpoch(gpsMs, [station]).stations.size === 0);
      assert.is(missing.length, 0, `${missing.length} epochs are missing, from ${missing[0]} on`);
      return true;
    };
    await until(`the spool of ${station}`, hasAll, PATIENCE_MS);
  }
  const { station } = field.sites.at(-1);
  const isFinal = async () =>
    store.results.newestSolution(station)?.gpsMs === lastMs &&
    /^groundwatch_pending_seconds\S* 0$/m.test(await (await field.get('/metrics')).text());
  await until('the late data to be solved', isFinal, 5 * PATIENCE_MS);
}
