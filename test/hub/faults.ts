// Sites on ptys, a broker and a hub, as real processes, through a seeded storm of faults.
import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  statSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as assert from 'uvu/assert';
import { UbxEncoder } from '../../src/formats/ubx/encoder.ts';
import { addSeconds, MS_PER_DAY, nominalMs, parseGpsTime } from '../../src/gnss/time.ts';
import { Database } from '../../src/hub/store/database.ts';
import { Store } from '../../src/hub/store/store.ts';
import { decodeRecord, encodeRecord, epochMsOf } from '../../src/link/records.ts';
import { HONG_KONG } from '../../src/sim/layouts.ts';
import { SimulatedNetwork } from '../../src/sim/network.ts';
import { mix, uniform } from '../../src/sim/random.ts';
import { fromBlocks } from '../../src/site/spool/blocks.ts';
import { openPty } from '../site/pty.ts';
import { startLink } from '../site/rig.ts';
import { freePort, scratch, start, startCli, until } from '../support/cli.ts';
import { runProcess } from '../support/networks.ts';
import { assertAgree, receiverBytes, rowOf, workersOf, writeSiteFile } from './field.ts';
import { connectSites, startPlainMosquitto, writeNetwork } from './rig.ts';

const EPOCH_EVERY_MS = 200;
const PATIENCE_MS = 180_000;
/** What release ad47961 outlasts. */
const OUTAGES = [
  'site killed',
  'spool torn',
  'hub killed',
  'broker killed',
  'link cut',
  'link black-holed',
  'clock stepped',
];
const KINDS = [...OUTAGES, 'wrong date', 'false orbits', 'worker killed'];
/** The zero takes five minutes of data. */
const EPOCHS_BEFORE_STEP = 90;

