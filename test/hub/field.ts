// Real site and hub processes, as they run in the field.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as assert from 'uvu/assert';
import { UbxEncoder } from '../../src/formats/ubx/encoder.ts';
import { formatGpsTime } from '../../src/gnss/time.ts';
import { startCli, until } from '../support/cli.ts';
import { csvRows } from '../support/networks.ts';

/** The `hub` command, once it is ready. */
export async function startHubCommand(path, options = {}) {
  const run = startCli(['hub', path], options);
  const [, brokerUrl, httpUrl] = await until(
    'the hub',
    () => {
      if (run.child.exitCode !== null) return [];
      return run.output.stderr.match(/broker (\S+), dashboard (\S+),/);
    },
    120_000,
  );
  assert.ok(httpUrl, run.output.stderr);
  return { ...run, brokerUrl, httpUrl, get: async (route) => (await fetch(httpUrl + route)).json() };
}

export function writeSiteFile(folder, site) {
  const path = join(folder, `${site.station}.yaml`);
  writeFileSync(path, JSON.stringify({ dataDir: site.station, ...site }, null, 1));
  return path;
}

/** What a station's receiver sends at one epoch. */
export function receiverBytes({ stations, ephemerides }, station, orbits = ephemerides) {
  const encoder = new UbxEncoder();
  return Buffer.concat([encoder.epoch(stations.get(station)), ...orbits.map((each) => encoder.ephemeris(each))]);
}

/** A solution as the columns of a CSV row that `assertAgree` compares. */
export function rowOf({ gpsMs, status, position }) {
  const [east_m, north_m, up_m] = position?.enuM ?? ['', '', ''];
  return { gps_time: formatGpsTime(gpsMs), status, east_m, north_m, up_m };
}

export const readRows = (path) => csvRows(readFileSync(path, 'utf8'));

/** The same epochs and statuses, and every position within 0.5 mm. Gives the largest difference, in metres. */
export function assertAgree(rows, expected) {
  const outline = (series) => series.map(({ gps_time, status }) => `${gps_time} ${status}`);
  assert.equal(outline(rows), outline(expected));
  assert.ok(
    expected.some(({ status }) => status === 'fixed'),
    'some epochs are fixed',
  );
  const offM = (row, at) => Math.hypot(...['east_m', 'north_m', 'up_m'].map((axis) => row[axis] - expected[at][axis]));
  const worstM = rows.reduce((worst, row, at) => Math.max(worst, offM(row, at)), 0);
  assert.ok(worstM <= 0.0005, `${worstM} m apart`);
  return worstM;
}
