import { readdirSync, readFileSync, renameSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { encodeRecord } from '../../../src/link/records.ts';
import { decodeAck, decodeBatch, drawIdentity } from '../../../src/link/wire.ts';
import { SimulatedNetwork } from '../../../src/sim/network.ts';
import { Uplink } from '../../../src/site/uplink/uplink.ts';
import { scratch } from '../../support/cli.ts';
import { openSpool, recordsOf, START_MS, Store, secondOf, span } from '../rig.ts';

/** A site's uplink and its hubs, on a link and a clock that the test drives. */
class World {
  nowMs = 0;
  next = 0;
  queue = [];
  sentBytes = 0;
  away = new Set();
  /** Says of each message, up or down, whether it is lost. */
  loses = () => false;
  folder = scratch();

  constructor(networks = ['paris']) {
    this.stores = Object.fromEntries(networks.map((network) => [network, new Store()]));
  }

  /** Starts the site, or kills it and starts it again. */
  async start(options?) {
    this.uplink?.disconnect();
    this.spool = await openSpool(this.folder, { nowMs: () => this.nowMs, ...options });
    const reads = new Set();
    const read = this.spool.read.bind(this.spool);
    this.spool.read = (segment) => {
      const reading = read(segment).finally(() => reads.delete(reading));
      reads.add(reading);
      return reading;
    };
    this.reads = reads;
    const channel = { send: (message) => this.queue.push(message), waitingBytes: () => 0 };
    this.uplink = new Uplink(this.spool, Object.keys(this.stores), channel, () => this.nowMs);
    return this;
  }

  cut() {
    this.uplink.disconnect();
    this.queue.length = 0;
  }

  measure(count = 1) {
    this.uplink.add(recordsOf(span(this.next, this.next + count)));
    this.next += count;
  }

  /** Carries up to this many messages, and their answers. */
  async carry(most = Infinity) {
    for (let count = 0; count < most; count++) {
      while (this.reads.size > 0) await Promise.allSettled(this.reads).then(() => turn());
      const message = this.queue.shift();
      if (!message) return;
      this.sentBytes += message.length;
      for (const [network, store] of Object.entries(this.stores)) {
        const ack = !this.away.has(network) && !this.loses() && store.take(message);
        if (ack && !this.loses()) this.uplink.hear(network, decodeAck(ack));
      }
    }
  }

  async pass(seconds, measuring = false) {
    for (let second = 0; second < seconds; second++) {
      this.nowMs += 1000;
      if (measuring) this.measure();
      await this.spool.adoptFiles();
      this.uplink.tick();
      await this.carry();
    }
  }
}

async function connected(networks?) {
  const world = await new World(networks).start();
  world.uplink.connect();
  await world.carry();
  return world;
}

test('on a good link each epoch goes once, live, and the last is acknowledged when the data pause', async () => {
  const world = await connected();
  await world.pass(25, true);
  await world.pass(5);
  const { paris } = world.stores;
  assert.equal([paris.seconds, paris.repeated, world.uplink.backlog.depth], [span(0, 25), 0, 0]);
  assert.ok(paris.records.every(({ live }) => live));
});

test('through lost messages, cuts, absent hubs and restarts of both ends, each hub gets each epoch once', async () => {
  const faults = {
    burst: (world) => world.measure(700),
    live: (world) => world.pass(7, true),
    carry: (world) => world.carry(3),
    cut: (world) => world.cut(),
    connect: (world) => world.uplink.connect(),
    kill: (world) => world.start(),
    reboot: (world) => Object.assign(world.stores.paris, { boot: drawIdentity() }),
    away: (world) => world.away.delete('lyon') || world.away.add('lyon'),
  };
  const check = async (names, losses) => {
    const world = await connected(['paris', 'lyon']);
    world.loses = () => losses.pop() ?? false;
    for (const name of names) await faults[name](world);
    world.loses = () => false;
    world.away.clear();
    world.uplink.connect();
    await world.pass(90);
    for (const store of Object.values(world.stores)) assert.equal(store.seconds, span(0, world.next));
    assert.is(world.uplink.backlog.depth, 0);
  };
  const names = fc.array(fc.constantFrom(...Object.keys(faults)), { minLength: 5, maxLength: 25, size: 'max' });
  const losses = fc.array(fc.constantFrom(false, false, true), { maxLength: 200, size: 'max' });
  await fc.assert(fc.asyncProperty(names, losses, check), { seed: 4, numRuns: 60 });
});

test('over 65,535 epochs drain through repeated cuts with little in flight, and live epochs pass them', async () => {
  const world = await new World().start();
  const arrived = [];
  world.stores.paris.keep = ({ epoch }) => arrived.push(secondOf(epoch));
  world.uplink.add(recordsOf(span(0, 70_000), 1));
  world.next = 70_000;
  let cuts = 0;
  for (; arrived.length < 70_000; cuts++) {
    world.uplink.connect();
    await world.carry(6);
    const ahead = world.queue.length;
    assert.ok(Buffer.concat(world.queue).length < 200_000);
    world.measure();
    await world.carry(ahead + 1);
    assert.is(arrived.at(-1), world.next - 1);
    world.cut();
  }
  world.uplink.connect();
  await world.pass(3);
  assert.ok(cuts > 3);
  assert.equal(
    arrived.sort((a, b) => a - b),
    span(0, world.next),
  );
  assert.is(world.stores.paris.repeated, 0);
});

test('the latest orbits pass the backlog too', async () => {
  const world = await new World().start();
  world.measure(5000);
  const orbits = new SimulatedNetwork({ systems: 'G' }).broadcast(START_MS);
  world.uplink.add(orbits.map((ephemeris) => encodeRecord({ kind: 'ephemeris', ephemeris })));
  world.uplink.connect();
  await world.carry(1 + orbits.length);
  assert.equal(world.stores.paris.of('ephemeris'), orbits);
});

test('with the hub away a site soon sends only questions, and keeps everything until it is acknowledged', async () => {
  const world = await connected();
  world.away.add('paris');
  await world.pass(100, true);
  const before = world.sentBytes;
  await world.pass(600, true);
  assert.ok(world.sentBytes - before < 1000);
  world.spool.seal();
  assert.equal([world.spool.trim(Infinity), world.uplink.backlog.depth], [0, 700]);
  world.away.clear();
  await world.pass(11);
  assert.equal(world.stores.paris.seconds, span(0, 700));
  assert.ok(world.spool.trim(Infinity) > 0);
});

test('two hubs share one copy of the data, and one that is away neither delays the other nor loses any', async () => {
  const [alone, world] = [await connected(), await connected(['paris', 'lyon'])];
  for (const each of [alone, world]) await each.pass(50, true);
  assert.is(world.sentBytes, alone.sentBytes);
  world.away.add('lyon');
  await world.pass(200, true);
  assert.ok(world.stores.paris.records.every(({ live }) => live));
  assert.equal([world.stores.paris.records.length, world.stores.paris.repeated], [250, 0]);
  world.spool.seal();
  assert.is(world.spool.trim(Infinity), 0);
  world.away.clear();
  await world.pass(11);
  assert.equal(world.stores.lyon.seconds, span(0, 250));
});

test('a hub restored from an old backup gets what it had acknowledged since, also of earlier starts', async () => {
  const world = await connected();
  await world.pass(20, true);
  await world.start();
  world.uplink.connect();
  await world.pass(20, true);
  assert.equal([world.spool.segments[0].state, world.stores.paris.repeated], ['sent', 0]);
  world.stores.paris = new Store();
  await world.pass(20, true);
  assert.equal(world.stores.paris.seconds, span(0, 60));
});

test('a time range is sent again exactly, across files', async () => {
  const world = await connected();
  world.measure(5000);
  await world.pass(3);
  const { paris } = world.stores;
  paris.records.length = 0;
  assert.is(await world.uplink.backlog.resend(START_MS + 2000e3, START_MS + 4200e3), 2201);
  assert.is(await world.uplink.backlog.resend(0, START_MS - 1), 0);
  await world.pass(1);
  assert.equal(paris.seconds, span(2000, 4201));
});

test('after a long outage the hub gets the newest data, and an exact account of the rest', async () => {
  const world = await new World().start({ maxBytes: 600_000 });
  for (let round = 0; round < 10; round++) {
    world.measure(1000);
    await world.spool.settled();
  }
  world.uplink.connect();
  await world.pass(5);
  const { seconds } = world.stores.paris;
  assert.equal(seconds, span(seconds[0], 10_000));
  const loss = { firstGpsMs: START_MS, lastGpsMs: START_MS + 1000 * (seconds[0] - 1), epochs: seconds[0] };
  assert.equal(world.stores.paris.of('loss'), [loss]);
});

test('on a disk that is full from the start, live data still flow', async () => {
  const writeAt = () => {
    throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
  };
  const world = await new World().start({ writeAt });
  world.uplink.connect();
  await world.pass(2100, true);
  await world.spool.settled();
  await world.pass(3);
  assert.equal([world.stores.paris.seconds, world.stores.paris.of('loss')], [span(0, 2100), []]);
  assert.match(world.spool.problems[0], 'the disk is full');
});

test('a slow link keeps the backlog in flight small, so that live epochs do not queue behind it', async () => {
  const world = await new World().start();
  world.measure(10_000);
  world.uplink.connect();
  const bytesPerMs = 4;
  for (let count = 0; count < 100; count++) {
    world.nowMs += (world.queue[0]?.length ?? 0) / bytesPerMs;
    await world.carry(1);
  }
  assert.ok(world.queue.every((message) => !decodeBatch(message).live));
  assert.ok(Buffer.concat(world.queue).length / bytesPerMs < 2000);
});

test('records that a hub acknowledges but cannot decode are no proof; an old hub must hold a sound epoch', async () => {
  for (const isOld of [false, true]) {
    const world = await new World().start();
    world.stores.paris.isOld = isOld;
    world.uplink.connect();
    const [hub] = world.uplink.hubs;
    world.uplink.add([...ORBITS, ...recordsOf(span(0, 100)).map((record) => record.subarray(0, -3))]);
    await world.pass(5);
    // A broken version may take its own records for sound. Only a hub that does not say believes that.
    const proofs = () => [[], [world.spool.next - 1]].map((numbers) => hub.hasDecodedEpoch(world.spool.run, numbers));
    assert.equal([world.uplink.backlog.depth, proofs()], [0, [false, isOld]]);
    await world.pass(1, true);
    await world.pass(15);
    assert.equal(proofs(), [!isOld, true]);
  }
});

const ORBITS = new SimulatedNetwork({ systems: 'G' })
  .broadcast(START_MS)
  .map((ephemeris) => encodeRecord({ kind: 'ephemeris', ephemeris }));

/** A site that died in an outage with two files of 50 epochs and some orbits; the hub has the first `delivered`. */
async function afterOutage(delivered = 0) {
  const world = await connected();
  world.uplink.add(ORBITS.slice(0, 9));
  await world.pass(delivered, true);
  world.cut();
  world.measure(50 - delivered);
  world.spool.seal();
  for (const at of [9, 12]) {
    world.measure(25);
    world.uplink.add(ORBITS.slice(at, at + 3));
  }
  const pathOf = (ending) =>
    readdirSync(world.folder).flatMap((name) => (name.endsWith(ending) ? join(world.folder, name) : []))[0];
  const restart = async (seconds) => {
    await world.start();
    world.uplink.connect();
    await world.pass(seconds);
  };
  return { world, hub: world.stores.paris, pathOf, restart };
}

test('a zeroed or emptied file is reported with its true count: no orbits, and nothing that the hub has', async () => {
  for (const [ending, delivered, expected] of [
    ['.full', 0, span(50, 100)],
    ['.full', 20, [...span(0, 20), ...span(50, 100)]],
    ['.open', 0, span(0, 50)],
  ]) {
    for (const keepsLength of [true, false]) {
      const { world, hub, pathOf, restart } = await afterOutage(delivered);
      writeFileSync(pathOf(ending), Buffer.alloc(keepsLength ? statSync(pathOf(ending)).size : 0));
      await restart(5);
      const lost = 100 - expected.length;
      assert.equal([hub.seconds, hub.lostEpochs, world.spool.losses.epochs], [expected, lost, lost]);
      assert.is(world.uplink.backlog.depth, 0);
    }
  }
});

test('wherever bits flip, the epochs that arrive and those reported lost add up', async () => {
  const check = async (ending, places) => {
    const { hub, pathOf, restart } = await afterOutage();
    const bytes = readFileSync(pathOf(ending));
    for (const place of places) bytes[place % bytes.length] ^= 4;
    writeFileSync(pathOf(ending), bytes);
    await restart(3);
    assert.is(hub.seconds.length + hub.lostEpochs, 100);
    assert.ok(hub.lostEpochs <= places.length);
  };
  const places = fc.array(fc.noBias(fc.nat(1e6)), { minLength: 1, maxLength: 6 });
  await fc.assert(fc.asyncProperty(fc.constantFrom('.full', '.open'), places, check), { seed: 1, numRuns: 40 });
});

test('a file that cannot be opened is tried again, for as long as it takes, and holds no other up', async () => {
  for (const ending of ['.full', '.open']) {
    const { world, hub, pathOf, restart } = await afterOutage();
    const [path, aside] = [pathOf(ending), join(scratch(), 'aside')];
    renameSync(path, aside);
    // A link to itself fails with ELOOP.
    symlinkSync(path, path);
    await restart(900);
    assert.equal([hub.seconds.length, hub.lostEpochs], [50, 0]);
    assert.match(world.spool.problems[0], 'cannot be read (ELOOP)');
    renameSync(aside, path);
    await world.pass(65);
    assert.equal([hub.seconds, hub.lostEpochs, world.spool.problems], [span(0, 100), 0, []]);
  }
});

test('a file that has gone is called lost only after several tries', async () => {
  const { world, hub, pathOf } = await afterOutage();
  rmSync(pathOf('.full'));
  world.uplink.connect();
  await world.pass(20);
  assert.equal([hub.seconds, hub.lostEpochs], [span(50, 100), 0]);
  await world.pass(20);
  assert.equal([hub.lostEpochs, world.uplink.backlog.depth, world.spool.problems], [50, 0, []]);
});

test.run();
