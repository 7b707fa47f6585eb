import { existsSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { decodeRecord } from '../../../src/link/records.ts';
import { Log } from '../../../src/site/log.ts';
import { Notices } from '../../../src/site/notices.ts';
import { BLOCK_BYTES, fromBlocks, toBlocks } from '../../../src/site/spool/blocks.ts';
import { scratch } from '../../support/cli.ts';
import { openSpool, recordsOf, START_MS, secondOf, span } from '../rig.ts';

async function contents(spool) {
  const records = (await Promise.all(spool.segments.map((segment) => spool.read(segment)))).flat();
  return records.map(decodeRecord).map((record) => (record.kind === 'epoch' ? secondOf(record.epoch) : record.kind));
}

const sizeOf = (folder) => readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);

function lossOf(spool) {
  const losses = [];
  spool.losses.report((record) => losses.push(decodeRecord(record).loss));
  return losses[0];
}

test('a file cut at any byte gives exactly the records that end before the cut', async () => {
  const records = [Buffer.alloc(1, 1), Buffer.alloc(119, 2), Buffer.alloc(120, 3), Buffer.alloc(300, 4)];
  const bytes = Buffer.concat(records.map((record, index) => toBlocks(index, record)));
  const ends = [1, 2, 4, 7].map((blocks) => blocks * BLOCK_BYTES);
  for (let cut = 0; cut <= bytes.length; cut++) {
    const found = await fromBlocks([bytes.subarray(0, cut >> 1), bytes.subarray(cut >> 1, cut)]);
    assert.equal(
      found,
      records.filter((_, index) => ends[index] <= cut),
    );
  }
});

test('what was appended is there after a death with no closing, less a torn last record', async () => {
  const folder = scratch();
  const first = await openSpool(folder);
  for (const second of span(0, 3000)) first.append(recordsOf([second]));
  const open = join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.open')),
  );
  truncateSync(open, statSync(open).size - 5);
  const second = await openSpool(folder);
  assert.is(second.append(recordsOf([5000])), 0);
  assert.is.not(second.run, first.run);
  assert.equal(await contents(second), [...span(0, 2999), 'loss', 5000]);
});

test('a rotten block, or a file that has been emptied, is reported as loss in the place of its records', async () => {
  const folder = scratch();
  const spool = await openSpool(folder);
  for (const seconds of [span(0, 5), span(5, 7)]) {
    spool.append(recordsOf(seconds));
    spool.seal();
  }
  const [rotten, gone] = readdirSync(folder)
    .sort()
    .map((name) => join(folder, name));
  const at = 2 * BLOCK_BYTES + 20;
  writeFileSync(rotten, readFileSync(rotten).fill(0x55, at, at + 4));
  truncateSync(gone);
  assert.equal(await contents(spool), [0, 1, 'loss', 3, 4, 'loss', 'loss']);
  const { loss } = decodeRecord((await spool.read(spool.segments[0]))[2]);
  assert.equal(loss, { firstGpsMs: START_MS + 1000, lastGpsMs: START_MS + 3000, epochs: 1 });
});

test('a full spool gives up its oldest, and the sum of the loss outlives a restart', async () => {
  const folder = scratch();
  const notices = new Notices();
  const spool = await openSpool(folder, { maxBytes: 1e6, notices });
  spool.isDelivered = (_run, number) => number < 100;
  for (let second = 0; second < 20_000; second += 500) {
    spool.append(recordsOf(span(second, second + 500)));
    await spool.settled();
    assert.ok(sizeOf(folder) < 1e6 + 100);
  }
  const again = await openSpool(folder, { maxBytes: 1e6 });
  const kept = await contents(again);
  assert.equal(kept, span(kept[0], 20_000));
  assert.match(notices.problems[0], `${kept[0] - 100} epochs were given up`);
  const lastGpsMs = START_MS + 1000 * (kept[0] - 1);
  assert.equal(lossOf(again), { firstGpsMs: START_MS + 100_000, lastGpsMs, epochs: kept[0] - 100 });
  assert.is(lossOf(await openSpool(folder)), undefined);
});

test('what the hubs have goes first, and is no loss; trimming takes nothing else', async () => {
  const spool = await openSpool(scratch(), { maxBytes: 3.5 * BLOCK_BYTES });
  for (const second of [0, 1, 2, 3]) {
    spool.append(recordsOf([second]));
    spool.seal();
    if (second === 1 || second === 3) spool.mark(spool.segments.at(-1), 'sent');
    await spool.settled();
  }
  assert.equal([await contents(spool), lossOf(spool)], [[0, 2, 3], undefined]);
  assert.is(spool.trim(START_MS + 2000), 0);
  spool.trim(START_MS + 3000);
  assert.equal(await contents(spool), [0, 2]);
});

test('on ENOSPC the oldest makes way, the loss is reported, and no new epoch is lost', async () => {
  const folder = scratch();
  const writeAt = (fd, bytes, position) => {
    const room = 700_001 - sizeOf(folder);
    if (room <= 0) throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
    return writeSync(fd, bytes, 0, Math.min(bytes.length, room), position);
  };
  const spool = await openSpool(folder, { writeAt });
  const problems = new Set();
  for (let second = 0; second < 9000; second += 100) {
    spool.append(recordsOf(span(second, second + 100)));
    problems.add(spool.problems[0]);
    await spool.settled();
  }
  const kept = await contents(await openSpool(folder));
  assert.equal(kept, span(kept[0], 9000));
  assert.ok(kept[0] > 0);
  assert.is(lossOf(spool).epochs, kept[0]);
  assert.ok([...problems].some((problem) => problem?.includes('the disk is full')));
});

test('on a card that takes nothing, the latest records wait in memory and the others are reported lost', async () => {
  const writeAt = () => {
    throw Object.assign(new Error('read-only file system'), { code: 'EROFS' });
  };
  const spool = await openSpool(scratch(), { writeAt });
  spool.append(recordsOf(span(0, 2050)));
  assert.equal(await contents(spool), [...Array(2048).fill('loss'), 2048, 2049]);
  assert.match(spool.problems[0], 'the disk gave EROFS');
});

test('a thousand starts with no data make no file, and foreign and newer files are left alone', async () => {
  const folder = scratch();
  for (let start = 0; start < 1000; start++) (await openSpool(folder)).seal();
  assert.equal(readdirSync(folder), []);
  const names = ['notes.txt', 'v2_000000001_5_0.open'];
  for (const name of names) writeFileSync(join(folder, name), 'x');
  const log = new Log(() => {});
  assert.equal((await openSpool(folder, { log })).segments, []);
  assert.ok(names.every((name) => existsSync(join(folder, name))));
  assert.match(log.recent(1)[0], 'a newer groundwatch');
});

test.run();
