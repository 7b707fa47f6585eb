// No station can silence a real hub process, or mislead it about another.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Rtcm3Encoder } from '../../src/formats/rtcm3/encoder.ts';
import { displaced } from '../../src/gnss/frames.ts';
import { formatGpsTime } from '../../src/gnss/time.ts';
import { encodeRecord } from '../../src/link/records.ts';
import { HONG_KONG } from '../../src/sim/layouts.ts';
import { step } from '../../src/sim/motion.ts';
import { runCli, until } from '../support/cli.ts';
import { withHubProcess } from './field.ts';
import { connectSites, simulate, writeNetwork } from './rig.ts';
import {
  assertStepRaised,
  epochs,
  lastMs,
  misdated,
  STEP_RULE,
  simulated,
  without,
  writeScenario,
} from './scenario.ts';

const YEARS_S = 100 * 604_800;
const recordOf = ({ stations }, id) => encodeRecord({ kind: 'epoch', epoch: stations.get(id) });
const timesOf = (list) => list.map(({ gpsMs }) => formatGpsTime(gpsMs));
const liveTimes = (hub, station) => hub.heard.on(`solution/${station}`).map(({ gpsTime }) => gpsTime);
const aside = async (...values) => (await runCli(['aside', ...values])).stdout;

test('stray dates of two stations move no clock, together or across a restart; they can be listed and purged', async () => {
  const path = writeScenario();
  const stray = ({ sites }, id, at) => sites.sendBytes(id, [misdated(epochs[at].stations.get(id), YEARS_S)]);
  await withHubProcess(path, async (hub) => {
    hub.sites.send(epochs.slice(0, 20));
    await hub.settled(epochs[19].gpsMs);
    for (const id of ['HKFN', 'HKKT']) stray(hub, id, 20);
    hub.sites.send(epochs.slice(20, 30));
    await hub.settled(epochs[29].gpsMs);
    assert.equal(liveTimes(hub, 'HKLT'), timesOf(epochs.slice(0, 30)));
    // For a while, and last before the stop.
    for (let at = 30; at < 40; at++) for (const id of ['HKFN', 'HKKT']) stray(hub, id, at);
    await hub.sites.acknowledged();
  });
  await withHubProcess(path, async (hub) => {
    for (let at = 40; at < 45; at++) for (const id of ['HKFN', 'HKKT']) stray(hub, id, at);
    await hub.sites.acknowledged();
    hub.sites.send(epochs.slice(30));
    await hub.settled(lastMs);
    assert.equal(liveTimes(hub, 'HKLT'), timesOf(epochs.slice(30)));
    await assertStepRaised(hub);
    assert.is(await hub.metric('set_aside_records'), 32);
    await hub.problem(/^HKFN: .*dated 2026-.*set aside: 16/m);
    assert.match(await aside(path), /^HKKT +ahead +16 .* 2026-/m);
    assert.match(await aside(path, 'purge', '--station', 'hkkt'), /removed: 16/);
    await until('the count', async () => (await hub.metric('set_aside_records')) === 16);
    assert.is((await runCli(['aside', path, 'purge'])).code, 2);
  });
});

test('a station whose clock is 18.5 s ahead is named, and no other loses a live solution', () =>
  withHubProcess(writeScenario(), async (hub) => {
    hub.sites.send(epochs.slice(0, 20));
    for (const epoch of epochs.slice(20)) {
      hub.sites.sendBytes('HKKT', [misdated(epoch.stations.get('HKKT'), 18.5)]);
      hub.sites.send([epoch], { only: without('HKKT') });
    }
    await hub.settled(lastMs);
    assert.equal(liveTimes(hub, 'HKLT'), timesOf(epochs));
    await assertStepRaised(hub);
    await hub.problem(/^HKKT: its clock is wrong/m);
  }));

test('a wrong time tag is set aside also when it is the first thing that a restarted hub hears', async () => {
  const path = writeScenario();
  await withHubProcess(path, async (hub) => {
    hub.sites.send(epochs.slice(0, 5));
    await hub.settled(epochs[4].gpsMs);
  });
  await withHubProcess(path, async (hub) => {
    hub.sites.sendBytes('HKKT', [misdated(epochs[4].stations.get('HKKT'), 18.5)]);
    await hub.sites.acknowledged();
    assert.match(await hub.problems(), /^HKKT: its clock is wrong/m);
  });
});

test('false and unhealthy orbits from an inner station, undecodable records and a flood of them change no result', () =>
  withHubProcess(writeScenario({ hub: { retention: { minFreeMb: 0, asideMb: 0.2 } } }), async (hub) => {
    hub.sites.send(epochs.slice(0, 55));
    await hub.settled(epochs[54].gpsMs);
    const before = await hub.series('HKLT');
    for (const change of [{ health: 63 }, { issue: 1, m0Rad: 1 }, { precise: true, m0Rad: 2 }]) {
      const ephemerides = simulated.broadcast(epochs[54].gpsMs).map((each) => ({ ...each, ...change }));
      hub.sites.sendBytes(
        'HKKT',
        ephemerides.map((ephemeris) => encodeRecord({ kind: 'ephemeris', ephemeris })),
      );
    }
    hub.sites.sendBytes(
      'HKSL',
      Array.from({ length: 100 }, (_, at) => Uint8Array.of(1, at)),
    );
    hub.sites.send(epochs.slice(55));
    await hub.settled(lastMs);
    const after = await hub.series('HKLT');
    assert.equal(after.slice(0, 55), before);
    assert.equal(new Set(after.slice(55).map(({ status }) => status)), new Set(['fixed']));
    await assertStepRaised(hub);
    await hub.problem(/ephemeris of G\d\d .* from HKKT .* is left out/);
    await hub.problem(/^HKSL: its records cannot be decoded; records set aside: 100/m);

    for (let batch = 0; batch < 10; batch++)
      hub.sites.sendBytes(
        'HKKT',
        Array.from({ length: 100 }, (_, at) => Uint8Array.of(2, batch, at, ...Array(100).fill(0))),
      );
    await hub.sites.acknowledged();
    assert.ok((await hub.metric('set_aside_dropped_total.*HKKT')) > 0);
    assert.is(await hub.metric('set_aside_records.*HKSL'), 100);
  }));

