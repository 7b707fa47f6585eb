import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { problemIn } from '../../../src/hub/notify/problems.js';
import { until } from '../../support/cli.js';
import { alarm, withNotifier, writeConfig } from './rig.js';
import { withServices } from './services.js';

/** Routes for programs show each notice by itself. */
const hooks = ({ url }, routes) =>
  Object.fromEntries(Object.entries(routes).map(([name, keys]) => [name, { webhook: `${url}/${name}`, ...keys }]));
const heard = ({ got }, name) =>
  got(name).map(
    ({ json }) => `${json.station} ${json.rule} ${json.reminder ?? (json.acknowledged ? 'seen' : json.state)}`,
  );
const hears = (services, name, line) => until(`${name} to hear ${line}`, () => heard(services, name).includes(line));
const SEEN = { acknowledged: { gpsMs: 0, by: 'Anna' } };

test('routes are chosen by level and station', () =>
  withServices((services) => {
    const routes = hooks(services, { all: {}, grave: { level: 'critical' }, rock: { stations: ['rock'] } });
    return withNotifier(writeConfig({ notify: { routes } }), async ({ tell }) => {
      tell(alarm('SLIP'), alarm('ROCK', { level: 'warning' }), alarm('ROCK', { rule: 'last' }));
      for (const name of Object.keys(routes)) await hears(services, name, 'ROCK last raised');
      assert.equal(
        Object.keys(routes).map((name) => heard(services, name).slice(0, -1)),
        [['SLIP step raised', 'ROCK step raised'], ['SLIP step raised'], ['ROCK step raised']],
      );
    });
  }));

test('reminders go on across a restart, then to the second list, and stop at an acknowledgement unless it doubles', () =>
  withServices(async (services) => {
    const routes = hooks(services, { duty: {}, chief: { escalation: true } });
    const notify = { routes, remindEvery: '0.2s', escalateAfter: '2s' };
    const path = writeConfig({ webhook: `${services.url}/old`, notify });
    const hub = { now: { SLIP: 45 } };
    await withNotifier(
      path,
      async ({ tell }) => {
        tell(alarm('SLIP'));
        await hears(services, 'duty', 'SLIP step unacknowledged');
      },
      { hub },
    );
    await withNotifier(
      path,
      async ({ tell }) => {
        await hears(services, 'chief', 'SLIP step escalated');
        const [[raised, reminder], [escalated]] = [services.got('duty'), services.got('chief')];
        assert.ok(escalated.json.reminder === 'escalated' && escalated.atMs - raised.atMs > 1000);
        assert.match(reminder.json.text, 'Now horizontal 45.0 ± 2.0 mm (limit 20 mm)');
        tell(alarm('SLIP', SEEN));
        await sleep(500);
        hub.now.SLIP = 63;
        await hears(services, 'chief', 'SLIP step doubled');
        hub.now.SLIP = 120;
        await sleep(100);
        tell(alarm('SLIP', { state: 'cleared' }));
        for (const name of ['duty', 'chief', 'old']) await hears(services, name, 'SLIP step cleared');
      },
      { hub },
    );
    const end = ['SLIP step seen', 'SLIP step doubled', 'SLIP step cleared'];
    assert.equal([heard(services, 'duty').slice(-3), heard(services, 'chief').slice(-3)], [end, end]);
    assert.equal([...new Set(heard(services, 'old'))], ['SLIP step raised', 'SLIP step seen', 'SLIP step cleared']);
  }));

test('a burst that goes on is held back, but not a graver alarm', () =>
  withServices((services) =>
    withNotifier(
      writeConfig({ notify: { routes: { slack: services.routes.slack } } }),
      async ({ tell }) => {
        for (let count = 1; count <= 5; count++) {
          tell(alarm(`S${count}`, { level: 'warning' }));
          await until('a message', () => services.got('slack').length === count);
        }
        tell(alarm('S6', { level: 'warning' }));
        await sleep(300);
        assert.is(services.got('slack').length, 5);
        tell(alarm('SLIP'));
        assert.match((await until('the digest', () => services.got('slack')[5])).read, /^CRITICAL[\s\S]*S6/);
      },
      { pace: { burstGapMs: 600_000 } },
    ),
  ));

test('a route that fails is a problem and a metric, is told through the others, and delivers once it is mended', () =>
  withServices((services) => {
    const routes = {
      slack: services.routes.slack,
      ...hooks(services, { chief: { escalation: true, level: 'critical' } }),
    };
    return withNotifier(writeConfig({ notify: { routes } }), async ({ tell, view }) => {
      services.answers.slack = [404, 'channel_not_found'];
      tell(alarm('SLIP'));
      await hears(services, 'chief', ' route raised');
      const { problems, metrics } = await view.status();
      assert.equal(problems, [
        'the route slack fails: it answered 404 (channel_not_found); messages that wait for it: 1',
      ]);
      assert.is(metrics.find(({ name, labels }) => name === 'route_failing' && labels.route === 'slack').value, 1);
      delete services.answers.slack;
      await hears(services, 'chief', ' route cleared');
      assert.equal([services.got('slack').length, (await view.status()).problems], [1, []]);
    });
  }));

