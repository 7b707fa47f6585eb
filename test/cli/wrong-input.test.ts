import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { writeRinexObservations } from '../../src/files/rinex/write.js';
import { UbxEncoder } from '../../src/formats/ubx/encoder.js';
import { addSeconds } from '../../src/gnss/time.js';
import { stationAt } from '../../src/sim/layouts.js';
import { runCli, scratch } from '../support/cli.js';
import { editedConfig, itemsOf, simulatedFolder, withFiles } from '../support/networks.js';

const stations = [stationAt('BASE', 'fiducial', 46.5, 8.2, 900), stationAt('ROVR', 'inner', 46.501, 8.2, 910)];
const { folder, config } = await simulatedFolder({ stations, durationS: 600 });
const rover = await itemsOf(join(folder, 'ROVR.obs'), 'epoch');

test('an export loses only the stray epochs of a capture, and joins its split ones', async () => {
  const records = rover.flatMap(({ time, signals }, at) => {
    if (at === 5 || at === 6) return { time: addSeconds(time, 86_400), signals };
    return [signals.slice(0, 3), signals.slice(3)].map((some) => ({ time, signals: some }));
  });
  const cwd = scratch();
  const encoder = new UbxEncoder();
  writeFileSync(join(cwd, 'rovr.ubx'), Buffer.concat(records.map((epoch) => encoder.epoch(epoch))));
  const { code, stderr } = await runCli(['export', 'rovr.ubx', '--format', 'rinex', '--out', 'out'], { cwd });
  assert.is(code, 0, stderr);
  assert.match(stderr, /2 epochs, .* out of order/);
  const sizes = (epochs) => epochs.map(({ signals }) => signals.length);
  assert.equal(sizes(await itemsOf(join(cwd, 'out/rovr.obs'), 'epoch')), sizes(rover.toSpliced(5, 2)));
});

test('a survey that could use no phases fails, and names the station', async () => {
  const path = join(scratch(), 'codes.obs');
  const codes = rover.map(({ time, signals }) => ({
    time,
    signals: signals.map((signal) => ({ ...signal, phaseCycles: undefined })),
  }));
  await writeRinexObservations(path, codes, {});
  const edit = (text) => withFiles('ROVR', path)(text).replace(/(ROVR.*)xyz: \[.*?\], /, '$1');
  const { code, stdout, stderr } = await runCli(['survey', editedConfig(config, edit)]);
  assert.equal([code, stdout], [2, ''], stderr);
  assert.match(stderr, /the survey of ROVR found no usable phases[\s\S]*no station could be surveyed/);
});

test('a file none of whose records can be read is refused with the first damaged line', async () => {
  const path = join(scratch(), 'damaged.obs');
  const text = readFileSync(join(folder, 'ROVR.obs'), 'utf8');
  writeFileSync(path, text.replace(/^>/gm, '<'));
  const { code, stderr } = await runCli(['process', editedConfig(config, withFiles('ROVR', path)), '--out', scratch()]);
  assert.is(code, 2);
  assert.match(
    stderr,
    new RegExp(
      `ROVR has no observations.*line ${text.slice(0, text.indexOf('\n>')).split('\n').length + 1}: a damaged record`,
    ),
  );
});

test.run();