/** A command that can be killed and started again, under a clock of its own. */
function service(folder, name, args, main?) {
  const clockFile = join(folder, `${name}.clock`);
  const preload = `--import=${new URL('../support/stepped-clock.mjs', import.meta.url)}`;
  const env = { ...process.env, NODE_OPTIONS: preload, CLOCK_OFFSET_FILE: clockFile };
  const launch = () => (main ? start(process.execPath, [main, ...args], { env }) : startCli(args, { env }));
  const self = {
    run: launch(),
    upgrade: () => self.crash(() => (main = undefined)),
    assertAlive: () => assert.is(self.run.child.exitCode, null, `${name} ended by itself:\n${self.run.output.stderr}`),
    stepClock: (offsetMs) => writeFileSync(clockFile, String(offsetMs)),
    async crash(meanwhile = () => {}) {
      self.assertAlive();
      await self.run.stop('SIGKILL');
      await meanwhile();
      self.run = launch();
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

async function setUp(kind, simulated, released) {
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
    {
      stations,
      alarms: [{ name: 'step', displacement: { horizontalMm: 50 } }],
      hub: { mqtt, http: { listen: httpPort }, deadlineSeconds: 0.5 },
    },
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
  return Object.assign(field, {
    path,
    port,
    get,
    storedOf,
    simulated,
    hub: service(folder, 'hub', ['hub', path], released),
  });
}

/** Speaks under the stations' names, beside their sites. */
async function forge(field, records) {
  const sites = await until('the broker', () => connectSites(`mqtt://127.0.0.1:${field.port}`), PATIENCE_MS);
  for (const [station, list] of records)
    sites.sendBytes(
      station,
      list.map((record) => Uint8Array.from(encodeRecord(record))),
    );
  await sites.client.endAsync();
}

/** One bit, anywhere past the list of tables, whose loss takes a restore. */
function flipBit(field, draw) {
  const path = join(field.folder, 'data', 'hub.db');
  const database = new Database(path);
  database.exec('PRAGMA busy_timeout = 20000; PRAGMA wal_checkpoint(TRUNCATE)');
  const pages = database.rows("SELECT pageno FROM dbstat WHERE name != 'sqlite_schema'").flat();
  database.close();
  const [at, mask] = [
    4096 * (pages[Math.floor(draw() * pages.length)] - 1) + Math.floor(draw() * 4096),
    1 << Math.floor(draw() * 8),
  ];
  const handle = openSync(path, 'r+');
  const byte = Buffer.alloc(1);
  readSync(handle, byte, 0, 1, at);
  writeSync(handle, Uint8Array.of(byte[0] ^ mask), 0, 1, at);
  closeSync(handle);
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
  else if (kind === 'bit flipped') await field.hub.crash(() => flipBit(field, draw));
  else if (kind === 'worker killed')
    process.kill(
      pick(
        await until(
          'a worker',
          () => workersOf(field.hub.run.child).length > 0 && workersOf(field.hub.run.child),
          PATIENCE_MS,
        ),
      ),
      'SIGKILL',
    );
  else if (kind === 'wrong date') {
    const byS = pick([100 * 604_800, 86_400, -1024 * 604_800, 18.5]);
    const strays = [field.sites[0], field.sites.at(-1)].map(({ station }) => {
      const epoch = field.newest.stations.get(station);
      return [station, [{ kind: 'epoch', epoch: { ...epoch, time: addSeconds(epoch.time, byS) } }]];
    });
    await forge(field, byS === 18.5 ? strays.slice(1) : strays);
  } else if (kind === 'false orbits') {
    const change = pick([{ health: 63 }, { m0Rad: 1 }, { af0S: 1e-4, issue: 3 }]);
    const orbits = field.simulated
      .broadcast(field.newest.gpsMs)
      .map((each) => ({ kind: 'ephemeris', ephemeris: { ...each, ...change } }));
    await forge(field, [[field.sites.at(-1).station, orbits]]);
  } else if (kind === 'link cut') pick(field.links).cut();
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
      assert.ok(fed.has(nominalMs(epoch.time)), `${station}: a wrong date is stored, ${nominalMs(epoch.time)}`);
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

/** The step is raised within a minute of data, and nothing else is ever raised. */
async function judgeStep(field, { station, fromMs }) {
  const log = async () =>
    await (await field.get(`/api/alarms/log?from=2020-01-01T00:00:00&to=2100-01-01T00:00:00`)).json();
  const isRaised = async () => (await (await field.get(`/api/stations/${station}`)).json()).alarms.includes('step');
  await until('the alarm', isRaised, PATIENCE_MS);
  const raised = (await log()).filter(({ state }) => state === 'raised');
  assert.is(raised.length, 1, JSON.stringify(raised));
  const afterS = (parseGpsTime(raised[0].gpsTime) - fromMs) / 1000;
  assert.ok(afterS >= 0 && afterS <= 60, `raised ${afterS} s after the step`);
  return afterS;
}

/**
 * Faults come in bursts, so that they overlap; between bursts the data must flow again. Then a station steps by 100 mm.
 * Throws if anything is lost. With `released`, the path of an earlier release's command, the hub starts as that release
 * and is upgraded in mid-run; from then on bits of its store are flipped too, so its series need not be that of `process`.
 */
export async function runFaults({
  broker,
  faults,
  seed = 1,
  stations = HONG_KONG.slice(0, 4),
  onFault = undefined,
  released = undefined,
}) {
  const moving = { station: stations.at(-1).id, fromMs: Infinity };
  const motion = {
    [moving.station]: (elapsedS) => [simulated.startMs + 1000 * elapsedS >= moving.fromMs ? 0.1 : 0, 0, 0],
  };
  const simulated = new SimulatedNetwork({ seed, systems: 'GE', intervalS: 5, durationS: Infinity, stations, motion });
  const field = await setUp(broker, simulated, released);
  const upgradeAt = released ? Math.floor(faults / 3) : -1;
  const fed = new Map();
  const source = simulated.epochs();
  const receivers = setInterval(() => {
    const epoch = source.next().value;
    fed.set(epoch.gpsMs, epoch.stations);
    field.newest = epoch;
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
      if (count === upgradeAt) {
        await field.hub.upgrade();
        counts.upgrade = 1;
      }
      if (bag.length === 0)
        bag = count < upgradeAt ? [...OUTAGES] : [...KINDS, ...(released ? ['bit flipped', 'bit flipped'] : [])];
      const [kind] = bag.splice(Math.floor(draw() * bag.length), 1);
      await inflict(field, kind, draw);
      counts[kind] = (counts[kind] ?? 0) + 1;
      onFault?.(count + 1);
      await sleep(1000 * draw());
      if (bag.length === 0 || count === faults - 1) await flowing(field);
    }
    await until(
      'a zero',
      async () =>
        fed.size > EPOCHS_BEFORE_STEP && (await (await field.get(`/api/stations/${moving.station}`)).json()).zero,
      PATIENCE_MS,
    );
    moving.fromMs = field.newest.gpsMs + 1;
    const raisedAfterS = await judgeStep(field, moving);
    clearInterval(receivers);
    const [gpsMs, last] = [...fed].at(-1);
    if (!released) await drained(field, { gpsMs, stations: last });
    for (const each of [field.hub, ...field.sites]) each.assertAlive();
    for (const { code } of await Promise.all([field.hub, ...field.sites].map(({ run }) => run.stop())))
      assert.is(code, 0);
    return { counts, fed: fed.size, raisedAfterS, ...(released ? {} : await judge(field, simulated, fed)) };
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
