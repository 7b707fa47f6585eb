// What release ad47961 stored and sent must open, with the same values, in every later release.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { nominalMs } from '../../src/gnss/time.ts';
import { parseCommand, parseReport, parseTimeProof } from '../../src/link/commands.ts';
import { Credentials } from '../../src/link/credentials.ts';
import { decodeHealth } from '../../src/link/health.ts';
import { decodeRecord, encodeRecord } from '../../src/link/records.ts';
import { decompress, filesOf, nameOf, packRelease, readManifest } from '../../src/link/release.ts';
import { unseal } from '../../src/link/signatures.ts';
import { decodeAck, decodeBatch, encodeAck, encodeBatch } from '../../src/link/wire.ts';
import { Ledger } from '../../src/site/maintenance/ledger.ts';
import { Settings } from '../../src/site/maintenance/settings.ts';
import { scratch } from '../support/cli.ts';
import { packageWith } from './maintenance/workbench.ts';
import { openSpool, span } from './rig.ts';

const folder = scratch();
cpSync(fileURLToPath(new URL('../fixtures/ad47961/site', import.meta.url)), folder, { recursive: true });
const at = (name) => join(folder, name);
const read = (name) => readFileSync(at(name));
const plain = (value) => JSON.parse(JSON.stringify(value));

const START_MS = 1_412_640_000_000;
const LOSS = { firstGpsMs: START_MS - 600_000, lastGpsMs: START_MS - 1000, epochs: 597 };
const RECORDS = JSON.parse(read('wire/records.json'));
const { config } = new Settings(at('site.yaml'), undefined);
const signedBody = (text) => unseal(Buffer.from(text), config, config.maintenance.operatorKeys).body;
const commands = () => String(read('wire/commands.jsonl')).trim().split('\n').map(signedBody).map(parseCommand);

test('its spool opens whole: closed files, the open one, and the sum of a loss', async () => {
  const spool = await openSpool(at('spool'));
  assert.equal(
    spool.segments.map(({ run, first, count, epochs, state }) => [run, first, count, epochs, state]),
    [
      [363_624_430_289, 0, 5, 3, 'sent'],
      [363_624_430_289, 5, 5, 5, 'full'],
      [363_624_430_289, 10, 4, 4, 'full'],
    ],
  );
  const records = (await Promise.all(spool.segments.map((each) => spool.read(each)))).flat().map(decodeRecord);
  assert.equal(plain([records[2], records[0]]), RECORDS.slice(0, 2));
  assert.equal(
    records.slice(2).map(({ epoch }) => (nominalMs(epoch.time) - START_MS) / 1000),
    span(0, 12),
  );
  const losses = [];
  spool.losses.report((record) => losses.push(decodeRecord(record).loss));
  assert.equal(losses, [LOSS]);
});

test('its batches are read with every value, and are written to the same bytes', () => {
  const { records, ...head } = decodeBatch(read('wire/batch.bin'));
  assert.equal(head, { run: 0x0102030405, first: 300, live: true, wantsAck: false });
  const decoded = records.map(decodeRecord);
  assert.equal(plain(decoded), RECORDS);
  assert.equal(plain(decoded[0].epoch.signals[1]), {
    satellite: 'G04',
    code: '2L',
    rangeM: 23_046_816.48,
    phaseCycles: 94_373_266.45325,
    cn0DbHz: 39,
    slip: true,
    halfCycle: false,
  });
  assert.equal(decoded[2].loss, LOSS);
  assert.equal(encodeBatch({ ...head, records: decoded.map(encodeRecord) }), read('wire/batch.bin'));
  const question = { run: 0x0102030405, first: 303, live: false, wantsAck: true, records: [] };
  assert.equal(decodeBatch(read('wire/question.bin')), question);
  assert.equal(encodeBatch(question), read('wire/question.bin'));
});

