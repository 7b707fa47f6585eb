import { deepStrictEqual } from 'node:assert';
import { existsSync, readdirSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError } from '../../src/errors.js';
import { readRecording } from '../../src/files/recordings/recording.js';
import { MAX_FILE_BYTES } from '../../src/formats/compress/expand.js';
import { navigationHeader, navigationRecord } from '../../src/formats/rinex/navigation-writer.js';
import { Rtcm3Encoder } from '../../src/formats/rtcm3/encoder.js';
import { UbxEncoder } from '../../src/formats/ubx/encoder.js';
import { toGpsMs } from '../../src/gnss/time.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { scratch, until } from '../support/cli.js';
import { needs, sharedData } from '../support/needs.js';
import { compress, decode, hatanaka1, header2, labelled, plain2, read, records, TYPES, zip } from '../support/rinex.js';

const folder = scratch();
const TEXT = plain2(records(100));
const WHOLE = decode(TEXT);

/** The name says nothing of the format, and has a space and an accent. */
function saved(content) {
  const path = join(folder, 'relevé 1.dat');
  writeFileSync(path, content);
  return path;
}

test('every wrapping gives the plain file, and is named', async () => {
  const compact = Buffer.from(hatanaka1(records(100)));
  const half = TEXT.length >> 1;
  const wrappings = [
    [gzipSync(TEXT), 'gzip'],
    [Buffer.concat([gzipSync(TEXT.slice(0, half)), gzipSync(TEXT.slice(half)), Buffer.alloc(512)]), 'gzip'],
    [compress(Buffer.from(TEXT)), '.Z'],
    [compress(Buffer.from(TEXT), 10), '.Z'],
    [gzipSync(compress(compact)), 'Hatanaka 1.0, .Z, gzip'],
    [zip({ 'a.obs': TEXT }), 'zip'],
    [zip({ 'a.obs': TEXT }, { stored: true }), 'zip'],
    [zip({ 'a.crx.gz': gzipSync(compact) }), 'Hatanaka 1.0, zip'],
  ];
  for (const [bytes, name] of wrappings) {
    const { items, description, error } = await read(saved(bytes));
    assert.is(error, undefined, name);
    assert.is(description, `RINEX 2.11, ${name}`);
    deepStrictEqual(items, WHOLE.items);
  }
});

test('text as editors save it gives the clean result, accents included', async () => {
  const text = plain2(records(4), header2(TYPES, '', { marker: 'Piton de la Réunion' }));
  const utf16 = Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  const forms = [
    text,
    `\ufeff${text}`,
    text.replace('Réunion ', 'Réunion'),
    Buffer.from(text, 'latin1'),
    utf16,
    utf16.subarray(2),
    Buffer.from(utf16).swap16(),
    gzipSync(utf16),
    `${text.replaceAll('\n', '\r\n')}\x1a`,
    text.replaceAll('\n', '\r'),
    `\n${text}\n\n`,
    text.trimEnd(),
  ];
  for (const [index, form] of forms.entries()) {
    const { epochs, stations } = await read(saved(form));
    assert.equal(epochs, WHOLE.epochs.slice(0, 4), `form ${index}`);
    assert.is(stations[0].name, 'Piton de la Réunion', `form ${index}`);
  }
});

test("an archive's ephemerides come first, its parts in order of time, and its other files not at all", async () => {
  const [ephemeris] = new SimulatedNetwork({ durationS: 60 }).navigation().all();
  const { items, epochs } = await read(
    saved(
      zip({
        'a.obs': plain2(records(100).slice(50)),
        'b.obs': plain2(records(50)),
        '__MACOSX/._a.obs': 'x',
        'site.log': 'Installed in 2004.',
        'weather.met': labelled('     2.11           METEOROLOGICAL DATA', 'RINEX VERSION / TYPE'),
        'z.nav': navigationHeader() + navigationRecord(ephemeris),
      }),
    ),
  );
  assert.is(items[0].kind, 'ephemeris');
  deepStrictEqual(epochs, WHOLE.epochs);
});

test('UBX and RTCM 3 are told by content, and UBX wins where both hold measurements', async () => {
  const epochs = [...new SimulatedNetwork({ durationS: 300, intervalS: 30 }).epochs()].map(({ stations }) =>
    stations.get('HKKT'),
  );
  const [ubx, rtcm] = [new UbxEncoder(), new Rtcm3Encoder()].map((encoder) =>
    epochs.map((epoch) => encoder.epoch(epoch)),
  );
  const chatter = Buffer.from('$GNTXT,01,01,02,ANTSTATUS=OK*25\r\n'.repeat(6000));
  for (const [parts, name] of [
    [[chatter, ...ubx], 'UBX'],
    [[chatter, ...rtcm], 'RTCM 3'],
    [[...rtcm, ...ubx], 'UBX'],
  ]) {
    const found = await read(saved(Buffer.concat(parts)), { systems: 'E', nearGpsMs: toGpsMs(epochs[0].time) });
    assert.equal([found.description, found.epochs.length], [name, epochs.length]);
    assert.ok(found.epochs.every(({ signals }) => signals.every(({ satellite }) => satellite[0] === 'E')));
  }
});

async function refused(path, wanted) {
  const { error } = await read(path);
  assert.instance(error, InputError, `${wanted}: ${error}`);
  assert.ok(error.message.startsWith(`${path}: `));
  assert.match(error.message, wanted);
}

