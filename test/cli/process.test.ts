import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parse } from 'yaml';
import { norm, subtract } from '../../src/gnss/frames.js';
import { HONG_KONG, stationAt } from '../../src/sim/layouts.js';
import { step } from '../../src/sim/motion.js';
import { L2_BANDS } from '../../src/sim/signals.js';
import { cliArguments, runCli, scratch, start } from '../support/cli.js';
import { needs } from '../support/needs.js';
import { editedConfig, runProcess, simulatedFolder, withFiles } from '../support/networks.js';

const COLUMNS = 'gps_time,east_m,north_m,up_m,sd_east_m,sd_north_m,sd_up_m,status,correction,satellites';

const { folder, config, simulated } = await simulatedFolder({
  systems: 'GE',
  durationS: 4200,
  overrides: { HKKT: { secondBands: L2_BANDS } },
  motion: { HKLT: step(3600, [0.08, 0, 0]) },
});
const rule = 'alarms:\n  - { name: step, displacement: { horizontalMm: 20 } }\n';
const run = await runProcess(editedConfig(config, (text) => text + rule));

test('process writes every result, and a table on stdout', () => {
  assert.is(run.code, 0);
  // Table 3's weights for HKLT sum to more than 1.
  assert.match(run.stderr, /^warning: HKLT lies outside .*\n$/);
  const filesOf = (ids, ends) => ids.flatMap((id) => ends.map((end) => `${id}.${end}`));
  const series = [
    ...filesOf(['HKKT', 'HKLT'], ['csv', 'daily.csv', 'final.csv', 'hourly.csv', 'pos']),
    ...filesOf(['HKFN', 'HKKY', 'HKSL'], ['daily.csv', 'hourly.csv']),
  ].sort();
  assert.equal(readdirSync(run.out).sort(), [
    ...series,
    'alarms.csv',
    'corrections.csv',
    'report.html',
    'summary.json',
  ]);
  for (const name of series.filter((each) => each.endsWith('csv'))) assert.ok(run.text(name).startsWith(COLUMNS));
  assert.match(run.stdout, /^HKKT +17\.\d+ +140 /m);
});

test('a step shows in the epochs, in the hours and as one alarm', () => {
  const epochs = run.rows('HKLT.csv');
  assert.equal([epochs.length, epochs[1].gps_time], [140, '2024-10-11T00:00:30']);
  assert.ok(Math.abs(epochs[120].east_m - epochs[119].east_m - 0.08) < 0.015);
  const hours = run.rows('HKLT.hourly.csv');
  assert.equal(
    hours.map(({ gps_time, status }) => `${gps_time} ${status}`),
    ['2024-10-11T00:00:00 fixed', '2024-10-11T01:00:00 fixed'],
  );
  assert.ok(Math.abs(hours[1].east_m - hours[0].east_m - 0.08) < 0.008);
  assert.match(
    run.text('alarms.csv'),
    /^gps_time,station,rule,state.*\n2024-10-11T01:0[0-2]:.0,HKLT,step,raised,.*\n$/,
  );
  assert.match(run.stdout, /^Alarms were raised at HKLT\.$/m);
});

test("the summary holds the paper's Table 3, and a Table 2 that corrections.csv bears out", () => {
  const { alpha, corrections } = run.summary();
  assert.equal(
    [alpha.HKKT.HKFN, alpha.HKKT.HKSL, alpha.HKLT.HKFN, alpha.HKLT.HKSL],
    [0.627043, 0.327184, 0.351097, 0.68366],
  );
  assert.equal(
    corrections.map(({ from, to, kind }) => `${from}-${to} ${kind}`),
    ['HKKY-HKFN fiducial', 'HKKY-HKSL fiducial', 'HKKY-HKKT direct', 'HKKY-HKKT alpha', 'HKKY-HKLT alpha'],
  );
  const rows = run.rows('corrections.csv').filter(({ status }) => status === 'fixed');
  for (const { to, kind, meanM, maxM, doubleDifferences } of corrections) {
    const valuesM = rows.filter((row) => row.to === to && row.kind === kind).map((row) => Number(row.correction_m));
    assert.is(valuesM.length, doubleDifferences);
    assert.ok(Math.abs(Math.max(...valuesM) - maxM) < 1e-4);
    assert.ok(Math.abs(valuesM.reduce((sum, valueM) => sum + valueM) / valuesM.length - meanM) < 1e-4);
  }
  assert.ok(corrections[2].rmsAgainstAlphaM < corrections[2].sdM);
});

