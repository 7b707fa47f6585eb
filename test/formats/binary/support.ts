import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import * as assert from 'uvu/assert';
import { readRecording } from '../../../src/files/recordings/recording.js';
import { formatGpsTime, toGpsMs } from '../../../src/gnss/time.js';
import { SimulatedNetwork } from '../../../src/sim/network.js';
import { scratch } from '../../support/cli.js';

export const bytesOf = (path) => (path.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path));
export const decodeAll = (decoder, ...chunks) => [...chunks.flatMap((chunk) => decoder.push(chunk)), ...decoder.end()];
export const epochsIn = (items) => items.flatMap((item) => item.epoch ?? []);
export const ephemeridesIn = (items) => items.flatMap((item) => item.ephemeris ?? []);

export async function readItems(path, options) {
  const items = [];
  for await (const batch of readRecording(path, options)) items.push(...batch);
  return items;
}

/** Every signal, keyed as `2018-01-21T21:00:30 G05 1C`. */
export function signalsIn(epochs, shiftMs = 0) {
  return new Map(
    epochs.flatMap(({ time, signals }) => {
      const at = formatGpsTime(toGpsMs(time) + shiftMs);
      return signals.map((signal) => [`${at} ${signal.satellite} ${signal.code}`, signal]);
    }),
  );
}

/** A simulated station's epochs, with two bands of all four systems, and the ephemerides on air at its start. */
export function simulated({ count = 4, intervalS = 30 } = {}) {
  const network = new SimulatedNetwork({
    seed: 1,
    systems: 'GECJ',
    intervalS,
    durationS: count * intervalS,
  });
  const all = [...network.epochs({ only: ['HKKY'] })].slice(0, count);
  return { epochs: all.map(({ stations }) => stations.get('HKKY')), ephemerides: all[0].ephemerides };
}

export function assertNear(actual, expected, tolerance, what) {
  if (!(Math.abs(actual - expected) <= tolerance)) assert.unreachable(`${what}: ${actual}, and not ${expected}`);
}

/** Whether two ephemerides agree to the twelve digits that RINEX keeps. */
export function sameEphemeris(one, other, ignored = []) {
  return Object.entries(one).every(([name, value]) => {
    if (ignored.includes(name)) return true;
    if (typeof value === 'number') return Math.abs(value - other[name]) <= 1e-11 * Math.abs(value);
    return JSON.stringify(value) === JSON.stringify(other[name]);
  });
}

/** What RTKLIB makes of some bytes. */
export async function convbin(format, bytes, nearMs) {
  const folder = scratch();
  const [input, observations, navigation] = ['in', 'out.obs', 'out.nav'].map((name) => join(folder, name));
  writeFileSync(input, bytes);
  const near = formatGpsTime(nearMs).replaceAll('-', '/').split('T');
  const options = ['-r', format, '-v', '3.04', '-f', '5', '-od', '-os', '-tr', ...near];
  assert.is(spawnSync('convbin', [...options, '-o', observations, '-n', navigation, input]).status, 0);
  return { epochs: epochsIn(await readItems(observations)), ephemerides: ephemeridesIn(await readItems(navigation)) };
}
