import { createPrivateKey } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { MS_PER_DAY, MS_PER_HOUR } from '../../../src/gnss/time.js';
import { commandTopic, reportTopic } from '../../../src/link/commands.js';
import { nowGpsMs } from '../../../src/link/operator/session.js';
import { generatePrivateKey, publicKeyOf, seal } from '../../../src/link/signatures.js';
import { Ledger } from '../../../src/site/maintenance/ledger.js';
import { Settings } from '../../../src/site/maintenance/settings.js';
import { Slots } from '../../../src/site/maintenance/slots.js';
import { TimeBounds } from '../../../src/site/maintenance/time-bounds.js';
import { scratch, until } from '../../support/cli.js';
import { onBench, PASSWORD, SITE } from './workbench.js';

const reset = (start) => ({ kind: 'reset', start });
const expired = () => ({ issuedGpsMs: nowGpsMs() - MS_PER_DAY, expiresGpsMs: nowGpsMs() - MS_PER_HOUR });

test(
  'commands wait for an offline site and run in order, but for one taken back and one that has expired',
  onBench(async (bench) => {
    const tickets = [];
    for (const start of ['cold', 'hot', 'warm']) {
      tickets.push(await bench.send(reset(start)));
      await until('the next millisecond', () => nowGpsMs() > tickets.at(-1).command.issuedGpsMs);
    }
    await bench.session.clear(tickets[1]);
    const late = bench.post(expired());
    await bench.start();
    assert.is((await bench.outcome(tickets[2])).state, 'done');
    assert.is((await late).state, 'expired');
    assert.equal(bench.calls, ['cold', 'warm']);
  }),
);

test(
  'a retained and duplicated reboot runs once, across restarts',
  onBench(async (bench) => {
    await bench.start();
    const ticket = await bench.send({ kind: 'reboot' });
    await until('the reboot', () => bench.calls.length > 0);
    bench.bootId = 'second';
    await bench.start();
    assert.is((await bench.outcome(ticket)).message, 'rebooted');
    await bench.start();
    assert.is((await bench.post(ticket.command)).message, 'rebooted');
    assert.equal(bench.calls, ['reboot']);

    const ledger = join(bench.folder, 'data/commands.json');
    writeFileSync(ledger, readFileSync(ledger, 'utf8').replace(ticket.id, `x${ticket.id.slice(1)}`));
    await bench.start();
    assert.is((await bench.post(ticket.command)).message, 'rebooted');
    assert.match(bench.notices.problems[0], 'ledger of commands was damaged on the card, and has been restored');

    for (const path of [ledger, `${ledger}.spare`]) writeFileSync(path, '{"v":1,"entr');
    // As if the process had started just now.
    bench.receiverGpsMs = () => nowGpsMs() + performance.now();
    bench.otherClocksGpsMs = () => [bench.receiverGpsMs()];
    await bench.start();
    assert.match((await bench.post(ticket.command)).message, /may have run/);
    assert.equal(bench.calls, ['reboot']);
  }),
);

test(
  'a waiting command that is taken back while the link is down does not run',
  onBench(async (bench) => {
    bench.receiverGpsMs = () => undefined;
    const { client } = await bench.start();
    // With the session closed, nobody vouches for the time.
    await bench.session.close();
    await bench.raw.subscribeAsync(reportTopic(SITE, 'withdrawn'));
    const leave = (id, start) => {
      const command = { id, issuedGpsMs: nowGpsMs(), expiresGpsMs: nowGpsMs() + MS_PER_DAY, action: reset(start) };
      return bench.raw.publishAsync(commandTopic(SITE, id), seal(JSON.stringify(command), SITE, bench.key), {
        qos: 1,
        retain: true,
      });
    };
    await leave('withdrawn', 'cold');
    await until('the site to hold it', () => bench.raw.heard.length > 0);
    await client.endAsync(true);
    await bench.raw.publishAsync(commandTopic(SITE, 'withdrawn'), '', { qos: 1, retain: true });
    await leave('standing', 'warm');
    bench.receiverGpsMs = nowGpsMs;
    client.reconnect();
    await until('the later command', () => bench.calls.includes('warm'));
    assert.equal(bench.calls, ['warm']);
  }),
);

test(
  'a reboot that did not happen is not called done',
  onBench(async (bench) => {
    await bench.start();
    const ticket = await bench.send({ kind: 'reboot' });
    await until('the request', () => bench.calls.length > 0);
    await bench.start();
    assert.match((await bench.outcome(ticket)).message, /did not reboot/);
  }),
);

