// What release ad47961 stored opens whole.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { addSeconds, formatGpsTime, nominalMs } from '../../src/gnss/time.ts';
import { Database } from '../../src/hub/store/database.ts';
import { placeOf } from '../../src/hub/store/observations.ts';
import { migrate } from '../../src/hub/store/schema.ts';
import { Store } from '../../src/hub/store/store.ts';
import { decodeRecord, encodeRecord } from '../../src/link/records.ts';
import { SOLVER_VERSION } from '../../src/solver/engine.ts';
import { until } from '../support/cli.ts';
import { followingEpochs, RELEASED_ZEROS, releasedHub } from './released.ts';
import { withHub } from './rig.ts';

const following = followingEpochs();

async function assertCarriedOver(rig) {
  for (const { batches } of following) for (const [station, records] of batches) rig.sites.sendBytes(station, records);
  await rig.settled(following.at(-1).gpsMs);
  const stations = await rig.get('/api/stations');
  assert.equal(new Set(stations.map(({ epochsStored }) => epochsStored)), new Set([180]));
  const { zero, solution, alarms } = stations.find(({ id }) => id === 'HKLT');
  assert.equal([zero.eastM, zero.northM, zero.upM], RELEASED_ZEROS.HKLT);
  assert.ok(Math.abs(solution.fromZero.eastM - 0.057) < 0.015, `${solution.fromZero.eastM} m from the zero`);
  assert.equal(alarms, ['step']);
  assert.equal(
    rig.store.alarms.list(0, Infinity, 10).map(({ state, acknowledged }) => [state, acknowledged?.by]),
    [['raised', 'duty']],
  );
  assert.is(rig.solutions('HKLT').length, 180);
  assert.is([...rig.store.results.sessions('HKLT', 'hourly', 0, Infinity)].length, 1);
}

test('a store of ad47961 goes on with its data, its zeros and its acknowledged alarm', () =>
  withHub(releasedHub().path, assertCarriedOver));

const sql = (file, text) => {
  const database = new Database(file);
  database.exec(`${text}; PRAGMA wal_checkpoint(TRUNCATE)`);
  database.close();
};

test('a backup precedes the upgrade, and the results name their solvers', async () => {
  const { path, dataDir } = releasedHub();
  const store = Store.open(dataDir, 'net');
  assert.is(store.results.newestSolution('HKLT').solver, 1);
  store.close();
  const backup = new Database(join(dataDir, 'hub.version-1.db'));
  assert.equal([backup.pragma('user_version'), backup.value('SELECT count(*) FROM observations')], [1, 650]);
  // No checkpoint is of any use, as after a release that changes their version.
  sql(join(dataDir, 'hub.db'), 'DELETE FROM checkpoints');
  await withHub(path, async (rig) => {
    await assertCarriedOver(rig);
    assert.is(rig.store.results.newestSolution('HKLT').solver, SOLVER_VERSION);
    assert.match(rig.lines.join('\n'), /no checkpoint can be used/);
  });
});

test('an upgrade that is cut short at any statement leaves a store that upgrades whole', () => {
  const { dataDir, file } = releasedHub();
  const database = new Database(file);
  const run = database.run.bind(database);
  const kill = () => {
    throw new Error('killed');
  };
  for (const fatal of [1, 3, 8, 14, 20, 30]) {
    let count = 0;
    database.run = (...values) => (++count === fatal ? kill() : run(...values));
    assert.throws(() => migrate(database, file), /killed/);
    assert.is(database.pragma('user_version'), 1);
  }
  writeFileSync(join(dataDir, 'hub.version-1.db.part'), 'half a backup');
  const store = Store.open(dataDir, 'net');
  assert.equal(store.notices, []);
  assert.ok(Math.abs(store.records.get('HKLT').zero.enuM[0] - RELEASED_ZEROS.HKLT[0]) < 0.0001);
  assert.is(store.fact('surveyed')[0].station, 'HKKT');
  store.close();
});

for (const strays of [1, 20]) {
  test(`a store whose time ${strays} stray epochs of two stations have put years ahead heals`, () => {
    const { path, file } = releasedHub();
    const database = new Database(file);
    for (const { batches } of following.slice(0, strays)) {
      for (const [station, records] of [batches[1], batches[3]]) {
        const { epoch } = decodeRecord(records.at(-1));
        const stray = { ...epoch, time: addSeconds(epoch.time, 100 * 604_800) };
        const [key, gpsMs] = [database.value('SELECT key FROM stations WHERE id = ?', station), nominalMs(stray.time)];
        database.run(
          'INSERT INTO observations VALUES (?, ?)',
          placeOf(gpsMs) + key,
          encodeRecord({ kind: 'epoch', epoch: stray }),
        );
        database.run('UPDATE stations SET last_ms = ?, epochs = epochs + 1 WHERE key = ?', gpsMs, key);
        if (station === 'HKKT') database.run("INSERT INTO solutions VALUES (?, ?, x'1000')", key, gpsMs);
      }
    }
    sql(file, 'SELECT 1');
    return withHub(path, async (rig) => {
      const send = ({ batches }) => batches.map(([station, records]) => rig.sites.sendBytes(station, records));
      following.slice(0, 5).forEach(send);
      await until('the time to turn back', () => rig.hub.loop.solvedBeforeMs < following.at(-1).gpsMs);
      await assertCarriedOver(rig);
      assert.is(rig.heard.on('solution/HKLT').at(-1).gpsTime, formatGpsTime(following.at(-1).gpsMs));
      assert.is(rig.store.results.newestSolution('HKKT').gpsMs <= following.at(-1).gpsMs, true);
      assert.equal(
        rig.store.aside.tallies().map(({ station, reason, records }) => [station, reason, records]),
        [
          ['HKFN', 'ahead', strays],
          ['HKKT', 'ahead', strays],
        ],
      );
      assert.match((await rig.get('/api/status')).problems.join(), /was turned back/);
    });
  });
}

test.run();