test('its acknowledgements are read, and written to the same bytes', () => {
  const ranges = [
    [0, 200],
    [300, 303],
  ];
  for (const [name, ack] of [
    ['ack', { boot: 0x0a0b0c0d0e, run: 0x0102030405, ranges }],
    ['greeting', { boot: 0x0a0b0c0d0e, run: 0, ranges: [] }],
  ]) {
    assert.equal(decodeAck(read(`wire/${name}.bin`)), ack);
    assert.equal(encodeAck(ack), read(`wire/${name}.bin`));
  }
});

test('its health, last will and report are read with every field', () => {
  for (const name of ['wire/health.json', 'wire/will.json'])
    assert.equal(decodeHealth(read(name)), JSON.parse(read(name)));
  assert.equal(parseReport(read('wire/report.json')), JSON.parse(read('wire/report.json')));
});

test('its signed commands of every kind, and its proof of the time, are accepted', () => {
  const [first, ...rest] = commands();
  assert.equal(first, {
    id: 'command00',
    issuedGpsMs: START_MS,
    expiresGpsMs: START_MS + 86_400_000,
    action: { kind: 'logs', lines: 50 },
  });
  assert.equal(
    rest.slice(0, -1).map(({ action }) => action),
    [
      { kind: 'config-get' },
      { kind: 'config-set', changes: { 'receiver.intervalSeconds': '5', 'spool.maxMb': null } },
      { kind: 'reset', start: 'warm' },
      { kind: 'resend', fromGpsMs: START_MS, toGpsMs: START_MS + 5000 },
      { kind: 'restart' },
      { kind: 'reboot' },
    ],
  );
  assert.equal(parseTimeProof(signedBody(read('wire/time.json'))), {
    challenge: '00112233445566778899aabb',
    gpsMs: START_MS,
  });
});

test('its ledger knows what has run, and what is on trial', () => {
  const ledger = new Ledger(at('commands.json'), assert.unreachable);
  assert.is(ledger.find('command03').report.state, 'done');
  const [{ command, awaiting }, ...others] = ledger.unfinished();
  assert.equal([command, awaiting, others], [commands()[7], { what: 'trial', needsEpochs: true }, []]);
  assert.not.ok(ledger.mayHaveForgotten(commands()[0], START_MS + 5000, START_MS + 9000));
});

test('its settings from afar still lie over site.yaml', () => {
  const { receiver, alsoServes } = new Settings(at('site.yaml'), String(read('settings.json'))).config;
  assert.equal([receiver.port, receiver.intervalSeconds, alsoServes], ['/dev/gnss', 5, ['north', 'south']]);
});

test('its credentials admit each account by its own password alone', () => {
  const credentials = new Credentials(at('credentials.json'));
  assert.is(credentials.authenticate('site.net.ROVR', 'of-the-site').name, 'ROVR');
  assert.equal(credentials.authenticate('hub.net.main', 'of-the-hub').shares, [{ network: 'north', station: 'BASE' }]);
  assert.is(
    credentials.authenticate('operator.net.main', 'of-the-operator').publicKey,
    config.maintenance.operatorKeys[0],
  );
  assert.is(credentials.authenticate('site.net.ROVR', 'of-the-hub'), undefined);
});

test('its update unpacks, and the same package is cut into the same parts today', async () => {
  const { version, manifest } = commands()[7].action;
  assert.equal([version, nameOf(read(`update/${manifest.sha256}`))], ['1.2.3', manifest]);
  const parts = await readManifest(read(`update/${manifest.sha256}`));
  const files = {};
  for (const { path, archive, blob } of parts) {
    const content = await decompress(read(`update/${blob.sha256}`));
    assert.equal(nameOf(content), archive);
    for (const [name, bytes] of filesOf(content)) files[join(path, name)] = String(bytes);
  }
  assert.equal(files, {
    'package.json': '{"version":"1.2.3"}',
    'dist/cli/main.js': '// main\n',
    'dist/cli/site.js': '// site\n',
  });
  const today = await packRelease(packageWith('1.2.3', files));
  const archives = (list) => list.map(({ path, archive }) => [path, archive]);
  assert.equal(archives(await readManifest(today.blobs.get(today.manifest.sha256))), archives(parts));
});

test.run();
