import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError } from '../../src/errors.js';
import { Notices } from '../../src/hub/notify/notice.js';
import { lastPeriod, ReportMail } from '../../src/hub/notify/report-mail.js';
import { keepOrigins } from '../../src/hub/stored-monitor.js';
import { hubReport } from '../../src/web/hub-report.js';
import { reportMaker } from '../../src/web/report-job.js';
import { RULES, serveResults } from '../hub/http/rig.js';
import { withNotifier, writeConfig } from '../hub/notify/rig.js';
import { withServices } from '../hub/notify/services.js';
import { at, configWith, DAY, HOUR, results } from '../monitor/series.js';
import { runCli, scratch, until } from '../support/cli.js';
import { csvRows } from '../support/networks.js';

// SLIP gets an antenna 500 mm higher at hour 6, is silent from hour 12 to 18, and steps 40 mm east at hour 36.
const motion = (elapsedS) => [elapsedS >= 36 * HOUR ? 0.04 : 0, 0, elapsedS >= 6 * HOUR ? 0.5 : 0];
const change = (solution, elapsedS) => (elapsedS >= 12 * HOUR && elapsedS < 18 * HOUR ? undefined : solution);
const event = "events: [{ station: SLIP, time: 2024-10-11T06:00, offsetMm: [0, 0, 500], note: '<b>new mast</b>' }]";
const config = configWith(`${RULES}\n${event}\ntimeZone: +01:00`);
const makeReport = reportMaker(config, new AbortController().signal);
const hub = await serveResults(results(2 * DAY, { motion, change, intervalS: 60 }), { config, makeReport });
hub.view.act({ kind: 'unmute', station: 'ROCK', by: 'Anna' });
hub.keepRecords();
keepOrigins(hub.store, config.monitor);
test.after(() => hub.close());

