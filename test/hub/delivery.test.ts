// From a site's message to the store and back.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Healths } from '../../src/hub/healths.ts';
import { Inbox } from '../../src/hub/inbox.ts';
import { Store } from '../../src/hub/store/store.ts';
import { encodeHealth } from '../../src/link/health.ts';
import { encodeRecord } from '../../src/link/records.ts';
import { dataTopic, healthTopic } from '../../src/link/topics.ts';
import { encodeBatch } from '../../src/link/wire.ts';
import { until } from '../support/cli.ts';
import { assertSameSeries, connectSites, NETWORK, simulate, solvedInOrder, withHub, writeNetwork } from './rig.ts';

const { simulated, epochs } = simulate({ durationS: 1200 });
const lastMs = epochs.at(-1).gpsMs;
const recordOf = (station, at) => encodeRecord({ kind: 'epoch', epoch: epochs[at].stations.get(station) });
const topicOf = (station) => dataTopic({ network: NETWORK, station });
const stored = async ({ get }) =>
  Object.fromEntries((await get('/api/stations')).map(({ id, epochsStored }) => [id, epochsStored]));

test('a record is on disk when it is acknowledged, and is stored once however often it comes', () =>
  withHub(writeNetwork(simulated), async (rig) => {
    const reader = Store.read(rig.hub.parts.config.hub.dataDir);
    const seenAtAck = [];
    rig.sites.client.on('message', () => seenAtAck.push([...reader.observations.epochs('HKKT', 0, Infinity)].length));
    const message = rig.sites.sendBytes('HKKT', [recordOf('HKKT', 0), recordOf('HKKT', 1)]);
    await rig.sites.acknowledged();
    assert.equal(seenAtAck, [2]);

    rig.sites.client.publish(topicOf('HKKT'), message);
    const restarted = await connectSites(rig.brokerUrl);
    restarted.sendBytes('HKKT', [recordOf('HKKT', 1), recordOf('HKKT', 2)], false);
    await restarted.acknowledged();
    await restarted.client.endAsync(true);
    assert.equal(await stored(rig), { HKKY: 0, HKFN: 0, HKSL: 0, HKKT: 3, HKLT: 0 });
  }));

test('a full disk acknowledges nothing, says so, and the hub goes on when there is room again', () =>
  withHub(writeNetwork(simulated), async (rig) => {
    const { database } = rig.store;
    rig.store.shrink(1000);
    database.exec(`PRAGMA max_page_count = ${database.pragma('page_count')}`);
    const message = rig.sites.sendBytes(
      'HKKY',
      epochs.map((_, at) => recordOf('HKKY', at)),
    );
    await until('the complaint', async () =>
      (await rig.get('/api/status')).problems.some((text) => /cannot write.*full/.test(text)),
    );
    assert.equal(rig.sites.unacknowledged(), ['HKKY']);
    assert.is((await stored(rig)).HKKY, 0);

    database.exec('PRAGMA max_page_count = 1000000');
    rig.sites.client.publish(topicOf('HKKY'), message);
    rig.sites.send(epochs);
    await rig.settled(lastMs);
    assertSameSeries(rig.solutions('HKKT'), solvedInOrder(simulated, epochs, 'HKKT'));
  }));