test('--no-corrections and --systems reach the solver', async () => {
  const bare = await runProcess(config, '--no-corrections', '--systems', 'g');
  assert.equal([...new Set(bare.rows('HKKT.csv').map(({ correction }) => correction))], ['none']);
  assert.ok(Number(bare.rows('HKKT.csv')[60].satellites) < Number(run.rows('HKKT.csv')[60].satellites));
  assert.is(bare.summary().correctionsApplied, false);
  const wrong = await runProcess(config, '--systems', 'GR');
  assert.is(wrong.code, 2);
  assert.match(wrong.stderr, /G \(GPS\)/);
});

test('a station outside the triangle, and a thin triangle, are warned of', async () => {
  const stations = [...HONG_KONG.slice(0, 2), stationAt('THIN', 'fiducial', 22.39, 114.12, 50), HONG_KONG[4]];
  const { code, stderr, summary } = await runProcess((await simulatedFolder({ stations, durationS: 300 })).config);
  assert.is(code, 0);
  for (const text of [stderr, summary().warnings.join('\n')]) assert.match(text, /too thin[\s\S]*HKLT lies outside/);
});

test('a truncated file is solved as far as it goes, and then fails the command', async () => {
  const bytes = readFileSync(join(folder, 'HKLT.obs'));
  const cut = join(scratch(), 'cut.obs');
  writeFileSync(cut, bytes.subarray(0, bytes.length >> 1));
  const { code, stderr, rows, summary } = await runProcess(editedConfig(config, withFiles('HKLT', cut)));
  assert.is(code, 2);
  assert.match(stderr, /\ngroundwatch: .*cut\.obs: .*truncated.*\n$/);
  assert.match(summary().warnings.join(), /truncated/);
  assert.ok(rows('HKLT.csv').length > 60 && rows('HKKT.csv').length === 140);
});

test('a station that cannot be surveyed fails the command, and costs the others nothing', async () => {
  const other = await simulatedFolder({ durationS: 60, startMs: simulated.startMs - 86_400_000 });
  const edit = (text) =>
    withFiles('HKLT', join(other.folder, 'HKLT.obs'))(text).replace(/(HKLT.*)xyz: \[.*?\], /, '$1');
  const { code, stderr, rows } = await runProcess(editedConfig(config, edit));
  assert.equal([code, rows('HKKT.csv').length], [2, 140]);
  assert.match(stderr, /files of HKLT .* do not overlap in time.*\n.*no position for HKLT/);
});

test("a run that fails says why, with no stack trace, and leaves the last one's results alone", async () => {
  const stale = await simulatedFolder({ durationS: 60, startMs: simulated.startMs - 86_400_000 * 3 });
  const contents = () => readdirSync(run.out).map((name) => [name, run.text(name)]);
  const before = contents();
  for (const [edit, message] of [
    [(text) => text.replace(/^navigation.*/m, `navigation: ${stale.folder}/broadcast.nav`), /no ephemerides/],
    [(text) => text.replace('stations', 'statoins'), /line \d+: statoins: unknown key; did you mean "stations"/],
    [(text) => text.replaceAll('inner', 'fiducial'), /no station to watch/],
  ]) {
    const { code, stdout, stderr } = await runCli(['process', editedConfig(config, edit), '--out', run.out]);
    assert.equal([code, stdout], [2, '']);
    assert.match(stderr, message);
    assert.not.match(stderr, /\n +at /);
  }
  assert.equal(contents(), before);
  const blocked = await runCli(['process', config, '--out', join(config, 'out')]);
  assert.equal([blocked.code, /cannot write/.test(blocked.stderr)], [2, true]);
});

test('survey prints positions that a configuration takes, and process keeps the same ones', async () => {
  const rough = editedConfig(config, (text) => text.replace(/(HKKT.*)xyz: \[.*?\], /, '$1'));
  const [surveyed, processed] = await Promise.all([runCli(['survey', rough]), runProcess(rough)]);
  const { xyz } = parse(surveyed.stdout).stations.HKKT;
  assert.ok(norm(subtract(xyz, HONG_KONG[3].markerEcefM)) < 0.03, surveyed.stdout);
  const kept = processed.summary().stations.filter(({ survey }) => survey);
  assert.equal([kept.length, kept[0].id], [1, 'HKKT']);
  assert.ok(norm(subtract(kept[0].xyz, xyz)) < 1e-4);
  const checked = await runCli(['survey', config, '--all']);
  assert.match(checked.stdout, /0\.0\d\d m from the configured one\n {2}HKKT/);
});

needs(test, 'script')('a terminal is shown progress', async () => {
  const out = join(scratch(), 'out');
  const command = [process.execPath, ...cliArguments, 'process', config, '--out', out].map((word) => `'${word}'`);
  const { stdout } = await start('script', ['-qec', command.join(' '), '/dev/null']).exited;
  assert.match(stdout, /solving 2024-10-11T00:00:00 GPS/);
  assert.ok(existsSync(join(out, 'report.html')));
});

test.run();
