import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { geodeticToEcef } from '../../../src/gnss/frames.js';
import { ggaSentence } from '../../../src/hub/sources/gga.js';
import { SourceProblem } from '../../../src/hub/sources/problem.js';
import { ReplyReader } from '../../../src/hub/sources/reply.js';
import { readMountPoints } from '../../../src/hub/sources/source-table.js';
import { needs, sharedData } from '../../support/needs.js';
import { CHUNKED_HEAD, chunk } from './caster.js';

function bodyOf(bytes, size) {
  const reader = new ReplyReader();
  const parts = [];
  for (let at = 0; at < bytes.length; at += size) parts.push(...reader.push(bytes.subarray(at, at + size)));
  return Buffer.concat(parts);
}

const pieces = fc.array(fc.uint8Array({ minLength: 1, maxLength: 300, size: 'max' }), { maxLength: 6 });
const size = fc.integer({ min: 1, max: 200 });

test('the body is the same however a reply is cut', () => {
  const property = fc.property(pieces, size, (parts, readSize) => {
    const body = Buffer.concat(parts);
    const replies = [
      ['ICY 200 OK\r\n', body],
      ['HTTP/1.0 200 OK\nServer: old\n\n', body],
      [CHUNKED_HEAD, ...parts.map(chunk), '0;last\r\nTrailer: x\r\n\r\n'],
    ];
    for (const reply of replies)
      assert.ok(bodyOf(Buffer.concat(reply.map((part) => Buffer.from(part))), readSize).equals(body));
  });
  fc.assert(property, { seed: 6 });
});

test('a damaged reply is read or refused by name', () => {
  const property = fc.property(pieces, size, fc.nat(), fc.nat(255), (parts, readSize, place, byte) => {
    const reply = Buffer.concat([Buffer.from(CHUNKED_HEAD), ...parts.map(chunk)]);
    reply[place % reply.length] = byte;
    try {
      assert.ok(bodyOf(reply, readSize).length < reply.length);
    } catch (error) {
      assert.instance(error, SourceProblem);
    }
  });
  fc.assert(property, { seed: 6, numRuns: 300 });
});

test('an endless head or chunk size is refused', () => {
  assert.throws(() => bodyOf(Buffer.from(`HTTP/1.1 200 OK\r\n${'X: y\r\n'.repeat(4000)}`), 999), /NTRIP caster/);
  assert.throws(() => bodyOf(Buffer.from(CHUNKED_HEAD + '1'.repeat(999)), 99), /malformed/);
});

needs(test, 'data')("a real chunked body and a real caster's table are read", async () => {
  const [chunked, plain, table] = [
    'rtcm3/ntrip_encode_chunked.bin',
    'rtcm3/ntrip_encode_none.bin',
    'other/ntrip_sourcetable.log',
  ].map((file) => readFileSync(sharedData('formats', file)));
  // The plain capture began 420 bytes earlier.
  assert.ok(bodyOf(Buffer.concat([Buffer.from(CHUNKED_HEAD), chunked]), 1460).equals(plain.subarray(420)));
  assert.is((await readMountPoints([table])).length, String(table).split('\nSTR;').length - 1);
});

test('a position is worded as NMEA has it', () => {
  const place = { latitudeRad: (-9.999_999_99 * Math.PI) / 180, longitudeRad: (-2.5 * Math.PI) / 180, heightM: 160.5 };
  const sentence = ggaSentence(geodeticToEcef(place), new Date('2024-01-01T01:02:03Z'));
  assert.match(sentence, /^\$GPGGA,010203\.00,1000\.0000,S,00230\.0000,W,1,12,1\.0,160\.5,M,0\.0,M,,\*[\dA-F]{2}\r\n$/);
});

test.run();
