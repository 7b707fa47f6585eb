// The hub command with its fiducials from a local caster and its inner station from the site command.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import mqtt from 'mqtt';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadNetworkConfig } from '../../../src/config/network.js';
import { Rtcm3Encoder } from '../../../src/formats/rtcm3/encoder.js';
import { UbxEncoder } from '../../../src/formats/ubx/encoder.js';
import { SimulatedNetwork } from '../../../src/sim/network.js';
import { ephemeridesIn, epochsIn, readItems } from '../../formats/binary/support.js';
import { scratch, startCli, until } from '../../support/cli.js';
import { needs } from '../../support/needs.js';
import { realNetwork, runProcess } from '../../support/networks.js';
import { CHUNKED_HEAD, chunk, listen } from './caster.js';

const PASSWORD = 'not-for-logs';
const LOGIN = Buffer.from(`me:${PASSWORD}`).toString('base64');

function writeYaml(folder, name, value) {
  writeFileSync(join(folder, name), JSON.stringify(value));
  return join(folder, name);
}

/** Starts it all. `stations` are keys of network.yaml; fiducials come by NTRIP, the first in version 1. */
async function startLive(stations, innerId) {
  const folder = scratch();
  const streams = new Map();
  const fiducials = Object.keys(stations).filter((id) => id !== innerId);
  const caster = await listen((socket, request) => {
    const id = request.split(/[/ ]+/)[1];
    if (!request.includes(LOGIN)) return socket.end('HTTP/1.1 401 Unauthorized\r\n\r\n');
    socket.write(id === fiducials[0] ? 'ICY 200 OK\r\n' : CHUNKED_HEAD);
    return streams.set(id, (bytes) => socket.write(id === fiducials[0] ? bytes : chunk(bytes)));
  });
  const sourced = fiducials.map((id) => [
    id,
    { ...stations[id], source: `ntrip://me:${PASSWORD}@127.0.0.1:${caster.port}/${id}` },
  ]);
  const settings = { mqtt: { listen: '0' }, http: { listen: '0' }, deadlineSeconds: 6, retention: { minFreeMb: 0 } };
  const config = { name: 'live', stations: { ...stations, ...Object.fromEntries(sourced) }, hub: settings };
  const hub = startCli(['hub', writeYaml(folder, 'network.yaml', config)]);
  const [, url, httpUrl] = await until(
    'the hub',
    () => /broker (\S+), dashboard (\S+),/.exec(hub.output.stderr) ?? assert.unreachable(hub.output.stderr),
  );
  await until('its connections', () => streams.size === fiducials.length);

  const published = [];
  const listener = await mqtt.connectAsync(url);
  listener.on('message', (_, payload) => published.push(JSON.parse(payload)));
  await listener.subscribeAsync(`groundwatch/v1/live/solution/${innerId}`);
  const siteConfig = { network: 'live', station: innerId, dataDir: 'site', receiver: { port: '-' }, broker: { url } };
  const site = startCli(['site', writeYaml(folder, 'site.yaml', siteConfig)], { stdio: 'pipe' });
  streams.set(innerId, (bytes) => site.child.stdin.write(bytes));
  const get = async (path) => (await fetch(new URL(`/api/stations/${innerId}${path}`, httpUrl))).json();
  return {
    published,
    latest: () => published.at(-1)?.gpsTime,
    send: (id, ...parts) => streams.get(id)(Buffer.concat(parts)),
    stored: async () => (await get('')).epochsStored,
    series: async () => (await get('/solutions')).rows,
    async stop() {
      await Promise.all([listener.endAsync(), site.stop()]);
      const { code, stderr } = await hub.stop();
      caster.close();
      assert.is(code, 0);
      assert.not.match(stderr, new RegExp(`${PASSWORD}|${LOGIN}`));
    },
  };
}

const missesOf = (series, rows) =>
  series.map(({ eastM = 0, northM = 0, upM = 0 }, index) =>
    Math.hypot(eastM - rows[index].east_m, northM - rows[index].north_m, upM - rows[index].up_m),
  );

/** Throws unless the series has the rows' times and states, and their positions within 1 mm. */
function assertAgrees(series, rows) {
  assert.is(series.length, rows.length, `${series.length} solutions`);
  for (const [index, { gpsTime, status, correction }] of series.entries()) {
    const row = rows[index];
    const states = [`${gpsTime} ${status} ${correction}`, `${row.gps_time} ${row.status} ${row.correction}`];
    assert.is(...states, states.join(', and not '));
  }
  const worstM = Math.max(...missesOf(series, rows));
  assert.ok(worstM < 0.001, `off by ${worstM} m`);
  return true;
}

