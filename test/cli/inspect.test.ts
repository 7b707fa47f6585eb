import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { summaryText } from '../../src/cli/inspect/text.js';
import { scanRecording } from '../../src/files/recordings/scan.js';
import { summarise } from '../../src/files/recordings/summary.js';
import { Rtcm3Encoder } from '../../src/formats/rtcm3/encoder.js';
import { runCli, scratch } from '../support/cli.js';
import { needs, sharedData } from '../support/needs.js';
import { decode, header2, plain2, records, TYPES } from '../support/rinex.js';

function saved(content) {
  const path = join(scratch(), 'station.dat');
  writeFileSync(path, content);
  return path;
}

const LIST = records(22).toSpliced(10, 4);

test('--json gives the format, epochs, gaps and signals', async () => {
  const { code, stdout } = await runCli(['inspect', saved(plain2(LIST)), '--json']);
  const summary = JSON.parse(stdout);
  assert.equal([code, summary.format, summary.epochs, summary.intervalSeconds], [0, 'rinex', 18, 30]);
  const longest = [{ from: '2021-01-01T00:04:30', to: '2021-01-01T00:07:00', seconds: 150 }];
  assert.equal(summary.gaps, { count: 1, missingEpochs: 4, longest });
  const gps = LIST.flatMap(({ rows }, index) =>
    rows.filter(({ id }) => id[0] === 'G').map((row) => ({ ...row, index })),
  );
  assert.equal(summary.signals[0], {
    system: 'G',
    code: '1C',
    satellites: 12,
    measurements: gps.length,
    phases: gps.length,
    slips: gps.filter(({ slip, index }) => slip && index > 0).length,
    halfCycles: 0,
    meanCn0DbHz: 45.3,
  });
});

test('a cut file is summarised up to the cut, and then exits 2 with the cause', async () => {
  const { code, stdout, stderr } = await runCli(['inspect', saved(plain2(LIST).slice(0, -500))]);
  assert.is(code, 2);
  assert.match(stdout, /epochs +17, every 30 s/);
  assert.match(stderr, /^groundwatch: .*station.dat: the file is truncated: .* after the epoch 2021-01-01T00:10:00/);
});

test("a file's text cannot steer the terminal", async () => {
  const scan = await scanRecording(saved(plain2(LIST, header2(TYPES, '', { marker: 'A\x1b[2JB' }))));
  assert.match(summaryText(summarise(scan)), /station +A \[2JB\n/);
});

test('RTCM 3 with no date is counted all the same, and asks for one', async () => {
  const encoder = new Rtcm3Encoder();
  const path = saved(Buffer.concat(decode(plain2(LIST), { systems: 'G' }).epochs.map((epoch) => encoder.epoch(epoch))));
  const { epochs, firstGpsTime, notes } = summarise(await scanRecording(path));
  assert.equal([epochs, firstGpsTime], [18, null]);
  assert.match(notes[0], /no date.*--date/);
  const { stdout } = await runCli(['inspect', path, '--json', '--date', '2021-01-02']);
  assert.is(JSON.parse(stdout).firstGpsTime, '2021-01-01T00:00:00');
});

needs(test, 'data')('a real capture is placed by its code, and its losses are shown', async () => {
  const summary = summarise(await scanRecording(sharedData('networks', 'galway', 'base-20181004-1236.ubx.gz')));
  assert.equal([summary.format, summary.epochs, summary.station.positionFrom], ['ubx', 321, 'code']);
  assert.equal(
    summary.station.llh.slice(0, 2).map((degrees) => degrees.toFixed(3)),
    ['53.280', '-9.058'],
  );
  assert.match(summaryText(summary), /left out +damaged frames \d+/);
});

test.run();
