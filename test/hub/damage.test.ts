// A damaged or badly restored store gives a running hub or a clear mend.
import {
  chownSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError } from '../../src/errors.ts';
import { salvageAtOnce } from '../../src/hub/salvage.ts';
import { Database } from '../../src/hub/store/database.ts';
import { restore } from '../../src/hub/store/restore.ts';
import { Store } from '../../src/hub/store/store.ts';
import { mix, uniform } from '../../src/sim/random.ts';
import { runCli, scratch, until } from '../support/cli.ts';
import { withHubProcess } from './field.ts';
import { connectSites, withHub } from './rig.ts';
import { assertStepRaised, epochs, ids, lastMs, writeScenario } from './scenario.ts';

const STORED = 45;
const PAGE = 4096;

let sound: string;
/** A new hub's folder, with the store of one that has taken the first epochs and has stopped. */
async function stoppedHub(settings = {}) {
  sound ??= await withHub(writeScenario(), async (rig) => {
    rig.sites.send(epochs.slice(0, STORED));
    await rig.settled(epochs[STORED - 1].gpsMs);
    return join(rig.hub.parts.config.hub.dataDir, 'hub.db');
  });
  const path = writeScenario(settings);
  const dataDir = join(dirname(path), 'data');
  cpSync(sound, join(dataDir, 'hub.db'));
  return { path, dataDir, file: join(dataDir, 'hub.db') };
}

/** A query of the sound store, on a copy that nothing else opens. */
function ask(sql) {
  const copy = join(scratch(), 'copy.db');
  cpSync(sound, copy);
  return new Database(copy).rows(sql);
}

function edit(file, change) {
  const bytes = readFileSync(file);
  change(bytes);
  writeFileSync(file, bytes);
}

const leavesOf = (table) =>
  ask(`SELECT pageno FROM dbstat WHERE name = '${table}' AND pagetype = 'leaf' ORDER BY path`).flat();
const zeroPage = (file, page) => edit(file, (bytes) => bytes.fill(0, (page - 1) * PAGE, page * PAGE));

async function assertGoesOn(hub, sites = hub.sites) {
  sites.send(epochs.slice(STORED));
  await sites.acknowledged();
  await hub.settled(lastMs);
}

test('flipped bits in the newest checkpoint, a zero and an observation cost a warning each', async () => {
  const { path, file } = await stoppedHub();
  const [[checkpoint]] = ask("SELECT packed FROM checkpoints WHERE part = 'HKLT' ORDER BY before_ms DESC LIMIT 1");
  const [[observation]] = ask('SELECT record FROM observations ORDER BY place DESC LIMIT 1 OFFSET 1');
  edit(file, (bytes) => {
    for (const part of [checkpoint.subarray(-200, -170), observation.subarray(20, 50), Buffer.from('"zero":{')]) {
      assert.ok(bytes.includes(part));
      for (let at = bytes.indexOf(part); at >= 0; at = part.length > 10 ? bytes.indexOf(part, at + 1) : -1)
        bytes[at + 2] ^= 0x80;
    }
  });
  await withHubProcess(path, async (hub) => {
    await assertGoesOn(hub);
    await assertStepRaised(hub);
    await hub.problem(/the checkpoint of .* cannot be used/);
    await hub.problem(/damaged rows .*observations: 1/);
  });
});

test('a zeroed page is met while the hub runs: it goes on with the rest, and says what is lost', async () => {
  const { path, file, dataDir } = await stoppedHub();
  zeroPage(file, leavesOf('observations')[2]);
  await withHubProcess(path, async (hub) => {
    // Old epochs that come again make it read the old page.
    hub.sites.send(epochs.slice(0, STORED), { only: ['HKKT'], live: false });
    await hub.problem(/may be removed; lost were some observations from 2024-10-11T00:0\S+ to 2024-10-11T00:0/);
    const sites = await connectSites(hub.brokerUrl);
    sites.send(epochs.slice(STORED));
    await sites.acknowledged();
    await sites.client.endAsync(true);
    await until('the alarm', async () => (await hub.get('/api/stations/HKLT')).alarms.includes('step'));
    await until('the whole series', async () => (await hub.series('HKLT')).length === epochs.length);
    assert.ok(existsSync(join(dataDir, 'hub.damaged.db')));
  });
});