test('the heartbeat stops while results are not live, or an alarm would reach nobody', () =>
  withServices((services) => {
    const routes = hooks(services, { all: {}, grave: { level: 'critical' } });
    const path = writeConfig({ notify: { routes }, heartbeat: { url: `${services.url}/beat`, every: '1s' } });
    return withNotifier(path, async ({ tell, hub, view }) => {
      const beats = () => services.got('beat').length;
      const goesOn = (from = beats()) => until('a heartbeat', () => beats() > from);
      const staysSilent = async () => {
        await sleep(200);
        const before = beats();
        await sleep(1200);
        assert.is(beats(), before);
      };
      const fails = async (name) => {
        services.answers[name] = [500, ''];
        tell(alarm('SLIP'));
        await until('the problem', async () => (await view.status()).problems.join().includes(`${name} fails`));
      };
      await goesOn();
      hub.live = false;
      await staysSilent();
      hub.live = true;
      await fails('grave');
      await goesOn();
      await fails('all');
      await staysSilent();
    });
  }));

test('a problem is told once when it has lasted, though its numbers change or the hub restarts, and so is its end', () =>
  withServices(async (services) => {
    const webhook = { url: `${services.url}/old`, alarmsOnly: true };
    const path = writeConfig({
      webhook,
      notify: { routes: hooks(services, { duty: {}, rock: { stations: 'ROCK' } }), problemsAfter: '0.3s' },
    });
    const hub = { problems: ['SLIP has had no fix for 9 min'] };
    await withNotifier(
      path,
      async ({ view }) => {
        await hears(services, 'duty', 'SLIP problem raised');
        await until('the queue', async () =>
          (await view.status()).metrics.every(({ name, value }) => !/waiting/.test(name) || !value),
        );
      },
      { hub },
    );
    hub.problems = ['SLIP has had no fix for 2 h'];
    await withNotifier(
      path,
      async () => {
        await sleep(500);
        hub.problems = [];
        await hears(services, 'duty', 'SLIP problem cleared');
      },
      { hub },
    );
    assert.equal(
      ['duty', 'rock', 'old'].map((name) => heard(services, name).length),
      [2, 0, 0],
    );
    const [one, other] = ['0759', '3040'].map((id) =>
      problemIn(`${id} is silent since 2024-10-11T01:00:30`, new Set(['0759', '3040']), 0),
    );
    assert.equal([one.key, other.stations], ['0759 is silent since #', ['3040']]);
  }));

test("health rules hold a site's report to its limits, and keep their state when it goes offline", () =>
  withServices((services) => {
    const limits = [
      { batteryBelowV: 11.8, level: 'critical' },
      { diskBelowMb: 500 },
      { jamming: 'critical' },
      { antenna: true },
      { underVoltage: true },
    ];
    const health = limits.map((rule) => ({ ...rule, after: 0 }));
    const path = writeConfig({ health, notify: { routes: hooks(services, { duty: {} }), problemsAfter: 0 } });
    return withNotifier(path, async ({ hub, view }) => {
      const well = { batteryV: 12.6, diskFreeMb: 900, jamming: 'warning', antenna: 'ok', underVoltage: false };
      hub.healths = {
        ROCK: well,
        SLIP: { batteryV: 11.6, diskFreeMb: 0, jamming: 'critical', antenna: 'short', underVoltage: true },
      };
      await hears(services, 'duty', 'SLIP underVoltage raised');
      assert.equal(
        heard(services, 'duty'),
        ['battery', 'disk', 'jamming', 'antenna', 'underVoltage'].map((rule) => `SLIP ${rule} raised`),
      );
      assert.is(services.got('duty')[0].json.level, 'critical');
      hub.healths.SLIP = { state: 'offline' };
      await sleep(100);
      assert.is((await view.status()).problems.length, 5);
      hub.healths.SLIP = { ...well, batteryV: 11.9 };
      await hears(services, 'duty', 'SLIP underVoltage cleared');
      assert.equal((await view.status()).problems, ['SLIP: its battery is at 11.9 V (limit 11.8 V)']);
      hub.healths.SLIP = well;
      await hears(services, 'duty', 'SLIP battery cleared');
    });
  }));

test('an action is told; a mute holds back alarms and problems across a restart, and what stands is told at its end', () =>
  withServices(async (services) => {
    const path = writeConfig({ notify: { routes: hooks(services, { duty: {} }), problemsAfter: 0 } });
    const hub = {};
    await withNotifier(
      path,
      ({ view }) => view.act({ kind: 'mute', station: 'SLIP', by: 'Anna', untilUnixMs: Date.now() + 600_000 }),
      { hub },
    );
    await withNotifier(
      path,
      async ({ tell, view }) => {
        hub.problems = ['SLIP has no fix'];
        tell(
          alarm('SLIP'),
          alarm('SLIP', { rule: 'brief' }),
          alarm('SLIP', { rule: 'brief', state: 'cleared' }),
          alarm('ROCK'),
        );
        await hears(services, 'duty', 'ROCK step raised');
        await sleep(100);
        assert.equal([...new Set(heard(services, 'duty'))], ['SLIP mute noted', 'ROCK step raised']);
        await view.act({ kind: 'mute', station: 'SLIP', by: 'Anna', untilUnixMs: Date.now() + 200 });
        await hears(services, 'duty', 'SLIP problem raised');
        assert.equal(heard(services, 'duty').slice(-3), ['SLIP mute noted', 'SLIP step raised', 'SLIP problem raised']);
        assert.match(services.got('duty')[0].json.message, /^Anna muted SLIP until 20.* \+0[12]:00$/);
      },
      { hub },
    );
  }));

test.run();
