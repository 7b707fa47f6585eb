import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { InputError } from '../../../src/errors.ts';
import { MS_PER_DAY, MS_PER_HOUR, nominalMs } from '../../../src/gnss/time.ts';
import { isKept } from '../../../src/hub/store/checkpoints.ts';
import { Database } from '../../../src/hub/store/database.ts';
import { MIGRATIONS } from '../../../src/hub/store/migrations.ts';
import { migrate } from '../../../src/hub/store/schema.ts';
import { Store } from '../../../src/hub/store/store.ts';
import { encodeRecord } from '../../../src/link/records.ts';
import { SOLVER_VERSION } from '../../../src/solver/engine.ts';
import { epochAt, START_MS } from '../../site/rig.ts';
import { scratch } from '../../support/cli.ts';

const refuses = (work, pattern) =>
  assert.throws(work, (error) => error instanceof InputError && pattern.test(error.message));

function opened(folder = scratch()) {
  const store = Store.open(folder, 'net');
  store.stations.register(['A', "B'; DROP TABLE runs; --"]);
  return store;
}

test('an epoch is stored once for a station and time, at any rate up to 10 Hz', () => {
  const { observations, stations } = opened();
  const [a, b] = stations.all();
  const seconds = [0, 0.1, 0.25, 0.3, 1, 700, 90_000];
  const add = (id, second) =>
    observations.addEpoch(id, START_MS + 1000 * second, encodeRecord({ kind: 'epoch', epoch: epochAt(second) }));
  for (const second of seconds.toReversed()) assert.equal([add(a, second), add(a, second)], [true, false]);
  assert.is(add(b, 0.25), true);
  const secondsOf = (epochs) => [...epochs].map(({ time }) => (nominalMs(time) - START_MS) / 1000);
  assert.equal(secondsOf(observations.epochs(a, 0, Infinity)), seconds);
  assert.equal(secondsOf(observations.epochs(a, START_MS + 1, START_MS + 1000)), [0.1, 0.25, 0.3]);
  assert.is(observations.firstFrom(START_MS + 101), START_MS + 250);
  assert.equal([...observations.networkEpoch(START_MS + 250, [b, a, 'C']).stations.keys()], [b, a]);
});

test('solutions come back as they were stored, page after page, and a later one replaces an earlier', () => {
  const store = opened();
  const position = { enuM: [0.5, -0.25, 100], covarianceM2: [1, 2, 3, -0.5, 0, 0.125] };
  const kinds = [
    { status: 'fixed', correction: 'full', position: { ...position, uncorrectedEnuM: [1, 2, 3] } },
    { status: 'float', correction: 'partial', position },
    { status: 'none', correction: 'none', reason: 'too few satellites' },
  ];
  const solutions = Array.from({ length: 2500 }, (_, at) => ({
    station: 'A',
    gpsMs: START_MS + at,
    satellites: at % 60,
    ...kinds[at % 3],
  }));
  store.transaction(() => {
    store.results.addSolution({ ...solutions[1], gpsMs: START_MS });
    for (const solution of solutions) store.results.addSolution(solution);
  });
  assert.equal(
    [...store.results.solutions('A', 0, Infinity)],
    solutions.map((each) => ({ ...each, solver: SOLVER_VERSION })),
  );
  assert.equal([...store.results.solutions('unknown', 0, Infinity)], []);
});

test('a transaction that fails leaves nothing', () => {
  const store = opened();
  assert.throws(() =>
    store.transaction(() => {
      store.setFact('agreedMs', 1);
      throw new Error('midway');
    }),
  );
  assert.is(store.fact('agreedMs'), undefined);
});

test('a store is brought up to date step by step, and a failed step leaves the version before it', () => {
  const folder = scratch();
  opened(folder).close();
  const path = join(folder, 'hub.db');
  const database = new Database(path);
  const steps = [
    ...MIGRATIONS,
    ...['ALTER TABLE stations ADD note TEXT', 'CREATE TABLE half (a); NONSENSE'].map((sql) => (each) => each.exec(sql)),
  ];
  assert.throws(() => migrate(database, path, steps));
  assert.is(database.pragma('user_version'), MIGRATIONS.length + 1);
  assert.equal(database.rows('SELECT id, note FROM stations WHERE key = 1'), [['A', null]]);
  assert.is(database.value("SELECT 1 FROM sqlite_schema WHERE name = 'half'"), undefined);
  refuses(() => Store.open(folder, 'net'), /has version \d+, .* update groundwatch/);
  refuses(() => Store.read(folder), /update groundwatch/);
});

test("a second hub, another network's store, another program's and a damaged one are refused by name", () => {
  const folder = scratch();
  const store = opened(folder);
  refuses(() => Store.open(folder, 'net'), /another hub is using/);
  assert.throws(() => Store.read(folder).setFact('agreedMs', 1), /readonly/);
  store.close();
  refuses(() => Store.open(folder, 'other'), /holds the network "net", not "other"/);
  opened(folder).close();

  const [foreign, damaged] = [scratch(), scratch()];
  new Database(join(foreign, 'hub.db')).exec('CREATE TABLE theirs (a)');
  refuses(() => Store.open(foreign, 'net'), /another program's database/);
  const text = 'no database\n'.repeat(100);
  writeFileSync(join(damaged, 'hub.db'), text);
  refuses(() => Store.open(damaged, 'net'), /hub\.db: is damaged/);
  assert.is(readFileSync(join(damaged, 'hub.db'), 'utf8'), text);
  refuses(() => Store.read(scratch()), /there is no store/);
  refuses(() => Store.open(join(damaged, 'hub.db', 'below'), 'net'), /a file stands where a folder is needed/);
});

test('checkpoints thin out with age', () => {
  const nowMs = START_MS + 30 * MS_PER_DAY;
  const kept = Array.from({ length: 30 * 144 }, (_, at) => START_MS + (at * MS_PER_HOUR) / 6).filter((ms) =>
    isKept(ms, nowMs),
  );
  assert.is(kept.length, 28 + 45 + 18);
});

test.run();
