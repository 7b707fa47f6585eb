import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Bursts } from '../../../src/site/uplink/bursts.ts';
import { startCli, until } from '../../support/cli.ts';
import { START_MS, span, startBroker, startHub, startLink, ubxOf, writeSite } from '../rig.ts';

/** The seconds at which a site with a period of ten minutes connects and hangs up, in twenty minutes. */
function timetable({ owed = () => 0, progressAtS = () => 0, isNeeded = () => false, gpsMs = START_MS + 100_000 }) {
  const events = [];
  let second = 0;
  const link = {
    connect: () => events.push(`up ${second}`),
    hangUp: () => events.push(`down ${second}`),
    owed: () => owed(second),
    progressAtMs: () => 1000 * progressAtS(second),
  };
  const bursts = new Bursts(600_000, link, 0);
  for (second = 1; second < 1200; second++)
    bursts.tick(1000 * second, gpsMs ? gpsMs + 1000 * second : undefined, isNeeded(second));
  return events.join(', ');
}

test('bursts fall just after round GPS times, whatever the date, and go on without a receiver', () => {
  assert.is(timetable({}), 'down 1, up 502, down 503, up 1102, down 1103');
  assert.is(timetable({ gpsMs: START_MS + 100_000 + 7168 * 86_400_000 }), timetable({}));
  assert.is(timetable({ gpsMs: null }), 'down 1, up 601, down 602');
});

test('a burst lasts while backlog gets through or a command needs it, and is given up when nothing answers', () => {
  const draining = { owed: (second) => Math.max(0, 400 - second), progressAtS: (second) => second };
  assert.match(timetable(draining), /^down 400, up 502/);
  assert.match(timetable({ isNeeded: (second) => second < 700 }), /^down 700, up 1102/);
  assert.match(timetable({ owed: () => undefined }), /^down 90, up 502, down 592, up 1102/);
});

test('a site in bursts hangs up without a last will, tells its period, stays ok, and delivers everything', async () => {
  const broker = await startBroker();
  const [hub, link] = [await startHub(broker), await startLink(broker)];
  const site = startCli(['site', writeSite(link.url, { port: '-' }, { burstMinutes: 0.1 })], { stdio: 'pipe' });
  let second = 0;
  await until('the first report', () => hub.health);
  // Long enough for a burst to end, were it not waiting for the receiver.
  await sleep(2000);
  const timer = setInterval(() => site.child.stdin.write(ubxOf([second++])), 1000);
  try {
    await until('a good report', () => hub.health.state === 'ok');
    assert.is(link.connections, 1);
    const [since, { connections }] = [hub.reports.length - 1, link];
    await until('two more bursts, and a sleep', () => link.connections >= connections + 2 && link.open === 0);
    const reports = hub.reports.slice(since);
    assert.equal([...new Set(reports.map(({ state, burstS }) => `${state} ${burstS}`))], ['ok 6']);
    assert.ok(hub.store.records.some(({ live }) => !live));
    clearInterval(timer);
    site.child.stdin.end();
    assert.is((await site.exited).code, 0);
    assert.equal([hub.store.seconds, hub.store.repeated], [span(0, second), 0]);
  } finally {
    clearInterval(timer);
    await Promise.all([site.stop(), hub.close()]);
    for (const each of [link, broker]) each.close();
  }
});

test.run();
