import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { MS_PER_HOUR as HOUR } from '../../src/gnss/time.ts';
import { Backlog } from '../../src/hub/solving/backlog.ts';

const NOW = 100 * HOUR;
const situation = {
  solvedBeforeMs: NOW,
  checkpointsMs: Array.from({ length: 100 }, (_, at) => at * HOUR),
  innerStations: 10,
  wholeFromMs: 0,
};

function backlogOf(saved?) {
  let nowMs = 0;
  const backlog = new Backlog(saved, NOW, () => nowMs);
  const next = () => {
    nowMs += 2000;
    const job = backlog.next(situation);
    if (job && job.startMs === undefined) backlog.begin(job, Math.floor(job.nextMs / HOUR) * HOUR);
    return job;
  };
  /** Runs every job to its end, and gives their order. */
  const drain = () => {
    const done = [];
    for (let job = next(); job; job = next()) {
      done.push(`${job.role} ${job.stations ?? 'all'} ${job.nextMs / HOUR}`);
      backlog.finish(job, job.toMs ?? NOW, situation);
    }
    return done;
  };
  const add = (station, from, to = from) =>
    backlog.add({ station, fromMs: from * HOUR, toMs: to * HOUR, isNews: true });
  return { backlog, next, drain, add };
}

test("the end of a station's late day goes first, then other stations' newer data, and one joint adjustment serves all", () => {
  const { add, drain } = backlogOf();
  add('A', 75.5, 99.5);
  add('B', 88);
  add('C', 88.5);
  assert.equal(drain(), ['late A 99', 'late C,B 88', 'late A 75', 'adjusts all 75']);
});

test('newer data interrupt an older job, which then goes on; a late fiducial touches all, from its own time only', () => {
  const { backlog, add, next, drain } = backlogOf();
  add('A', 10);
  backlog.advance(next(), 20.5 * HOUR, 20 * HOUR);
  add(undefined, 98);
  assert.equal(backlog.record(), {
    allFromMs: 98 * HOUR,
    stations: [['A', 20 * HOUR]],
    unadjusted: [[10 * HOUR, 20 * HOUR]],
  });
  assert.equal(
    backlogOf(backlog.record())
      .drain()
      .filter((job) => job.startsWith('late')),
    ['late all 99', 'late all 98', 'late A 20'],
  );
  assert.equal(drain(), ['late all 98', 'late A 20.5', 'adjusts all 10']);
});

test.run();