test('whichever page is zeroed, bit is flipped or tail is cut, the store opens with what is sound, or names the mend', async () => {
  await stoppedHub();
  const pages = statSync(sound).size / PAGE;
  const small = ask("SELECT pageno FROM dbstat WHERE name NOT LIKE '%checkpoints%'").flat();
  let draws = 0;
  const draw = (count) => Math.floor(uniform(mix(7, 0), draws++) * count);
  const outcomes = { opened: 0, refused: 0 };
  for (let trial = 0; trial < Number(process.env.DAMAGE_TRIALS ?? 18); trial++) {
    const { file, dataDir } = await stoppedHub();
    const page = small[draw(small.length)];
    if (trial % 6 === 0) truncateSync(file, draw(pages * PAGE) + 1);
    else if (trial % 2 === 0) zeroPage(file, page);
    else
      edit(file, (bytes) => Array.from({ length: 20 }, () => (bytes[(page - 1) * PAGE + draw(PAGE)] ^= 1 << draw(8))));
    try {
      salvageAtOnce(dataDir, 'net');
      const store = Store.open(dataDir, 'net');
      const read = ids.flatMap((id) => [...store.observations.epochs(id, 0, Infinity)]);
      if (trial % 6 > 0 && leavesOf('observations').includes(page)) assert.ok(read.length > 0.7 * STORED * ids.length);
      for (const id of ids) [[...store.results.solutions(id, 0, Infinity)], store.records.get(id)].flat();
      [[...store.orbits.ephemerides(0, Infinity)], store.alarms.list(0, Infinity, 10), store.warnings.list()].flat();
      store.close();
      outcomes.opened++;
    } catch (error) {
      assert.ok(
        error instanceof InputError && /groundwatch restore/.test(error.message),
        `trial ${trial}: ${error.stack}`,
      );
      outcomes.refused++;
    }
  }
  assert.ok(outcomes.opened > 2 * outcomes.refused, JSON.stringify(outcomes));
});

test('of a broken page only its own rows are lost', async () => {
  const { file, dataDir, path } = await stoppedHub();
  const page = leavesOf('observations')[3];
  const [[cells]] = ask(`SELECT ncell FROM dbstat WHERE pageno = ${page}`);
  zeroPage(file, page);
  assert.match((await runCli(['backup', path, '--out', join(scratch(), 'copy.db')])).stderr, /is damaged .*--salvage/);
  assert.match((await runCli(['restore', path, '--salvage'])).stdout, /lost were some observations from/);
  const { database } = Store.read(dataDir);
  assert.ok(Math.abs(database.value('SELECT count(*) FROM observations') - (STORED * ids.length - cells)) <= 1);
  assert.is(database.value('SELECT count(*) FROM solutions'), 2 * STORED);
});

test('a store with no bytes is a problem; a scheduled backup is restored with the right owner, and the hub goes on', async () => {
  const { path, file, dataDir } = await stoppedHub({ hub: { backup: { dir: 'backups', every: '1h', keep: 1 } } });
  const folder = join(dirname(path), 'backups');
  cpSync(sound, join(folder, 'net-2024-10-01T000000.db'));
  cpSync(sound, join(folder, 'by-hand.db'));
  await withHubProcess(path, () =>
    until('the backup', () => readdirSync(folder).join() === 'by-hand.db,net-2024-10-11T002200.db'),
  );
  const backup = join(scratch(), 'backup.db');
  cpSync(join(folder, 'net-2024-10-11T002200.db'), backup);

  writeFileSync(file, '');
  await withHubProcess(path, async (hub) => {
    await hub.problem(/hub\.db had no bytes/);
    assert.match((await runCli(['restore', path, backup])).stderr, /another hub is using/);
  });
  writeFileSync(`${backup}.gz`, gzipSync(readFileSync(backup)));
  const refused = await runCli(['restore', path, `${backup}.gz`]);
  assert.equal([refused.code, /unpack it first/.test(refused.stderr)], [2, true]);

  if (process.getuid() === 0) chownSync(dataDir, 4321, 4321);
  assert.match((await runCli(['restore', path, backup])).stdout, /end at 2024-10-11T00:22:00.*\n.*hub\.replaced\.db/);
  assert.is(statSync(file).uid, statSync(dataDir).uid);
  await withHubProcess(path, async (hub) => {
    await assertGoesOn(hub);
    await assertStepRaised(hub);
  });
});

test('a restore that is refused leaves a new folder new', () => {
  const dataDir = scratch();
  assert.throws(() => restore(join(dataDir, 'absent.db'), dataDir, 'net'), /no such file/);
  assert.equal(readdirSync(dataDir), []);
});

test("a backup that is copied in by hand is not spoilt by the old store's log", async () => {
  const { dataDir, file } = await stoppedHub();
  const other = Store.open(scratch(), 'other');
  new Database(file).run('VACUUM INTO ?', join(dataDir, 'backup.db'));
  const restored = scratch();
  cpSync(join(dataDir, 'backup.db'), join(restored, 'hub.db'));
  cpSync(`${other.database.value('SELECT file FROM pragma_database_list')}-wal`, join(restored, 'hub.db-wal'));
  const store = Store.open(restored, 'net');
  assert.match(store.notices.join(), /beside the log of another store/);
  assert.is([...store.observations.epochs('HKLT', 0, Infinity)].length, STORED);
});

test.run();
