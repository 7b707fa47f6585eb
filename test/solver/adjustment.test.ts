import { inverse, Matrix, SingularValueDecomposition, solve } from 'ml-matrix';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { mix, uniform } from '../../src/sim/random.js';
import { adjust } from '../../src/solver/inner/adjustment.js';
import { against, assertFixed, rmsMm, run, within, worstMm } from './runs.js';

const STATIONS = 4;
const SIGNALS = 14;

/** Undifferenced phases of a base, which is station 0, and of others. Each misses a different part of the sky. */
function blockedSky(random) {
  const signals = Array.from({ length: SIGNALS }, (_, key) => {
    const [azimuth, elevation] = [key * 2.4, 0.2 + 1.3 * random()];
    const flat = Math.cos(elevation);
    const partials = [-flat * Math.sin(azimuth), -flat * Math.cos(azimuth), -Math.sin(elevation)];
    return { key, group: key % 2, partials, termM: 10 * random() };
  });
  return Array.from({ length: STATIONS + 1 }, (_, station) => {
    const clocksM = [10 * random(), 10 * random()];
    const open = signals.toSorted(() => random() - 0.5).slice(4);
    return open.map(({ key, group, partials, termM }) => {
      const valueM = termM + clocksM[group] + 0.03 * random();
      return { station, key, group, partials, valueM, varianceM2: (0.001 + 0.004 * random()) ** 2 };
    });
  });
}

/** Every double difference that can be formed, as a row of signs over the phases. */
function allDifferences(phases) {
  const find = (station, key) => phases.findIndex((each) => each.station === station && each.key === key);
  return phases.flatMap((one, a) =>
    phases.flatMap((other, b) => {
      if (one.station >= other.station || one.key >= other.key || one.group !== other.group) return [];
      const [c, d] = [find(one.station, other.key), find(other.station, one.key)];
      return c < 0 || d < 0 ? [] : [phases.map((_, at) => Number(at === a || at === b) - Number(at === c || at === d))];
    }),
  );
}

/** The rows that add something to those before them, by Gram and Schmidt. */
function independent(rows) {
  const basis = [];
  return rows.filter((row) => {
    const rest = Matrix.rowVector(row);
    for (const unit of basis) rest.sub(Matrix.mul(unit, unit.dot(rest)));
    return rest.norm() > 1e-8 && basis.push(rest.div(rest.norm()));
  });
}

/** Least squares on the double differences D y, whose covariance is D Q Dᵀ. */
function explicitly(phases, rows) {
  const d = new Matrix(rows);
  const design = Matrix.zeros(phases.length, 3 * STATIONS);
  for (const [at, { station, partials }] of phases.entries())
    if (station > 0) design.setSubMatrix([partials], at, 3 * (station - 1));
  const a = d.mmul(design);
  const weight = inverse(d.mmul(Matrix.diag(phases.map(({ varianceM2 }) => varianceM2))).mmul(d.transpose()));
  const weighted = a.transpose().mmul(weight);
  const values = d.mmul(Matrix.columnVector(phases.map(({ valueM }) => valueM)));
  return solve(weighted.mmul(a), weighted.mmul(values)).to1DArray();
}

test('equals an explicit adjustment of any maximal independent set of double differences within 0.01 mm', () => {
  for (let seed = 1; seed <= 3; seed++) {
    let draws = 0;
    const random = () => uniform(mix(3, seed), draws++);
    const [base, ...others] = blockedSky(random);
    const fromBase = (phase) => ({
      ...phase,
      valueM: phase.valueM - (base.find(({ key }) => key === phase.key)?.valueM ?? 0),
    });
    const { positionsM, differences } = adjust(
      others.map((phases) => phases.map(fromBase)),
      new Map(base.map(({ key, varianceM2 }) => [key, varianceM2])),
    );
    const phases = [base, ...others].flat();
    const all = allDifferences(phases);
    assert.is(differences, new SingularValueDecomposition(new Matrix(all)).rank);
    const withBase = all.filter((row) => row.slice(0, base.length).some(Boolean));
    assert.ok(independent(withBase).length < differences, 'the base sees all that counts');
    for (const order of [all, all.toReversed(), all.toSorted(() => random() - 0.5)]) {
      const expectedM = explicitly(phases, independent(order));
      within(1000 * Math.max(...positionsM.flat().map((valueM, at) => Math.abs(valueM - expectedM[at]))), 0.01);
    }
  }
});

test('the engine uses the satellites that only the inner stations see', () => {
  const options = {
    durationS: 1800,
    overrides: { HKKY: { obstacles: [{ fromDeg: 0, toDeg: 180, elevationDeg: 45 }] } },
  };
  const hide = ({ stations }) => {
    const seen = new Set(stations.get('HKKY').signals.map(({ satellite }) => satellite));
    for (const epoch of stations.values()) epoch.signals = epoch.signals.filter(({ satellite }) => seen.has(satellite));
  };
  const [all, common] = [run(options), run({ ...options, edit: hide })];
  const [open, blocked] = [run({ durationS: 1800 }), all].map((each) => each.at(1500).sky.length);
  assert.ok(open - blocked >= 4, 'the obstacle hides too little');
  assert.ok(all.at(1500).doubleDifferences - common.at(1500).doubleDifferences >= 3);
  const between = (outcome) => against(outcome.series('HKLT', 600), outcome.series('HKKT'));
  assertFixed(between(all));
  within(rmsMm(between(all)), rmsMm(between(common)), 'the error between the inner stations');
});

test('a station whose phases drift apart leads no other away through the satellites that it lends', () => {
  const driftingBy = (cycles) => (epoch, seconds) => {
    const isLent = ({ satellite }) => Number(satellite.slice(1)) % 3 === 0;
    const base = epoch.stations.get('HKKY');
    base.signals = base.signals.filter((signal) => !isLent(signal));
    for (const signal of epoch.stations.get('HKKT').signals) {
      signal.phaseCycles += (cycles * Math.sin(7 * Number(signal.satellite.slice(1))) * seconds) / 3600;
    }
  };
  const [sound, drifting] = [0, 0.5].map((cycles) => run({ edit: driftingBy(cycles) }).series('HKLT', 600));
  assertFixed(drifting);
  within(worstMm(against(drifting, sound)), 8);
});

test.run();