const near = (actual, expected, tolerance) =>
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not near ${expected}`);

test("a running hub's report opens with what moved, what was not watched and what was applied; the tables follow in order", async () => {
  const out = join(scratch(), 'new', 'report.html');
  const { code, stdout } = await runCli(['report', config.path, '--out', out]);
  assert.is(code, 0);
  const [, size, bearing, height] = /^SLIP moved (\S+) mm towards (\d+)°, and (\S+) mm/.exec(stdout);
  near(size, 40, 5);
  near(bearing, 90, 8);
  near(height, 0, 12);
  for (const line of [
    'at 1 of 2 inner stations',
    'Alarms: quiet, step at SLIP',
    'part of the period: SLIP.',
    'taken out at SLIP',
  ])
    assert.match(stdout, line);
  const page = readFileSync(out, 'utf8');
  const parts = [
    'Verdict',
    'no data for 6 h (12.',
    ' +01:00 to 2024-10-11 1',
    '&#60;b&#62;new mast',
    'Anna ended the mute',
    'Appendix',
    ...[1, 2, 3, 4, 5].map((number) => `Table ${number}`),
  ];
  const places = parts.map((text) => page.indexOf(text));
  assert.ok(
    places.every((place, index) => place > (places[index - 1] ?? 0)),
    String(places),
  );
  assert.not.match(page, /<script|<link|src=|href=|url\(|NaN|undefined|Infinity/);
});

test('any period has its own verdict: a step in its last minutes counts, and still ground has not moved', () => {
  const verdict = (fromH, toH) =>
    hubReport(hub.store, config, { fromMs: at(fromH * HOUR), toMs: at(toH * HOUR) }).verdict.join(' ');
  assert.match(verdict(20, 36.1), /^SLIP moved (3[3-9]|4[0-7])/);
  for (const [fromH, toH] of [
    [0, 11],
    [1, 1.5],
    [18, 35],
    [19, 22],
    [37, 48],
  ])
    assert.match(verdict(fromH, toH), /^No movement beyond the noise at 2 of 2/);
  assert.match(verdict(37, 48), 'Alarms: step at SLIP');
  assert.match(verdict(13, 17), 'Nothing can be said of SLIP');
  assert.match(verdict(50, 60), 'Nothing can be said of SLIP, ROCK');
  assert.throws(() => verdict(-9, -1), /no results in that period; it holds 2024-10-11T00:00:00 to/);
});

test('the hub serves a report from a process of its own', async () => {
  assert.match(await (await fetch(`${hub.url}/report?from=2024-10-12`)).text(), 'SLIP moved');
  assert.is((await fetch(`${hub.url}/report?to=2020-01-01`)).status, 404);
});

test("a hub's exports count from the zero as its API does, from its data folder too, and lengths agree", async () => {
  const range = ['--span', 'hourly', '--from', '2024-10-12T20:00', '--to', '2024-10-12T21:00'];
  const exported = async (...args) => csvRows((await runCli(['export', ...args, ...range])).stdout);
  const [[row], [line]] = await Promise.all([
    exported(config.hub.dataDir, '--station', 'SLIP'),
    exported(config.path, '--length', 'SLIP,ROCK'),
  ]);
  const [[session], [length]] = await Promise.all(
    ['stations/SLIP/hourly', 'lengths/SLIP/ROCK'].map(
      async (route) => (await hub.get(`/api/${route}?from=2024-10-12T20:00`)).rows,
    ),
  );
  near(row.up_m, 0.5, 0.03);
  assert.equal([row.from_zero_east_m, row.from_zero_up_m, row.velocity_east_mm_day].map(Number), [
    session.fromZero.eastM,
    session.fromZero.upM,
    session.velocity.enuMmPerDay[0],
  ]);
  assert.equal([line.length_m, line.change_m, line.change_from_zero_m].map(Number), [
    length.currentLengthM,
    length.changeFromPositionsM,
    length.changeM,
  ]);
  near(length.changeM, 0.04, 0.012);
});

test('a day runs from 06:00 to 06:00 on local clocks, also when they change, and a week ends on Monday', () => {
  const period = (rhythm, now) =>
    Object.values(lastPeriod(rhythm, 'Europe/Vienna', Date.parse(now))).map((ms) =>
      new Date(ms).toISOString().slice(0, 13),
    );
  assert.equal(period('daily', '2025-03-30T04:00Z'), ['2025-03-29T05', '2025-03-30T04']);
  assert.equal(period('daily', '2025-03-30T03:59Z'), ['2025-03-28T05', '2025-03-29T05']);
  assert.equal(period('weekly', '2025-11-02T12:00Z'), ['2025-10-20T04', '2025-10-27T05']);
});

test('each report is made once across restarts; a new hub owes none, and a failure is a problem', async () => {
  const [folder, sent] = [scratch(), []];
  const run = async (day, make) => {
    const notices = new Notices({ name: 'hill', stations: [] });
    const mail = new ReportMail({ network: 'hill', zone: 'UTC', folder, notices, make }, assert.unreachable);
    await mail.sendIfDue('daily', Date.parse(`2025-03-0${day}T07:00Z`), ({ attachment }) => sent.push(attachment.name));
    return mail.problem;
  };
  const [made, refused] = [async () => ({ html: '', verdict: [] }), () => Promise.reject(new InputError('no results'))];
  const problems = [
    await run(1, refused),
    await run(2, made),
    await run(2, made),
    await run(3, refused),
    await run(3, made),
  ];
  assert.equal(
    [sent, problems.filter(Boolean)],
    [['hill-2025-03-02.html', 'hill-2025-03-03.html'], ['the daily report could not be made: no results']],
  );
});

test('the report is mailed with its verdict, to the routes that ask for it', () =>
  withServices(({ routes: { email, slack }, got }) =>
    withNotifier(
      writeConfig({ notify: { routes: { email: { ...email, report: 'weekly' }, slack } } }),
      async ({ notifier }) => {
        notifier.mailReports(async () => ({ html: '<p>the page</p>', verdict: ['SLIP moved.'] }));
        const { read } = await until('the mail', () => got('email')[0]);
        assert.match(read, /^hill: weekly report to [\s\S]*SLIP moved\.[\s\S]*filename=hill-[\d-]+\.html/);
        assert.ok(read.includes(btoa('<p>the page</p>')) && got('slack').length === 0);
      },
    ),
  ));

test.run();