test(
  "only an operator's signature, for this site and this id, runs anything; a flood gets few answers",
  onBench(async (bench) => {
    await bench.start();
    const stranger = createPrivateKey(generatePrivateKey());
    const cases = [
      [(body) => body, /not signed/],
      [() => '\u00ff{', /not JSON/],
      [() => 'x'.repeat(100_000), /larger than/],
      [(body) => seal(body, SITE, stranger), /not among/],
      [(body) => seal(body, { ...SITE, station: 'BASE' }, bench.key), /another site/],
      [(body) => seal(body, SITE, bench.key).replace('hot', 'cold'), /signature is wrong/],
      [(body) => seal(body.replace(/"id":"/, '$&0'), SITE, bench.key), /another id/],
      [(body) => seal(body.replace('reset', 'shell'), SITE, bench.key), /does not understand action.kind/],
      [(body) => seal(body, SITE, bench.key).replace('"v":1', '"v":2'), /format 2/],
    ];
    for (const [wrap, reason] of cases) {
      const report = await bench.post({}, wrap);
      assert.is(report.state, 'refused');
      assert.match(report.message, reason);
    }
    for (let count = 0; count < 300; count++) bench.raw.publish(commandTopic(SITE, `rubbish0${count}`), 'x');
    assert.is((await bench.post({ action: reset('warm') })).state, 'done');
    assert.ok([...bench.session.tickets.values()].filter(({ report }) => report?.state === 'refused').length <= 20);
    assert.equal(bench.calls, ['warm']);
  }),
);

test(
  'whatever date the receiver gives, an expired command does not run and a fresh one does',
  onBench(async (bench) => {
    // Two hours back lies within the life of the expired command.
    const errorsMs = [undefined, -1024 * 7 * MS_PER_DAY, -2 * MS_PER_HOUR, 2 * MS_PER_HOUR, 1024 * 7 * MS_PER_DAY];
    for (const errorMs of errorsMs) {
      bench.receiverGpsMs = () => errorMs && nowGpsMs() + errorMs;
      await bench.start();
      assert.is((await bench.post(expired())).state, 'expired');
      assert.is((await bench.run(reset('cold'))).state, 'done');
    }
    assert.equal(bench.calls, Array(errorsMs.length).fill('cold'));
  }),
);

test('the receiver is believed only while another clock agrees with it', () => {
  const now = (...others) => new TimeBounds({ receiverGpsMs: () => 1e12, otherClocksGpsMs: () => others }).now(0);
  assert.equal(now(0, 1e12 + 5000), { earliest: 1e12, latest: 1e12 });
  for (const others of [[], [0], [1e12 + MS_PER_HOUR]]) assert.is(now(...others).latest, Infinity);
});

test(
  'a ledger that a receiver has dated years ahead shuts nobody out',
  onBench(async (bench) => {
    mkdirSync(join(bench.folder, 'data'));
    const contents = { v: 1, forgottenGpsMs: nowGpsMs() + 7000 * MS_PER_DAY, entries: [] };
    writeFileSync(join(bench.folder, 'data/commands.json'), JSON.stringify(contents));
    await bench.start();
    assert.is((await bench.run(reset('hot'))).state, 'done');
  }),
);

test('a proof of the time that was held up, or made for another challenge, cannot revive a command', () => {
  let monotonicMs = 0;
  const time = new TimeBounds({ receiverGpsMs: () => undefined, otherClocksGpsMs: () => [] }, () => monotonicMs);
  const challenge = time.challenge();
  time.accept({ challenge: 'another', gpsMs: 5000 });
  assert.equal(time.now(0), { earliest: -Infinity, latest: Infinity });
  monotonicMs = MS_PER_DAY;
  time.accept({ challenge, gpsMs: 5000 });
  time.accept({ challenge, gpsMs: 1 });
  assert.equal(time.now(0), { earliest: 5000, latest: 5000 + MS_PER_DAY });
  monotonicMs += MS_PER_HOUR;
  assert.is(time.now(0).earliest, -Infinity, "an operator's wrong clock must not hold for ever");
});

test('the ledger stays small, and refuses what it has forgotten', () => {
  const path = join(scratch(), 'commands.json');
  const ledger = new Ledger(path, assert.unreachable);
  const command = (at) => ({ id: `id${at}`, issuedGpsMs: at, action: reset('hot') });
  for (let at = 1; at <= 500; at++) ledger.add({ command: command(at), report: { state: 'done', message: '' } }, 1000);
  ledger.trySave();
  const again = new Ledger(path, assert.unreachable);
  assert.is(JSON.parse(readFileSync(path, 'utf8')).entries.length, 100);
  for (let at = 1; at <= 500; at++) assert.ok(again.find(`id${at}`) || again.mayHaveForgotten(command(at), 0, 1000));
  assert.not.ok(again.mayHaveForgotten(command(501), 0, 1000));
});

test(
  'a site that cannot write its ledger changes nothing, and still shows its log',
  onBench(async (bench) => {
    mkdirSync(join(bench.folder, 'data/commands.json.new'), { recursive: true });
    const { log } = await bench.start();
    assert.match((await bench.run({ kind: 'reboot' })).message, /not run, since the site cannot write/);
    for (let line = 0; line < 200; line++) log.info(`${line} ${'é'.repeat(900)}`);
    const { output } = await bench.run({ kind: 'logs', lines: 200 });
    assert.ok(Buffer.byteLength(output) < 30_000 && output.includes('] 199 é'));
    assert.equal(bench.calls, []);
  }),
);

test(
  'passwords reach neither a reply nor the log',
  onBench(async (bench) => {
    const { log } = await bench.start();
    log.warn(`cannot log in with ${PASSWORD} at mqtt://u:other-horse@hub`);
    const logs = await bench.run({ kind: 'logs', lines: 5 });
    assert.match(logs.output, 'with (hidden) at mqtt://u:(hidden)@hub');
    const changes = { 'broker.Password': 'new-horse', 'broker.url': 'mqtt://u:url-horse@127.0.0.1:1' };
    const ticket = await bench.send({ kind: 'config-set', changes });
    await until('the restart', () => bench.calls.includes('restart'));
    renameSync(join(bench.state, 'next'), join(bench.state, 'current'));
    await bench.start();
    const settings = await bench.run({ kind: 'config-get' });
    assert.match(settings.output, 'broker.password=(hidden)  # set from afar');
    assert.not.match(JSON.stringify([logs, settings, ticket.report, bench.logged]), 'horse');
  }),
);

test(
  'settings are checked before a restart, and cannot rename the site or lock the operator out',
  onBench(async (bench) => {
    const settings = new Settings(bench.path, undefined);
    const mine = publicKeyOf(bench.key);
    const other = publicKeyOf(createPrivateKey(generatePrivateKey()));
    const refused = [
      [{ 'receiver.intervalSecond': '5' }, /^receiver.intervalSecond: unknown key; did you mean "intervalSeconds"/],
      [{ 'receiver.intervalSeconds': '7' }, /divide an hour/],
      [{ STATION: 'BASE' }, /station can be changed only/],
      [{ data_dir: '/tmp' }, /dataDir can be changed only/],
      [{ 'maintenance.operatorKeys': `[${other}]` }, /lock you out/],
      [{ 'receiver.port': null }, /has not been set/],
    ];
    for (const [changes, reason] of refused) assert.throws(() => settings.changed(changes, mine), reason);
    const changes = {
      'receiver.interval_seconds': '0,5',
      'broker.password': '0759 # null',
      'maintenance.operatorKeys': `[${mine}, ${other}]`,
    };
    const changed = new Settings(bench.path, settings.changed(changes, mine));
    const { receiver, broker, maintenance } = changed.config;
    assert.equal(
      [receiver.intervalSeconds, broker.password, maintenance.operatorKeys],
      [0.5, '0759 # null', [mine, other]],
    );
    const undone = new Settings(bench.path, changed.changed({ 'Receiver.intervalSeconds': null }, mine));
    assert.is(undone.config.receiver.intervalSeconds, 1);

    await bench.start();
    assert.is((await bench.run({ kind: 'config-set', changes: { station: 'BASE' } })).state, 'failed');
    assert.not.ok(existsSync(join(bench.state, 'next')) || bench.calls.length > 0);
  }),
);

test(
  'settings from afar that are past mending give way to site.yaml, but fail a trial',
  onBench(async (bench) => {
    for (const slot of ['current', 'trial']) mkdirSync(join(bench.state, slot), { recursive: true });
    for (const text of ['', '\0\0\0', '{"v":1}', '{"v":1,"overlay":[["keyOfALaterVersion","1"]]}']) {
      for (const slot of ['current', 'trial']) writeFileSync(join(bench.state, slot, 'settings.json'), text);
      assert.instance(await bench.start({ GROUNDWATCH_SLOT: 'trial' }).catch((error) => error), Error);
      await bench.start();
      assert.match(bench.notices.problems[0], 'so the site runs on site.yaml alone');
    }
    await bench.send({ kind: 'config-set', changes: { burstMinutes: '15' } });
    await until('the restart', () => bench.calls.includes('restart'));
    const stored = readFileSync(join(bench.state, 'next/settings.json'), 'utf8');
    assert.is(new Settings(bench.path, stored).config.burstMinutes, 15);
  }),
);

test(
  'an edit of one character in site.yaml is taken for an edit, not for damage',
  onBench(async (bench) => {
    const load = () => Settings.load(bench.path, Slots.of({ GROUNDWATCH_STATE: bench.folder }), bench.notices);
    load();
    writeFileSync(bench.path, readFileSync(bench.path, 'utf8').replace('ROVR', 'ROVS'));
    assert.equal([load().config.station, bench.notices.problems], ['ROVS', []]);
  }),
);

test.run();
