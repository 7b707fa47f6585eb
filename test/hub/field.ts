// Real site and hub processes, as they run in the field.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as assert from 'uvu/assert';
import { UbxEncoder } from '../../src/formats/ubx/encoder.ts';
import { formatGpsTime } from '../../src/gnss/time.ts';
import { startCli, until } from '../support/cli.ts';
import { csvRows } from '../support/networks.ts';
import { connectSites, listen } from './rig.ts';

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

/** The `hub` command with a listener and stand-ins for its sites. `stop` gives what it printed. */
export async function openHubProcess(path, options = {}) {
  const hub = await startHubCommand(path, options);
  const [heard, sites] = [await listen(hub.brokerUrl), await connectSites(hub.brokerUrl)];
  const metric = async (name) => {
    const lines = (await (await fetch(`${hub.httpUrl}/metrics`)).text()).split('\n');
    return lines.reduce(
      (sum, line) => sum + (new RegExp(`^groundwatch_${name}`).test(line) ? Number(line.split(' ').at(-1)) : 0),
      0,
    );
  };
  const problems = async () => (await hub.get('/api/status')).problems.join('\n');
  return {
    ...hub,
    heard,
    sites,
    metric,
    problems,
    problem: (pattern) => until(`a problem like ${pattern}`, async () => pattern.test(await problems())),
    series: async (station) =>
      (await hub.get(`/api/stations/${station}/solutions?from=1990-01-01T00:00:00&to=2100-01-01T00:00:00&limit=10000`))
        .rows,
    /** Until an epoch is solved, and nothing waits to be solved again. */
    async settled(gpsMs) {
      await sites.acknowledged();
      const isSolved = async () =>
        (await hub.get('/api/stations')).some(({ solution }) => solution?.gpsTime >= formatGpsTime(gpsMs));
      await until('the results', async () => (await isSolved()) && (await metric('pending_seconds')) === 0, 240_000);
    },
    async stop(signal?) {
      await Promise.all([heard.close(), sites.client.endAsync(true)]);
      return hub.stop(signal);
    },
  };
}

/** Runs `body` with a `hub` process that must then stop in good order. */
export async function withHubProcess(path, body, options = {}) {
  const hub = await openHubProcess(path, options);
  try {
    const result = await body(hub);
    const { code, stderr } = await hub.stop();
    assert.is(code, 0, stderr);
    assert.not.match(stderr, /^\s+at /m);
    return result;
  } catch (error) {
    console.error((await hub.stop('SIGKILL')).stderr);
    throw error;
  }
}

/** The ids of a hub's worker processes: `normal` solves live epochs, and `low` the rest. Linux only. */
export function workersOf({ pid }, priority = '') {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
  const isWorker = (child) => {
    try {
      return new RegExp(`worker-process.*${priority}\0$`).test(readFileSync(`/proc/${child}/cmdline`, 'utf8'));
    } catch {
      return false;
    }
  };
  return children.filter(isWorker).map(Number);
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