test('of two boxes under one name only the station is solved, even where the copy came first', async () => {
  const moved = HONG_KONG.map((each) =>
    each.id === 'HKKT' ? { ...each, markerEcefM: displaced(each.markerEcefM, [36, 0, 0]) } : each,
  );
  const copy = simulate({ stations: moved }).epochs;
  await withHubProcess(writeScenario(), async (hub) => {
    const second = await connectSites(hub.brokerUrl);
    hub.sites.send(epochs.slice(0, 20));
    await hub.settled(epochs[19].gpsMs);
    for (const [at, epoch] of [...epochs.entries()].slice(20)) {
      second.sendBytes('HKKT', [recordOf(copy[at], 'HKKT')]);
      if (at < 24) await second.acknowledged();
      hub.sites.send([epoch]);
    }
    await second.acknowledged();
    await second.client.endAsync(true);
    await hub.settled(lastMs);
    await hub.problem(/^HKKT: two sites use one name/m);
    const series = await hub.series('HKKT');
    assert.equal(
      series.map(({ gpsTime }) => gpsTime),
      timesOf(epochs),
    );
    assert.equal(
      series.filter(({ status, eastM }) => status === 'fixed' && Math.abs(eastM) > 0.05),
      [],
    );
    await assertStepRaised(hub);
  });
});

/** A TCP server that gives the hub a base's RTCM. */
async function serveBase() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const connected = once(server, 'connection');
  const encoder = new Rtcm3Encoder();
  return {
    source: `tcp://127.0.0.1:${server.address().port}`,
    async send(epoch, markerEcefM) {
      const [socket] = await connected;
      socket
        .unref()
        .on('error', () => {})
        .setMaxListeners(0);
      socket.write(Buffer.concat([encoder.station({ markerEcefM }), encoder.epoch(epoch)]));
    },
  };
}

const storedOf = async (hub, id) => (await hub.get(`/api/stations/${id}`)).epochsStored;

test("a fiducial whose stream turns into another station's is named and left out, by its 1005 or by its ranges", async () => {
  const base = await serveBase();
  const markerOf = (id) => simulated.stations.find((each) => each.id === id).markerEcefM;
  const path = writeScenario({ stations: { HKSL: { source: base.source } }, date: formatGpsTime(epochs[0].gpsMs) });
  await withHubProcess(path, async (hub) => {
    for (const [at, epoch] of epochs.entries()) {
      const from = at < 30 ? 'HKSL' : 'HKKT';
      await base.send(epoch.stations.get(from), markerOf(from));
      if (at === 29) await until('the stream', async () => (await storedOf(hub, 'HKSL')) >= 29);
      hub.sites.send([epoch], { only: without('HKSL', ...(at < 57 ? [] : ['HKFN'])) });
      if (at >= 57) hub.sites.sendBytes('HKFN', [recordOf(epoch, 'HKKT')]);
    }
    await hub.settled(lastMs);
    await hub.problem(/^HKSL: this base now states a position 1\d km from its first/m);
    await hub.problem(/^HKFN: this base's ranges are now those of an antenna \d+ km away/m);
    await until('the alarm', () => hub.heard.on('alarm/HKLT').length > 0);
    assert.equal(hub.heard.on('alarm/HKKT'), []);
    assert.ok((await storedOf(hub, 'HKSL')) <= 30);
  });
});

test('the only base is remounted and says so: it is named, no station is blamed, and an operator can accept it', async () => {
  const pair = simulate({
    stations: [{ ...HONG_KONG[3], role: 'fiducial' }, HONG_KONG[4]],
    motion: { HKKT: step(1200, [0.58, 0, 0]) },
  });
  const base = await serveBase();
  const settings = {
    alarms: [STEP_RULE],
    stations: { HKKT: { source: base.source } },
    date: formatGpsTime(epochs[0].gpsMs),
  };
  const path = writeNetwork(pair.simulated, { ...settings, hub: { deadlineSeconds: 1 } });
  await withHubProcess(path, async (hub) => {
    for (const [at, epoch] of pair.epochs.entries()) {
      // Its description comes an epoch after the change.
      await base.send(epoch.stations.get('HKKT'), displaced(HONG_KONG[3].markerEcefM, [at > 40 ? 0.58 : 0, 0, 0]));
      hub.sites.send([epoch], { only: ['HKLT'] });
    }
    await hub.problem(/^HKKT: this base now states a position 0.58 m from its first/m);
    await hub.settled(lastMs);
    assert.equal(hub.heard.on('alarm'), []);
    assert.equal(
      (await hub.series('HKLT')).filter(({ status, eastM }) => status === 'fixed' && Math.abs(eastM) > 0.1),
      [],
    );
    assert.match(await aside(path, 'readmit', '--reason', 'changed-base'), /to readmit: [12]\d\./);
    await until('the epochs', async () => (await storedOf(hub, 'HKKT')) >= 59);
  });
});

test.run();
