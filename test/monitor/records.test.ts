import { readFileSync } from 'node:fs';
import { deserialize } from 'node:v8';
import { inflateRawSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { recordsOfVersion1 } from '../../src/monitor/records.js';
import { step } from '../../src/sim/motion.js';
import { HOUR, monitorWith, results, watch } from './series.js';

const LINES = `alarms: [{ name: step, displacement: { horizontalMm: 20 } }]
events: [{ station: ROCK, time: 2024-10-10T00:00, offsetMm: [0, 0, 10] }]`;
const epochs = [...results(3 * HOUR, { motion: step(1800, [0.057, 0, 0]) })];
const throughJson = (value) => JSON.parse(JSON.stringify(value));
const micrometres = (enuM) => enuM.map((valueM) => Math.round(1e6 * valueM));
const standing = (monitor) => monitor.alarms().map(({ station, state }) => `${station} ${state}`);

/** Release ad47961's state after the first 150 of those epochs. */
const firstVersion = () =>
  deserialize(inflateRawSync(readFileSync(new URL('../fixtures/ad47961/monitor-state.v8.deflate', import.meta.url))));

test('zeros and alarms go on from the records, with no checkpoint or with one that cannot be used', () => {
  const first = monitorWith(LINES);
  watch(first, epochs.slice(0, 150));
  for (const checkpoint of [undefined, { ...first.checkpoint(), version: 99 }, { version: 2 }, null]) {
    const second = monitorWith(LINES, checkpoint, throughJson(first.records()));
    for (const id of ['SLIP', 'ROCK']) assert.equal(micrometres(second.zero(id)), micrometres(first.zero(id)));
    assert.equal(watch(second, epochs.slice(150)).changes, []);
    assert.equal(standing(second), ['SLIP raised']);
    assert.ok(Math.abs(second.overview().movements.get('SLIP').displacement.enu[0] - 0.057) < 0.008);
  }
});

test("a version 1 checkpoint's zeros and alarms stay as they are", () => {
  const records = throughJson(recordsOfVersion1(firstVersion()));
  for (const monitor of [monitorWith(LINES, firstVersion()), monitorWith(LINES, undefined, records)]) {
    assert.equal(watch(monitor, epochs.slice(150)).changes, []);
    assert.equal(micrometres(monitor.zero('SLIP')), [-1432, 1055, 1755]);
    assert.equal(micrometres(monitor.zero('ROCK')), [891, -1543, -3308]);
    assert.equal(standing(monitor), ['SLIP raised']);
  }
});

test("a version 1 checkpoint's hours are kept for the velocities", () => {
  const { track } = monitorWith(LINES, firstVersion()).checkpoint().stations.get('SLIP').movement;
  assert.equal(track.hours, firstVersion().stations.get('SLIP').movement.track.hours);
  assert.is(track.hours.length, 1);
});

test('what is no checkpoint of version 1 holds no records', () => {
  for (const other of [undefined, null, 7, { version: 1 }, { ...firstVersion(), version: 99 }]) {
    assert.equal(recordsOfVersion1(other), []);
  }
});

test.run();