/** The paris files as streams: the bytes of each station at each step, and its keys for network.yaml. */
async function parisStreams() {
  const config = loadNetworkConfig(realNetwork('paris'));
  const ephemerides = ephemeridesIn((await Promise.all(config.navigation.map((path) => readItems(path)))).flat());
  const folder = scratch();
  const stations = {};
  const steps = new Map();
  for (const { id, role, markerEcefM, files } of config.stations) {
    const items = await readItems(files[0]);
    const { station } = items.find(({ kind }) => kind === 'station');
    const encoder = role === 'inner' ? new UbxEncoder() : new Rtcm3Encoder();
    const parts = epochsIn(items).map((epoch) => [encoder.epoch(epoch)]);
    stations[id] = { role, xyz: markerEcefM, files: [join(folder, id)] };
    if (role === 'inner') {
      stations[id].antennaOffset = station.antennaOffsetEnuM;
    } else {
      // RTCM's first epoch is known to be whole only at the second, so the fiducials run one ahead.
      const opening = [encoder.station(station), ...ephemerides.map((each) => encoder.ephemeris(each))];
      parts.splice(0, 2, [...opening, ...parts[0], ...parts[1]]);
    }
    steps.set(id, parts);
    writeFileSync(join(folder, id), Buffer.concat(parts.flat()));
  }
  return { stations, steps, path: writeYaml(folder, 'network.yaml', { name: 'live', stations }) };
}

needs(test, 'data')('paris runs live with its fiducials from NTRIP, within 1 mm of process', async () => {
  const { stations, steps, path } = await parisStreams();
  const runs = await Promise.all([path, realNetwork('paris')].map((config) => runProcess(config)));
  const [rows, rinexRows] = runs.map((run) => run.rows('MLVL.csv'));
  const live = await startLive(stations, 'MLVL');
  try {
    for (const index of rows.keys()) {
      for (const [id, parts] of steps) if (parts[index]) live.send(id, ...parts[index]);
      if (index % 10 === 0) await until(`solution ${index}`, async () => (await live.series()).length > index);
    }
    await until('the stored series', async () => assertAgrees(await live.series(), rows));
    // The first epochs may come after their deadline, while the site starts.
    await until('the last live solution', () => live.latest() === rows.at(-1).gps_time);
    assertAgrees(live.published.slice(-90), rows.slice(-90));

    // MSM7 rounds the RINEX values. That moves float positions, which rest on the ranges, by millimetres.
    const series = await live.series();
    const missesM = missesOf(series, rinexRows).filter((_, index) => rinexRows[index].status === 'fixed');
    assert.ok(missesM.length > 90, `${missesM.length} fixed epochs`);
    assert.ok(Math.max(...missesM) < 0.001, `off the RINEX result by ${Math.max(...missesM)} m`);
  } finally {
    await live.stop();
  }
});

test('fiducials that come every 30 s, and late, correct an inner station at 1 Hz as they do in process', async () => {
  const LAG_S = 5;
  const simulated = new SimulatedNetwork({ seed: 3, systems: 'GE', intervalS: 1, durationS: 400 });
  const all = [...simulated.epochs()];
  const folder = scratch();
  const stations = {};
  const parts = new Map();
  for (const { id, role, markerEcefM } of simulated.network.stations.filter(({ id }) => id !== 'HKLT')) {
    const encoder = role === 'inner' ? new UbxEncoder() : new Rtcm3Encoder();
    const sent = all.map(({ gpsMs, ephemerides, stations: heard }) => [
      ...ephemerides.map((each) => encoder.ephemeris(each)),
      ...(role === 'inner' || gpsMs % 30_000 === 0 ? [encoder.epoch(heard.get(id))] : []),
    ]);
    parts.set(id, sent);
    stations[id] = { role, xyz: markerEcefM, files: [join(folder, id)] };
    writeFileSync(join(folder, id), Buffer.concat(sent.flat()));
  }
  const rows = (await runProcess(writeYaml(folder, 'network.yaml', { name: 'live', stations }))).rows('HKKT.csv');
  assert.is(rows.length, all.length);
  assert.ok(rows.slice(-120).every(({ status, correction }) => status === 'fixed' && correction === 'full'));

  const live = await startLive(stations, 'HKKT');
  try {
    for (let second = 0; second < all.length + LAG_S; second++) {
      for (const [id, sent] of parts) {
        const due = sent[id === 'HKKT' ? second : second - LAG_S];
        if (due?.length) live.send(id, ...due);
      }
      if (second % 30 === LAG_S - 1) await until(`second ${second}`, async () => (await live.stored()) > second);
    }
    await until('the stored series', async () => assertAgrees(await live.series(), rows));
    await until('the last live solution', () => live.latest() === rows.at(-1).gps_time);
    const last = live.published.slice(-120);
    assert.equal(
      last.map(({ status, correction }) => `${status} ${correction}`),
      new Array(120).fill('fixed full'),
    );
  } finally {
    await live.stop();
  }
});

test.run();
