import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Schedule } from '../../src/hub/schedule.ts';
import { until } from '../support/cli.ts';

const RealDate = Date;
test.after.each(() => Object.assign(globalThis, { Date: RealDate }));

/** Steps this process's wall clock. */
function setClock(text) {
  const offsetMs = RealDate.parse(text) - RealDate.now();
  globalThis.Date = class extends RealDate {
    constructor(...parts) {
      super(...(parts.length > 0 ? parts : [RealDate.now() + offsetMs]));
    }
    static now = () => RealDate.now() + offsetMs;
  };
}

test('a job runs at its time in UTC, also in the hours that New York and Vienna skip or repeat', async () => {
  const changes = [
    ['America/New_York', '2025-03-09T07:17'],
    ['America/New_York', '2025-11-02T06:17'],
    ['Europe/Vienna', '2025-03-30T01:17'],
    ['Europe/Vienna', '2025-10-26T01:17'],
  ];
  for (const [zone, time] of changes) {
    process.env.TZ = zone;
    setClock(`${time}:00Z`);
    const runs = [];
    const schedule = new Schedule(`1-59 17 ${Number(time.slice(11, 13))} * * 0`, () =>
      runs.push(new Date().toISOString()),
    );
    await until('the job', () => runs.length > 0).finally(() => schedule.stop());
    assert.is(runs[0].slice(0, 16), time);
  }
});

test('after a step of decades either way the job runs once to catch up, and then goes on', async () => {
  setClock('1970-01-01T00:00:10Z');
  let runs = 0;
  const schedule = new Schedule('* * * * * *', () => runs++);
  for (const time of ['2026-06-01T00:00:00Z', '1970-01-01T00:00:10Z']) {
    const before = runs;
    setClock(time);
    schedule.checkClock();
    schedule.checkClock();
    assert.is(runs, before + 1);
    await until('the next run', () => runs > before + 1);
  }
  schedule.stop();
});

test.run();
