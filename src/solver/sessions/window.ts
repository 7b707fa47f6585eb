// The static adjustment of an hour or a day: one position, with a velocity, a bend or steps where the phases demand them.
import { add, dot, scale, subtract, type Vector3 } from '../../gnss/frames.js';
import { type GpsMs, MS_PER_HOUR } from '../../gnss/time.js';
import { eachAxis, invert, mixed, stretched, times } from '../algebra/covariance.js';
import type { Covariance } from '../results.js';
import { type Estimate, Normals } from './elimination.js';
import type { Step } from './session.js';

/** The stacked normal equations of a few minutes. */
export interface Block {
  firstMs: GpsMs;
  lastMs: GpsMs;
  /** The time for which its position holds. */
  meanMs: number;
  enuM: Vector3;
  /** Of one typical epoch. */
  normal: Covariance;
  /** How many independent epochs it is worth, as a part of a long window. */
  worth: number;
  /** Whether the station may have jumped since the block before: the phases saw it move, or saw nothing. */
  loose: boolean;
}

export interface Adjusted {
  firstMs: GpsMs;
  lastMs: GpsMs;
  enuM: Vector3;
  covarianceM2: Covariance;
  step?: Step;
}

/** One function of time in the model, with three unknowns. */
interface Term {
  /** At each block, and its mean over the window. */
  values: number[];
  mean: number;
  /** By how much it must lower χ². */
  needed: number;
  stepAt?: number;
}

/** χ² with three degrees of freedom. A step at no particular time has many chances to fit by accident. */
const NEEDED = { velocity: 3, smooth: 16, looseStep: 14, step: 30 };
const MOST_TERMS: number = 8;
/** The model's variances count as this many independent epochs against what the residuals show. */
const PRIOR_WORTH: number = 2;
/** A block keeps about this share of an epoch's variance. */
const BLOCK_SHARE: number = 0.7;
/** Shade and weather may last for hours. That shows in the mean residuals of batches this long. */
const BATCH_MS: number = 4 * MS_PER_HOUR;
const PAIRS: readonly (readonly [number, number])[] = [
  [0, 0],
  [1, 1],
  [2, 2],
  [0, 1],
  [0, 2],
  [1, 2],
];

/** `blocks` are in order. The position is the mean of the fitted path from the first epoch to the last. */
export function adjustWindow(given: readonly Block[]): Adjusted {
  const aboutEnuM = given[0].enuM;
  const blocks = given.map((block) => ({ ...block, enuM: subtract(block.enuM, aboutEnuM) }));
  const [firstMs, lastMs] = [blocks[0].firstMs, blocks[blocks.length - 1].lastMs];
  const terms: Term[] = [{ values: blocks.map(() => 1), mean: 1, needed: 0 }];
  const candidates = candidateTerms(blocks, firstMs, lastMs);
  const [velocity] = candidates;
  const worth = blocks.reduce((sum, block) => sum + block.worth, 0);
  let estimate = fit(blocks, terms);
  while (terms.length < Math.min(MOST_TERMS, blocks.length)) {
    // A longer model is judged by the misfit that it leaves, where that is more than expected.
    const trials = candidates.map((term) => {
      const trial = fit(blocks, [...terms, term]);
      const misfit = Math.max(1, Math.min(trial.chiSquare / (3 * worth), 25));
      return { term, trial, lead: (estimate.chiSquare - trial.chiSquare) / misfit - term.needed };
    });
    const best = trials.reduce((a, b) => (b.lead > a.lead ? b : a), trials[0]);
    if (!(best?.lead > 0)) break;
    terms.push(...candidates.splice(candidates.indexOf(best.term), 1));
    estimate = best.trial;
  }

  // A velocity that is not there costs the mean little, and one that is missed biases it, so the doubt goes to the velocity.
  if (!terms.includes(velocity) && terms.length + 2 < blocks.length) {
    const trial = fit(blocks, [...terms, velocity]);
    if (estimate.chiSquare - trial.chiSquare > NEEDED.velocity) {
      terms.push(velocity);
      estimate = trial;
    }
  }

  const coefficients = (term: number): Vector3 => eachAxis((axis) => estimate.mean[3 * term + axis]);
  const pathAt = (value: (term: Term) => number): Vector3 =>
    terms.map((term, at) => scale(coefficients(at), value(term))).reduce(add);
  const residuals = blocks.map(({ enuM }, at) =>
    subtract(
      enuM,
      pathAt(({ values }) => values[at]),
    ),
  );
  const means = [0, 1, 2].map((axis) =>
    Float64Array.from(estimate.mean, (_, at) => (at % 3 === axis ? terms[(at - axis) / 3].mean : 0)),
  );
  const c = estimate.covarianceOf(means);
  // A window shorter than the errors last is worth one epoch, and no less.
  const covarianceM2 = mixed([c[0], c[4], c[8], c[1], c[2], c[5]], worth / (1 + worth));
  const steps = terms.flatMap(({ stepAt }, at) =>
    stepAt !== undefined && blocks[stepAt].loose ? [{ gpsMs: blocks[stepAt].firstMs, enuM: coefficients(at) }] : [],
  );
  const [step] = steps.sort((a, b) => dot(b.enuM, b.enuM) - dot(a.enuM, a.enuM));
  return {
    firstMs,
    lastMs,
    enuM: add(
      aboutEnuM,
      pathAt(({ mean }) => mean),
    ),
    covarianceM2: stretched(covarianceM2, varianceFactors(blocks, residuals, worth, terms.length)),
    ...(step && { step }),
  };
}

