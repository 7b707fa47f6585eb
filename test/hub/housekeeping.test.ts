import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { fromCalendar, MS_PER_DAY, MS_PER_HOUR, nominalMs, toGpsMs } from '../../src/gnss/time.ts';
import { Retention } from '../../src/hub/retention.ts';
import { HONG_KONG } from '../../src/sim/layouts.ts';
import { until } from '../support/cli.ts';
import { itemsOf } from '../support/networks.ts';
import { assertSameSeries, listen, simulate, solvedInOrder, withHub, writeNetwork } from './rig.ts';

// Eight days across a GPS week's end and the night in which New York's clocks go back.
process.env.TZ = 'America/New_York';
const startMs = toGpsMs(fromCalendar(2024, 10, 28));
const stations = [
  HONG_KONG[3],
  { ...HONG_KONG[3], id: 'ROVR', markerEcefM: HONG_KONG[3].markerEcefM.map((m) => m + 30) },
];
const { simulated, epochs } = simulate({
  startMs,
  durationS: 8 * 86_400 + 3600,
  intervalS: 900,
  systems: 'GJ',
  // With four noisy epochs an hour, each session's search for integers would take half a second.
  preset: 'ideal',
  stations,
});
const lastMs = epochs.at(-1).gpsMs;
const PER_DAY = 96;
const expected = solvedInOrder(simulated, epochs, 'ROVR');
const dayOf = (gpsMs) => Math.floor((gpsMs - startMs) / MS_PER_DAY);

test('over eight days each window closes once, days are written as RINEX, and old data go when their time is up', async () => {
  const hub = {
    retention: { observationDays: 3, solutionDays: 5, minFreeMb: 0 },
    rinex: { dir: 'rinex' },
    deadlineSeconds: 0.2,
  };
  const path = writeNetwork(simulated, { hub });
  await withHub(path, async (rig) => {
    const { results, observations } = rig.store;
    const late = epochs[6 * PER_DAY + 10];
    for (let at = 0; at < epochs.length; at += PER_DAY) {
      const day = epochs.slice(at, at + PER_DAY);
      for (const epoch of day) rig.sites.send([epoch], { only: epoch === late ? ['HKKT'] : undefined });
      await rig.settled(day.at(-1).gpsMs);
    }
    const file = (day, name) => join(dirname(path), 'rinex', day, name);
    await until('the last day', () => existsSync(file('2024-11-04', 'broadcast.nav.gz')));
    assert.is(readdirSync(join(dirname(path), 'rinex')).length, 8);
    assert.is((await itemsOf(file('2024-10-28', 'ROVR.obs.gz'), 'epoch')).length, PER_DAY);
    assert.is((await itemsOf(file('2024-11-03', 'ROVR.obs.gz'), 'epoch')).length, PER_DAY - 1);

    // The second is from a day that is no longer kept whole, and must spoil nothing.
    rig.sites.send([late, epochs[3 * PER_DAY + 5]], { only: ['ROVR'], live: false });
    await rig.settled(lastMs);
    await until(
      'the day again',
      async () => (await itemsOf(file('2024-11-03', 'ROVR.obs.gz'), 'epoch')).length === PER_DAY,
    );
    assert.is((await itemsOf(file('2024-10-31', 'ROVR.obs.gz'), 'epoch')).length, PER_DAY);
    await until('retention', () => dayOf(observations.firstFrom(0)) === 5 && dayOf(results.oldestSolutionMs()) === 3);
    assertSameSeries(rig.solutions('ROVR'), expected.slice(3 * PER_DAY));
    assert.is((await rig.get('/api/stations'))[0].epochsStored, epochs.length);

    const windows = (span) => [...results.sessions('ROVR', span, 0, Infinity)].map(({ gpsMs }) => gpsMs - startMs);
    assert.equal(
      windows('daily'),
      Array.from({ length: 8 }, (_, day) => day * MS_PER_DAY),
    );
    assert.equal(
      windows('hourly'),
      Array.from({ length: 8 * 24 }, (_, hour) => hour * MS_PER_HOUR),
    );
  });
  await withHub(path, async ({ heard, brokerUrl }) => {
    await until('the session', () => heard.on('session/ROVR/daily')[0]);
    const newcomer = await listen(brokerUrl);
    const daily = await until('the retained session', () => newcomer.on('session/ROVR/daily')[0]);
    await newcomer.close();
    assert.equal([daily.retain, daily.gpsTime, daily.epochs > 80], [true, '2024-11-04T00:00:00', true]);
  });
});

test('on a disk that fills, the oldest observations go first, the loss is told, and live data flow on', () =>
  withHub(writeNetwork(simulated), async (rig) => {
    const { store, hub } = rig;
    const head = epochs.slice(0, 4 * PER_DAY);
    rig.sites.send(head);
    await rig.settled(head.at(-1).gpsMs);
    hub.loop.flush();
    const guard = (diskBytes) => {
      const config = { ...hub.parts.config.hub, retention: { minFreeMb: 1 } };
      const freeBytes = () => diskBytes - store.size().bytes;
      const retention = new Retention({ ...hub.parts, config, loop: hub.loop, freeBytes });
      for (const _ of retention.guard());
      return retention;
    };
    const used = store.size().bytes - store.size().freeBytes;
    guard(used + 1.01e6);
    assert.is(store.observations.firstFrom(0), startMs);

    assert.ok(guard(used + 0.99e6).freeMb >= 1);
    assert.is(dayOf(store.observations.firstFrom(0)), 1);
    assert.equal(store.fact('evicted'), { epochs: 2 * PER_DAY, solutions: 0 });
    assert.ok(rig.lines.some((line) => /nearly full: 192 epochs from before 2024-10-29/.test(line)));

    // With no room at all, the last hour's observations, the last day's solutions and every session still stay.
    assert.is(guard(0).isShort, true);
    const [oldest] = store.observations.epochs('ROVR', 0, Infinity);
    assert.ok(nominalMs(oldest.time) <= head.at(-1).gpsMs - MS_PER_HOUR / 2 && dayOf(nominalMs(oldest.time)) === 3);
    assert.is([...store.results.sessions('ROVR', 'daily', 0, Infinity)].length, 3);
    rig.sites.send(epochs.slice(4 * PER_DAY, 5 * PER_DAY));
    await rig.settled(epochs[5 * PER_DAY - 1].gpsMs);
    assertSameSeries(rig.solutions('ROVR'), expected.slice(2 * PER_DAY, 5 * PER_DAY));
  }));

test.run();