test('a missing or wrong file is refused with its name and the cause', async () => {
  await refused(join(folder, 'absent.obs'), /there is no such file/);
  await refused(folder, /it is a folder/);
  const other = plain2(records(2), header2(TYPES, '', { marker: 'OTHER' }));
  const cases = [
    ['', /empty/],
    [gzipSync(''), /empty/],
    ['<!DOCTYPE html><title>Log in</title>', /web page/],
    ['$GNGGA,120000.00,,,,,0,00,99.99,,,,,,*7B\r\n', /only NMEA/],
    ['BZh91AY&SY', /Unpack it first/],
    [TEXT.slice(81), /looks like RINEX, but has no first line/],
    [TEXT.slice(0, 50), /truncated/],
    [gzipSync(TEXT).subarray(0, 30), /truncated/],
    [zip({ 'a.obs': TEXT }).subarray(0, 9000), /truncated/],
    [zip({ 'a.txt': 'a', 'b.txt': 'b' }), /holds no RINEX, UBX or RTCM 3/],
    [zip({ 'a.obs': TEXT, 'b.obs': other }), /several stations \(TEST, OTHER\)/],
    [zip({ 'a.zip': zip({ 'a.obs': TEXT }) }), /a.zip: it is a zip archive inside/],
    ['time,east,north\n1,2,3\n', /not RINEX, UBX or RTCM 3/],
  ];
  for (const [content, wanted] of cases) await refused(saved(content), wanted);
});

test('a cut file gives every whole epoch before the cut, and then says so', async () => {
  for (const bytes of [Buffer.from(TEXT), gzipSync(TEXT), compress(Buffer.from(TEXT))]) {
    const { epochs, error } = await read(saved(bytes.subarray(0, Math.round(bytes.length * 0.9))));
    assert.is(error.name, 'TruncatedError');
    assert.ok(epochs.length >= 88, `${epochs.length}`);
    deepStrictEqual(epochs, WHOLE.epochs.slice(0, epochs.length));
  }
});

test('files past the limits of size are refused without being read through', async () => {
  const padding = gzipSync(Buffer.alloc(2 ** 24, `${' '.repeat(79)}\n`));
  await refused(saved(Buffer.concat([gzipSync(TEXT), ...Array(200).fill(padding)])), /limit of 250 times its size/);
  await refused(saved(zip({ 'a.obs': TEXT + '\n'.repeat(2 ** 25) })), /limit of 250 times its size/);
  const sparse = saved(TEXT);
  truncateSync(sparse, MAX_FILE_BYTES + 1);
  await refused(sparse, /limit of 16 GiB/);
});

const SHORT = plain2(records(6));
const PACKED = { gzip: gzipSync(SHORT), zip: zip({ 'a.obs': SHORT }), '.Z': compress(Buffer.from(SHORT)) };

for (const [name, packed] of Object.entries(PACKED)) {
  const place = fc.noBias(fc.nat(packed.length - 1));
  const runs = { seed: 1984, numRuns: 150 };

  test(`${name}: a cut gives no invented epoch`, async () => {
    const property = fc.asyncProperty(place, async (length) => {
      const { epochs, error, warnings } = await read(saved(packed.subarray(0, length)));
      // .Z holds neither a length nor a checksum.
      if (error || name !== '.Z') assert.instance(error, InputError);
      const sure = warnings.length > 0 ? epochs.slice(0, -1) : epochs;
      deepStrictEqual(sure, WHOLE.epochs.slice(0, sure.length));
    });
    await fc.assert(property, runs);
  });

  test(`${name}: a flipped byte gives no crash${name === '.Z' ? '' : ', and never passes for good data'}`, async () => {
    const property = fc.asyncProperty(place, fc.integer({ min: 1, max: 255 }), async (at, bits) => {
      const { epochs, error } = await read(saved(packed.map((byte, index) => (index === at ? byte ^ bits : byte))));
      if (error) assert.instance(error, InputError, error.stack);
      else if (name !== '.Z') deepStrictEqual(epochs, WHOLE.epochs.slice(0, 6));
    });
    await fc.assert(property, runs);
  });
}

(existsSync('/proc/self/fd') ? test : test.skip)('no file is left open by an early stop or a refusal', async () => {
  const openFiles = () => readdirSync('/proc/self/fd').length;
  const before = openFiles();
  const long = plain2(records(600));
  for (const bytes of [long, gzipSync(long), zip({ 'a.obs': long })])
    for await (const _ of readRecording(saved(bytes))) break;
  for (const bytes of ['x'.repeat(3e6), long.replace('2.11', '9.99'), gzipSync(long).fill(7, 200, 900)])
    await read(saved(bytes));
  await until('the files to close', () => openFiles() <= before, 10_000);
});

needs(test, 'data')("every real network's recordings are read, with no warning", async () => {
  const paths = readdirSync(sharedData('networks'), { recursive: true }).filter((name) => /\.(?!yaml)\w+$/.test(name));
  assert.ok(paths.length > 20);
  for (const path of paths) {
    const { items, error, warnings } = await read(sharedData('networks', path));
    assert.equal([error, warnings, items.length > 5], [undefined, [], true], path);
  }
});

test.run();