function candidateTerms(blocks: readonly Block[], firstMs: GpsMs, lastMs: GpsMs): Term[] {
  const along = (gpsMs: number): number => (2 * (gpsMs - firstMs)) / (lastMs - firstMs || 1) - 1;
  const powers = [1, 2, 3].map((power): Term => {
    // The mean of the power over each block, to second order.
    const values = blocks.map((block) => {
      const [x, width] = [along(block.meanMs), along(block.lastMs) - along(block.firstMs)];
      return x ** power + (power > 1 ? (power * (power - 1) * x ** (power - 2) * width * width) / 24 : 0);
    });
    return { values, mean: power % 2 ? 0 : 1 / (power + 1), needed: NEEDED.smooth + 4 * (power - 1) };
  });
  // In a day, steps that no phase saw are tried every half hour.
  const every = Math.ceil(blocks.length / 48);
  const steps = blocks.flatMap(({ firstMs: fromMs, loose }, stepAt): Term[] => {
    if (stepAt === 0 || !(loose || stepAt % every === 0)) return [];
    const mean = (1 - along((blocks[stepAt - 1].lastMs + fromMs) / 2)) / 2;
    return [
      {
        values: blocks.map((_, at) => Number(at >= stepAt)),
        mean,
        needed: loose ? NEEDED.looseStep : NEEDED.step,
        stepAt,
      },
    ];
  });
  return [...powers, ...steps];
}

function fit(blocks: readonly Block[], terms: readonly Term[]): Estimate {
  const normals = new Normals(3 * terms.length);
  const { size } = normals;
  for (const [at, { normal, enuM, worth }] of blocks.entries()) {
    const right = times(normal, enuM);
    normals.add(size, size, worth * dot(right, enuM));
    for (let a = 0; a < terms.length; a++) {
      const weight = worth * terms[a].values[at];
      if (weight === 0) continue;
      for (let axis = 0; axis < 3; axis++) normals.add(size, 3 * a + axis, weight * right[axis]);
      for (let b = 0; b <= a; b++) {
        const both = weight * terms[b].values[at];
        for (let k = 0; k < 6; k++) {
          normals.add(3 * a + PAIRS[k][0], 3 * b + PAIRS[k][1], both * normal[k]);
          if (k >= 3 && b < a) normals.add(3 * a + PAIRS[k][1], 3 * b + PAIRS[k][0], both * normal[k]);
        }
      }
    }
  }
  return normals.solve();
}

/** On each axis, the blocks' scatter about the path over what the model expects. A short window can show little of it. */
function varianceFactors(
  blocks: readonly Block[],
  residuals: readonly Vector3[],
  worth: number,
  terms: number,
): Vector3 {
  const spare = Math.max(0, worth - (terms * worth) / (1 + worth)) * (1 - terms / blocks.length);
  const covariances = blocks.map(({ normal }) => invert(normal));
  const batches = new Map<number, { normal: Covariance; right: Vector3 }>();
  for (const [at, block] of blocks.entries()) {
    const key = Math.floor(block.firstMs / BATCH_MS);
    const { normal, right } = batches.get(key) ?? { normal: mixed(block.normal, 0), right: [0, 0, 0] };
    const own = mixed(block.normal, block.worth);
    batches.set(key, { normal: mixed(normal, 1, own, 1), right: add(right, times(own, residuals[at])) });
  }
  return eachAxis((axis) => {
    const squares = blocks.reduce(
      (sum, block, at) => sum + (block.worth * residuals[at][axis] ** 2) / covariances[at][axis],
      0,
    );
    const factor = (PRIOR_WORTH + squares / BLOCK_SHARE) / (PRIOR_WORTH + spare);
    let lasting = 0;
    for (const { normal, right } of batches.values()) {
      lasting += times(invert(normal), right)[axis] ** 2 / invert(normal)[axis];
    }
    return batches.size > terms + 1 ? Math.max(factor, lasting / (batches.size - terms)) : factor;
  });
}
