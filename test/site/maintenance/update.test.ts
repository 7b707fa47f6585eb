import { createCipheriv } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CHUNK_BYTES, chunkTopic } from '../../../src/link/commands.js';
import { nameOf, packRelease, readManifest } from '../../../src/link/release.js';
import { until } from '../../support/cli.js';
import { onBench, packageWith } from './workbench.js';

/** Seeded bytes that do not compress. */
const noise = (seed, bytes) =>
  createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(bytes));

const files = (seed) => ({
  'dist/cli/site.js': "import '../big/changed.js'; import '../same/kept.js';",
  'dist/cli/hub.js': 'not for a site',
  'dist/big/changed.js': noise(seed, 12 * CHUNK_BYTES),
  'dist/same/kept.js': noise(0, 20 * CHUNK_BYTES),
});
const installed = () => packageWith('1.0.0', files(1));
const update = ({ version, manifest }) => ({ kind: 'update', version, manifest });

async function uploaded(bench) {
  const release = await packRelease(packageWith('2.0.0', files(2)));
  await bench.session.upload(release);
  const parts = await readManifest(release.blobs.get(release.manifest.sha256));
  const { sha256 } = parts.find(({ path }) => path === 'dist/big').blob;
  return { release, parts, chunk: (index) => chunkTopic('net', sha256, index) };
}

/** Counts the chunks that reach a site. */
function countChunks(client, counts, onChunk = (_topic) => {}) {
  client.on('message', (topic) => {
    if (!topic.includes('/update/')) return;
    counts.set(topic, (counts.get(topic) ?? 0) + 1);
    onChunk(topic);
  });
}

const isUntouched = (bench) => !existsSync(join(bench.state, 'next')) && bench.calls.length === 0;

test(
  'only what has changed travels, and it goes on after a cut link and after a restart',
  onBench(async (bench) => {
    const { release, chunk } = await uploaded(bench);
    const counts = new Map();
    const { client } = await bench.start();
    let stopped: Promise<void> | undefined;
    countChunks(client, counts, (topic) => {
      if (topic === chunk(3) && counts.get(topic) === 1) client.stream.destroy();
      if (topic === chunk(7)) stopped = bench.stop();
    });
    const progress = [];
    bench.session.onReport = ({ report }) => progress.push(report.message);
    await bench.send(update(release));
    await until('the site to stop', () => stopped !== undefined);
    await stopped;
    countChunks((await bench.start()).client, counts);
    await until('the restart', () => bench.calls.includes('restart'));

    const staged = join(bench.state, 'next/release');
    for (const name of ['dist/big/changed.js', 'dist/same/kept.js'])
      assert.ok(readFileSync(join(staged, name)).equals(files(2)[name]));
    assert.not.ok(existsSync(join(staged, 'dist/cli/hub.js')));
    assert.equal(
      [0, 1, 2, 5, 12].map((index) => counts.get(chunk(index))),
      [1, 1, 1, 1, 1],
    );
    assert.is(counts.size, 15, 'the manifest, package.json, and 13 chunks of the changed part');
    assert.ok(progress.some((message) => /^has [\d.]+ kB of 393/.test(message)));
  }, installed),
);

test(
  'a truncated or altered download changes nothing and says why, and sending it again mends it',
  onBench(async (bench) => {
    const { release, chunk } = await uploaded(bench);
    await bench.start();
    const faults = [
      [Buffer.alloc(100), /truncated: chunk 5 of 13 .* has 100 of 32768 bytes/],
      [Buffer.alloc(CHUNK_BYTES), /does not match its signed hash/],
      [Buffer.alloc(0), /truncated: chunk 5 of 13 .* is not on the broker/],
    ];
    for (const [payload, reason] of faults) {
      await bench.raw.publishAsync(chunk(4), payload, { qos: 1, retain: true });
      const report = await bench.run(update(release));
      assert.is(report.state, 'failed');
      assert.match(report.message, reason);
      assert.ok(isUntouched(bench));
      assert.equal(readdirSync(join(bench.state, 'releases')), []);
    }
    await bench.session.upload(release);
    await bench.send(update(release));
    await until('the restart', () => bench.calls.includes('restart'));
  }, installed),
);

test(
  'an update that is too large for the disk, or leaves its folder, or has a newer format, changes nothing',
  onBench(async (bench) => {
    const { release, parts } = await uploaded(bench);
    await bench.start();
    const { blocks, bsize } = statfsSync(bench.folder);
    const manifests = [
      [{ v: 1, parts: [{ ...parts[0], archive: { ...parts[0].archive, bytes: blocks * bsize } }] }, /the disk is full/],
      [{ v: 1, parts: [{ ...parts[0], path: '..' }] }, /outside the release/],
      [{ v: 2, parts }, /format 2/],
    ];
    for (const [content, reason] of manifests) {
      const blob = brotliCompressSync(JSON.stringify(content));
      await bench.raw.publishAsync(chunkTopic('net', nameOf(blob).sha256, 0), blob, { qos: 1, retain: true });
      assert.match((await bench.run(update({ ...release, manifest: nameOf(blob) }))).message, reason);
      assert.ok(isUntouched(bench));
    }
  }, installed),
);

test.run();
