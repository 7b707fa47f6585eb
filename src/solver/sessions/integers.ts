// The integers of one stretch of unbroken phase, from its own observations alone: it may lie anywhere.
import { add, subtract, type Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import { inner } from '../algebra/linear.js';
import type { Covariance } from '../results.js';
import { type Normals, unit } from './elimination.js';
import { atmosphereCorrelation, FloatAdjustment, type Surroundings } from './float.js';
import { ARC, BAND, type Frame, phaseAt, STRIDE } from './frame.js';
import { type Leg, type Motion, type Ranked, rankMotions, withMotion } from './motion.js';
import { IONOSPHERE, ionosphereShape, type Levels, LOCAL, localShape, NEUTRAL, spreadAt } from './noise.js';
import { type Candidate, type Candidates, isSamePlace, levelsOf, logSum, searchCandidates } from './search.js';

/** What is to be taken from an arc's phases. */
export interface Ambiguity {
  /** Ambiguities of different groups differ by an unknown amount. */
  group: number;
  valueM: number;
  fixed: boolean;
}

/** Where the station was at a node, as the model of its motion has it. */
export interface PathPoint {
  gpsMs: GpsMs;
  enuM: Vector3;
  covarianceM2: Covariance;
}

/** Where the phases up to a frame put it, and the odds of that against a place anywhere within a cubic metre. */
export interface Start extends PathPoint {
  odds: number;
}

export interface Resolution {
  fixed: boolean;
  /** By arc. */
  ambiguities: Map<number, Ambiguity>;
  motion: Motion;
  path: PathPoint[];
  /** The last frame's place by the most probable integers, fixed or not, for later phases to start from. */
  end: Start | undefined;
}

/** Fewer nodes serve where each has many signals. */
const NODES = { most: 24, least: 12, signals: 700 };
/** A model of motion that is less probable than all together by this, as a logarithm, is not searched. */
const MOTION_HORIZON: number = 9;
/** Errors that last all through a stretch leave no trace in the floats: multiples of the variances, and their chances. */
const VARIANCES: readonly (readonly [number, number])[] = [
  [1, 0.9],
  [4, 0.1],
];
/** The chance that no model holds, so that any integers would fit only by accident. */
const NO_MODEL: number = 0.05;
/** Sets of integers are compared by where they put each third of the stretch. */
const PARTS: number = 3;
const START_SLACK_M: number = 0.01;
/**
 * A rival place fits the next hour's sky nearly as it fitted the last one's, so it counts as so many places by chance.
 * The odds that are handed on are bounded, so that later phases can overturn them.
 */
const CARRIED = { rival: 100, mostOdds: 10_000 };
/** The odds that the place must have for a fix, and then the probability that each of the integers must have. */
const SURE_ODDS: number = 1000;
const SURE_ARC: number = 0.95;
/** The ionosphere's change is watched over this long, since a steady gradient shows little in minutes. */
const IONOSPHERE_LAG_MS: number = 3_600_000;

export function resolveStretch(frames: readonly Frame[], given: Surroundings, start?: Start): Resolution {
  const { nodes, legs } = sample(frames);
  const surroundings = { ...given, levels: withIonosphereOf(nodes, given) };
  const float = new FloatAdjustment(nodes, surroundings);
  let ranked = rankMotions(float.normals, legs, given.motions);
  for (let round = 0; round < 2; round++) {
    if (!float.reweigh(withMotion(float.normals, legs, ranked[0].motion).solve().mean)) break;
    ranked = rankMotions(float.normals, legs, given.motions);
  }
  const found = likeliestIntegers(float, legs, ranked, start && startingAt(float, start, given.aboutEnuM));
  const adjust = (cycles: number[] | undefined): { motion: Motion; path: PathPoint[]; floats: Float64Array } => {
    const normals = found && cycles ? found.normals.given(cycles) : float.normals;
    const { motion } = (cycles ? rankMotions(normals, legs, given.motions) : ranked)[0];
    const { mean, covarianceOf } = withMotion(normals, legs, motion).solve();
    const path = nodes.map(({ gpsMs }, node): PathPoint => {
      const at = mean.length - 3 * (nodes.length - node);
      const c = covarianceOf([0, 1, 2].map((axis) => unit(mean.length, at + axis)));
      const enuM = add(given.aboutEnuM, [mean[at], mean[at + 1], mean[at + 2]]);
      return { gpsMs, enuM, covarianceM2: [c[0], c[4], c[8], c[1], c[2], c[5]] };
    });
    return { motion, path, floats: mean };
  };
  const likeliest = found && found.odds > 1 ? adjust(found.cycles) : undefined;
  const cycles = found && found.odds >= SURE_ODDS ? found.cycles : undefined;
  const { motion, path, floats } = cycles && likeliest ? likeliest : adjust(undefined);

  const ambiguities = new Map<number, Ambiguity>();
  let next = 0;
  for (const { id, group, band, unknown, cycles: whole } of float.arcs) {
    const integer = unknown < 0 ? 0 : (cycles?.[unknown] ?? Number.NaN);
    const valueM = (whole + (Number.isNaN(integer) ? floats[next++] : integer)) * band.wavelengthM;
    ambiguities.set(id, { group, valueM, fixed: cycles !== undefined && !Number.isNaN(integer) });
  }
  const end = found && likeliest && { ...likeliest.path[nodes.length - 1], odds: found.carriedOdds };
  return { fixed: cycles !== undefined, ambiguities, motion, path, end };
}

function sample(frames: readonly Frame[]): { nodes: Frame[]; legs: Leg[] } {
  const signals = frames.reduce((sum, { rows }) => sum + rows.length / STRIDE, 0) / frames.length;
  const count = Math.min(frames.length, NODES.most, Math.max(NODES.least, Math.round(NODES.signals / signals)));
  const picks = Array.from({ length: count }, (_, node) => Math.round((node * (frames.length - 1)) / (count - 1 || 1)));
  const legs = picks.slice(1).map((to, leg) => ({
    ms: frames[to].gpsMs - frames[picks[leg]].gpsMs,
    moved: frames.slice(picks[leg] + 1, to + 1).some(({ witness }) => witness === 'moved'),
  }));
  return { nodes: picks.map((at) => frames[at]), legs };
}

/** Two bands show how fast the ionosphere changes with no integers, and so warn of one larger than the last window's. */
function withIonosphereOf(nodes: readonly Frame[], { levels, bands }: Surroundings): Levels {
  const firsts = new Map<number, { gpsMs: GpsMs; delayM: number }>();
  let [squares, expected] = [0, 0];
  for (const { gpsMs, rows } of nodes) {
    const changes = new Map<number, number[][]>();
    for (let row = 0; row < rows.length; row += STRIDE) {
      const next = row + STRIDE;
      const spread = spreadAt(rows, row, bands);
      if (spread === undefined) continue;
      const delayM = (phaseAt(rows, row) - phaseAt(rows, next)) / spread;
      const key = rows[row + ARC] * 2 ** 24 + rows[next + ARC];
      const before = firsts.get(key);
      if (!before || gpsMs - before.gpsMs > IONOSPHERE_LAG_MS) firsts.set(key, { gpsMs, delayM });
      if (!before) continue;
      const shape = ionosphereShape(rows, row);
      const localM2 = (4 * levels[LOCAL] * localShape(rows, row)) / (spread * spread);
      const share = 2 * (1 - atmosphereCorrelation((gpsMs - before.gpsMs) / 1000));
      const pair = rows[row + BAND] * 100 + rows[next + BAND];
      changes.set(pair, [...(changes.get(pair) ?? []), [delayM - before.delayM, shape * share, localM2]]);
    }
    for (const list of changes.values()) {
      for (let at = 1; at < list.length; at++) {
        const [a, b] = [list[at - 1], list[at]];
        const weight = 1 / ((a[1] + b[1]) * levels[IONOSPHERE] + a[2] + b[2]);
        squares += weight * ((a[0] - b[0]) ** 2 - a[2] - b[2]);
        expected += weight * (a[1] + b[1]);
      }
    }
  }
  return [levels[LOCAL], levels[NEUTRAL], Math.max(levels[IONOSPHERE], squares / expected || 0)];
}

/**
 * The equations with the first node where an earlier window left it. Unbroken phase leads from there, so that is right
 * unless the earlier window was wrong. The determinant takes up the odds, against a place anywhere within a cubic metre.
 */
function startingAt({ normals: free, ambiguities }: FloatAdjustment, start: Start, aboutEnuM: Vector3): Normals {
  const normals = free.copy();
  const offsetEnuM = subtract(start.enuM, aboutEnuM);
  for (let axis = 0; axis < 3; axis++) {
    const varianceM2 = start.covarianceM2[axis] + START_SLACK_M ** 2;
    const at = ambiguities.length + axis;
    normals.add(at, at, 1 / varianceM2);
    normals.add(normals.size, at, offsetEnuM[axis] / varianceM2);
    normals.add(normals.size, normals.size, offsetEnuM[axis] ** 2 / varianceM2);
    normals.logDeterminant += Math.log(2 * Math.PI * varianceM2);
  }
  normals.logDeterminant -= 2 * Math.log(start.odds);
  return normals;
}

/**
 * The integers, with NaN for those in doubt. The odds are those of the place that they give, summed over every way in
 * which the station may have moved, over larger errors than the floats show, and over the chance that no model holds.
 */
function likeliestIntegers(
  { normals, ambiguities }: FloatAdjustment,
  legs: readonly Leg[],
  ranked: Ranked[],
  started: Normals | undefined,
): { cycles: number[]; normals: Normals; odds: number; carriedOdds: number } | undefined {
  const doubtful = ambiguities.map(({ halfCycle }) => halfCycle);
  const models = [
    ...ranked.map((each) => ({ ...each, normals })),
    ...(started
      ? rankMotions(
          started,
          legs,
          ranked.map(({ motion }) => motion),
        ).map((each) => ({ ...each, normals: started }))
      : []),
  ];
  const logFloat = logSum(models.map(({ logWeight }) => logWeight));
  const candidates: (Candidate & { normals: Normals })[] = [];
  const others = [Math.log(NO_MODEL) + ranked[0].logWeight - logFloat];

  for (const model of models.sort((a, b) => b.logWeight - a.logWeight)) {
    const lead = model.logWeight - logFloat;
    if (lead < -MOTION_HORIZON) break;
    const search = searcherOf(withMotion(model.normals, legs, model.motion), doubtful);
    for (const [variance, share] of VARIANCES) {
      const { found, logLost } = search(variance);
      const logPrior = lead + Math.log(share);
      for (const { cycles, others: places, logWeight } of found)
        candidates.push({ cycles, others: places, normals: model.normals, logWeight: logWeight + logPrior });
      others.push(logLost + logPrior);
    }
  }
  if (candidates.length === 0) return undefined;
  const best = candidates.reduce((a, b) => (b.logWeight > a.logWeight ? b : a));
  const agreeing = candidates.filter((candidate) => isSamePlace(candidate.others, best.others));
  const logAgreeing = logSum(agreeing.map(({ logWeight }) => logWeight));
  const against = (logs: readonly number[]): number => Math.exp(logSum(logs) - logAgreeing);
  const rivals = against(
    candidates.filter((each) => !isSamePlace(each.others, best.others)).map(({ logWeight }) => logWeight),
  );
  // Integers that fit no better than chance confirm nothing, however sure the start was.
  if (!(logAgreeing > 0)) return undefined;
  const cycles = best.cycles.map((value, at) => {
    let doubt = 0;
    for (const { cycles: other, logWeight } of agreeing) {
      if (Math.abs(other[at] - value) > 0) doubt += Math.exp(logWeight - logAgreeing);
    }
    return doubt < 1 - SURE_ARC ? value : Number.NaN;
  });
  return {
    cycles,
    normals: best.normals,
    odds: 1 / (against(others) + rivals),
    carriedOdds: 1 / (against(others) + CARRIED.rival * rivals + 1 / CARRIED.mostOdds),
  };
}

/** The candidates' `others` are the mean positions of the parts of the stretch. */
function searcherOf(normals: Normals, doubtful: readonly boolean[]): (variance: number) => Candidates {
  const { mean, covarianceOf } = normals.solve();
  const nodes = (normals.size - doubtful.length) / 3;
  const functions = doubtful.map((_, at) => unit(normals.size, at));
  for (let part = 0; part < PARTS; part++) {
    const [from, to] = [Math.floor((part * nodes) / PARTS), Math.ceil(((part + 1) * nodes) / PARTS)];
    for (let axis = 0; axis < 3; axis++) {
      const coefficients = new Float64Array(normals.size);
      for (let node = from; node < to; node++) coefficients[doubtful.length + 3 * node + axis] = 1 / (to - from);
      functions.push(coefficients);
    }
  }
  const means = functions.map((own) => inner(own, 0, mean, 0, mean.length));
  const levels = levelsOf(covarianceOf(functions), means.length, doubtful.length);
  return (variance) => searchCandidates(means, levels, Math.sqrt(variance), doubtful);
}
