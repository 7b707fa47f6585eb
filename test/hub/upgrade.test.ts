// What release ad47961 stored opens whole.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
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

test.run();
