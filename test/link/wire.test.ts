import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { unixMsToGps } from '../../src/gnss/time.ts';
import { WireError } from '../../src/link/bits.ts';
import { crc32 } from '../../src/link/crc32.ts';
import { decodeHealth, encodeHealth, offlineHealth } from '../../src/link/health.ts';
import { Ranges } from '../../src/link/ranges.ts';
import { ackTopic, dataTopic, parseSiteTopic } from '../../src/link/topics.ts';
import { acknowledge, decodeAck, decodeBatch, encodeAck, encodeBatch, MAX_MESSAGE_BYTES } from '../../src/link/wire.ts';

const SEEDED = { seed: 4, numRuns: 200 };
const batch = {
  run: 2 ** 40 - 1,
  first: 31_536_000,
  live: true,
  wantsAck: false,
  records: [Buffer.from('one'), Buffer.alloc(300, 7)],
};

test('ranges behave as a set of numbers', () => {
  const check = (spans) => {
    const ranges = new Ranges(spans);
    const missing = ranges.missing(0, 60);
    for (let number = 0; number < 60; number++) {
      const holds = ([from, to]) => from <= number && number < to;
      assert.is(ranges.around(number) !== undefined, spans.some(holds));
      assert.is(missing.some(holds), !spans.some(holds));
    }
    assert.ok(ranges.list.every(([from], index) => index === 0 || from > ranges.list[index - 1][1]));
  };
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(50), fc.nat(8)).map(([from, length]) => [from, from + length])), check),
    SEEDED,
  );
});

test('a batch comes back whole, and one with any flipped bit or cut is refused', () => {
  const message = encodeBatch(batch);
  assert.equal(decodeBatch(message), batch);
  for (let at = 0; at < message.length; at++) {
    const flipped = Buffer.from(message).fill(message[at] ^ (1 << (at % 8)), at, at + 1);
    for (const bad of [flipped, message.subarray(0, at)])
      assert.throws(
        () => decodeBatch(bad),
        (error) => error instanceof WireError,
      );
  }
});

test('a newer version, too many bytes and too many records are each refused by name', () => {
  const newer = encodeBatch(batch).fill(2, 0, 1);
  newer.writeUInt32BE(crc32(newer.subarray(0, -4)), newer.length - 4);
  assert.throws(() => decodeBatch(newer), /version 2 is unknown: update/);
  assert.throws(() => decodeBatch(Buffer.alloc(MAX_MESSAGE_BYTES + 1)), /longer than/);
  assert.throws(() => decodeBatch(encodeBatch({ ...batch, records: Array(1025).fill(Buffer.of(1)) })), /over 1024/);
});

test("an acknowledgement is short but holds its batch's range, and the answer to a question holds all", () => {
  const held = new Ranges(Array.from({ length: 100 }, (_, index) => [10 * index, 10 * index + 5]));
  const short = decodeAck(acknowledge(5, { ...batch, first: 21 }, held));
  assert.equal([short.boot, short.run, short.ranges.length, short.ranges[0]], [5, batch.run, 9, [20, 25]]);
  assert.equal(decodeAck(acknowledge(5, { ...batch, records: [] }, held)).ranges, held.list);
});

test('any name stays one topic level, and never a wildcard', () => {
  assert.is(dataTopic({ network: 'paris', station: '0759' }), 'groundwatch/v1/paris/site/0759/data');
  const names = fc.string({ unit: fc.constantFrom(...'a/+#%2F\0é '), minLength: 1 });
  const check = (network, station) => {
    const topic = ackTopic({ network, station }, network);
    assert.not.match(topic, /[+#\0]/);
    assert.equal(parseSiteTopic(topic), { network, station, levels: ['ack', network] });
  };
  fc.assert(fc.property(names, names, check), SEEDED);
  assert.is(parseSiteTopic('groundwatch/v1/paris/site/%zz/data'), undefined);
});

test('health with long problems is cut to fit, and what is not health is refused', () => {
  const long = { ...offlineHealth(''), problems: Array(40).fill('é'.repeat(999)) };
  assert.is(decodeHealth(Buffer.from(encodeHealth(long))).state, 'offline');
  for (const text of ['', 'null', '{"v":2,"state":"ok","problems":[]}', '{"v":1,"state":"fine","problems":[]}']) {
    assert.is(decodeHealth(Buffer.from(text)), undefined);
  }
});

test("a hub's notes are read, and to a site that knows none they are empty ranges", () => {
  const held = new Ranges([[0, 7]]);
  const question = { run: 5, first: 7, live: false, wantsAck: true, records: [] };
  for (const decoded of [true, false]) {
    const { clockGpsMs, ...ack } = decodeAck(acknowledge(9, question, held, decoded));
    assert.equal(ack, { boot: 9, run: 5, ranges: [[0, 7]], decodedEpoch: decoded });
    assert.ok(Math.abs(clockGpsMs - unixMsToGps(Date.now())) < 30_000);
  }
  // After the version, boot and run, and before the checksum: the range, and two pairs with a length of 0.
  const message = encodeAck({ boot: 9, run: 5, ranges: held.list, decodedEpoch: true, clockGpsMs: 3000 });
  assert.equal([...message.subarray(11, -4)], [0, 7, 17, 0, 50, 0]);
});

test.run();