test('oversized, malformed and misaddressed messages are counted, and change no result', () =>
  withHub(writeNetwork(simulated), async (rig) => {
    const { client } = rig.sites;
    const good = encodeBatch({ run: 7, first: 0, live: true, wantsAck: true, records: [recordOf('HKLT', 0)] });
    for (const bad of [
      Buffer.alloc(70_000),
      Buffer.alloc(0),
      Buffer.from('{}'),
      good.subarray(1),
      good.subarray(0, -1),
    ]) {
      client.publish(topicOf('HKLT'), bad);
    }
    client.publish(topicOf('hklt'), good);
    client.publish(healthTopic({ network: NETWORK, station: 'HKLT' }), '{"v":1,"state":"splendid"}');
    // A cut record, and one from a receiver that does not know the week yet.
    const undated = encodeRecord({ kind: 'epoch', epoch: { time: { week: 0, towS: 5 }, signals: [] } });
    rig.sites.sendBytes('HKLT', [recordOf('HKLT', 0).subarray(0, 40), undated]);
    rig.sites.send(epochs);
    await rig.settled(lastMs);
    assertSameSeries(rig.solutions('HKLT'), solvedInOrder(simulated, epochs, 'HKLT'));
    assert.is((await stored(rig)).HKLT, epochs.length);
    const metrics = await (await fetch(`${rig.httpUrl}/metrics`)).text();
    const counts = [...metrics.matchAll(/^groundwatch_refused_total\{.*?reason="(.*?)".*\} (\d+)/gm)].map(
      ([, kind, count]) => [kind, +count],
    );
    assert.equal(Object.fromEntries(counts), { oversized: 1, malformed: 7, 'unknown station': 1 });
  }));

test("a record of a newer layout stays unacknowledged, and a site's losses are counted once", () =>
  withHub(writeNetwork(simulated), async (rig) => {
    const loss = encodeRecord({ kind: 'loss', loss: { firstGpsMs: epochs[0].gpsMs, lastGpsMs: lastMs, epochs: 17 } });
    rig.sites.sendBytes('HKLT', [Uint8Array.of(200, 1, 2), recordOf('HKLT', 0)]);
    rig.sites.sendBytes('HKKT', [loss, loss]);
    await until('the answers', () => rig.sites.unacknowledged().length === 1);
    assert.equal(rig.sites.unacknowledged(), ['HKLT']);
    assert.is((await stored(rig)).HKLT, 1);
    assert.equal([...rig.store.stations.lostEpochs()], [['HKKT', 17]]);
    assert.ok(rig.lines.some((line) => /HKKT gave up 17 epochs/.test(line)));
  }));

test("a station's flood is refused past its share, and the others' records are stored first", () =>
  withHub(writeNetwork(simulated), async (rig) => {
    const records = Array.from({ length: 200 }, () => recordOf('HKLT', 0));
    // Straight into the broker, as from an external one that slows nobody.
    for (let run = 1; run <= 200; run++) {
      rig.hub.parts.bus.publish(topicOf('HKLT'), encodeBatch({ run, first: 0, live: false, wantsAck: false, records }));
    }
    rig.sites.send(epochs, { only: ['HKKY', 'HKFN', 'HKSL', 'HKKT'] });
    await rig.sites.acknowledged();
    assert.ok(rig.hub.parts.refusals.counts.get('flooding') > 50);
    assert.is((await stored(rig)).HKKT, epochs.length);
    assert.is(rig.lines.filter((line) => line.includes('flooding')).length, 1);

    const inbox = new Inbox();
    for (const [at, station] of [...'AAAABC'].entries()) inbox.put(station, { first: at, live: false }, 100);
    assert.equal(
      Array.from({ length: 6 }, () => inbox.take().batch.first),
      [0, 4, 5, 1, 2, 3],
    );
  }));

test('a live batch overtakes all backlog, and is answered in its turn', () => {
  const inbox = new Inbox();
  for (const [first, station] of [...'AABA'].entries())
    inbox.put(station, { first, live: first === 3, wantsAck: true }, 100);
  assert.equal(inbox.take(true).batch, { first: 3, live: true, wantsAck: false });
  assert.is(inbox.take(true), undefined);
  assert.equal(
    Array.from({ length: 4 }, () => inbox.take().batch).map(({ first, wantsAck }) => wantsAck && first),
    [0, 2, 1, 3],
  );
  assert.ok(inbox.isEmpty);
});

test('a health report that is overdue turns to offline', () => {
  let nowMs = 0;
  const healths = new Healths(() => nowMs);
  healths.receive('A', Buffer.from(encodeHealth({ v: 1, state: 'ok', problems: [], nextS: 60 })));
  nowMs = 119_000;
  assert.is(healths.of('A').state, 'ok');
  nowMs = 121_000;
  assert.is(healths.of('A').state, 'offline');
});

test.run();
