// The probable sets of integers, each with its likelihood. Ambiguities are taken one by one, always the best determined
// given those before it (sequential conditional least squares, Teunissen 1995), and every set that may matter is kept.
// Unlike a ratio test, this lets weak or biased arcs be, and says how probable it is that the position is right.

export interface Candidate {
  /** The logarithm of its likelihood, over that of the float solution. Over all sets, that ratio is 1 by chance. */
  logWeight: number;
  /** Each ambiguity's value; NaN where it is too weak to have one, or fits none. */
  cycles: number[];
  /** The positions, given those values. */
  others: number[];
}

export interface Candidates {
  found: Candidate[];
  /** The logarithm of the weight of the sets that were not followed to the end. */
  logLost: number;
}

const MOST_CANDIDATES: number = 300;
const MOST_ALIKE: number = 30;
/** Sets that are less likely than the best by this, as a logarithm, are not followed. */
const HORIZON: number = 13;
/** Beyond this deviation, in cycles, an ambiguity fits a wrong set as well as the right one: 1/√(2πe). */
const TELLING_SD: number = 0.242;
/** An arc's error is normal, but for a share that is so many times wider, and a share that may be anything. */
const WIDE = { share: 0.08, times: 2.2 };
const WILD_SHARE: number = 0.02;
const MOST_BRANCHES: number = 30;

/** `halfShare` is the chance of half a cycle. */
function density(cycles: number, mean: number, sd: number, halfShare: number): number {
  const square = ((cycles - mean) / sd) ** 2 / 2;
  const share = Number.isInteger(cycles) ? 1 - halfShare : halfShare;
  const wide = (WIDE.share / WIDE.times) * Math.exp(-square / WIDE.times ** 2);
  return (share * ((1 - WIDE.share - WILD_SHARE) * Math.exp(-square) + wide)) / (sd * Math.sqrt(2 * Math.PI));
}

export function logSum(logs: readonly number[]): number {
  let top = -Infinity;
  let sum = 0;
  for (const log of logs) top = Math.max(top, log);
  for (const log of logs) sum += Math.exp(log - top);
  return top === -Infinity ? top : top + Math.log(sum);
}

export interface Level {
  ambiguity: number;
  sd: number;
  /** By how much each quantity moves for a cycle of this one's miss. */
  gains: number[];
  /** The largest deviation that those before it leave a position, as a share of `SAME_PLACE`. */
  doubt: number;
}

/** Sets of integers whose positions all lie within about half a wavelength of each other say the same. */
const SAME_PLACE = { acrossM: 0.09, heightM: 0.18 };
/** A place is settled when that is so many of its deviations. */
const SETTLED_SIGMAS: number = 3;

/** Of the positions that fill two arrays from `first` on. */
export function isSamePlace(a: readonly number[], b: readonly number[], first = 0): boolean {
  for (let at = first; at < a.length; at += 3) {
    if ((a[at] - b[at]) ** 2 + (a[at + 1] - b[at + 1]) ** 2 > SAME_PLACE.acrossM ** 2) return false;
    if (Math.abs(a[at + 2] - b[at + 2]) > SAME_PLACE.heightM) return false;
  }
  return true;
}

/** Pivoted LDLᵀ of the covariance of `count` ambiguities, in cycles, and then of positions. It overwrites that. */
export function levelsOf(covariance: Float64Array, size: number, count: number): Level[] {
  const levels: Level[] = [];
  // In rising order, so that only the lower triangle is used.
  const open = Array.from({ length: size }, (_, at) => at);
  const diagonal = size + 1;
  for (let left = count; left > 0; left--) {
    let best = 0;
    for (let at = 1; at < left; at++)
      if (covariance[open[at] * diagonal] < covariance[open[best] * diagonal]) best = at;
    const [ambiguity] = open.splice(best, 1);
    const variance = covariance[ambiguity * diagonal];
    if (!(variance > 0)) break;
    let doubt = 0;
    for (let at = count * diagonal; at < size * size; at += 3 * diagonal) {
      const acrossM = Math.sqrt(covariance[at] + covariance[at + diagonal]);
      doubt = Math.max(
        doubt,
        acrossM / SAME_PLACE.acrossM,
        Math.sqrt(covariance[at + 2 * diagonal]) / SAME_PLACE.heightM,
      );
    }
    const gains = new Array<number>(size).fill(0);
    for (let at = 0; at < open.length; at++) {
      const i = open[at];
      const shared = covariance[Math.max(i, ambiguity) * size + Math.min(i, ambiguity)];
      gains[i] = shared / variance;
      for (let k = 0; k <= at; k++) covariance[i * size + open[k]] -= shared * gains[open[k]];
    }
    levels.push({ ambiguity, sd: Math.sqrt(variance), gains, doubt });
  }
  return levels;
}

/** As many as are expected to favour the right set. */
function telling(levels: readonly Level[], factor: number): Level[] {
  let [gain, bestGain, depth] = [0, 0, 0];
  for (const [at, { sd }] of levels.entries()) {
    gain += Math.log(TELLING_SD / (factor * sd));
    if (gain > bestGain) [bestGain, depth] = [gain, at + 1];
  }
  return levels.slice(0, depth);
}

interface Branch {
  /** The conditional means; an ambiguity that has been taken holds its value. */
  means: number[];
  logWeight: number;
  /** How many of its doubtful ambiguities it puts at half a cycle. */
  halves: number;
}

/**
 * `means` are of the ambiguities and then of the positions, and `factor` multiplies their deviations. `doubtful` marks the
 * ambiguities that may be half a cycle off. Some receivers always say so, so each set learns how often it is true.
 */
export function searchCandidates(
  means: readonly number[],
  all: readonly Level[],
  factor: number,
  doubtful: readonly boolean[],
): Candidates {
  const count = doubtful.length;
  const levels = telling(all, factor);
  if (levels.length === 0) return { found: [], logLost: 0 };
  let branches: Branch[] = [{ means: means.slice(), logWeight: 0, halves: 0 }];
  let logLost = -Infinity;
  let doubts = 0;
  for (const level of levels) {
    const { ambiguity, gains } = level;
    const sd = factor * level.sd;
    // Once the place is settled, this ambiguity can no longer change it.
    const settled = SETTLED_SIGMAS * factor * level.doubt <= 1;
    const step = doubtful[ambiguity] ? 0.5 : 1;
    const reach = Math.min(MOST_BRANCHES, Math.ceil((4 * sd) / step));
    const children: { parent: Branch; cycles: number; logWeight: number }[] = [];
    const lost = [logLost];
    let top = -Infinity;
    for (const parent of branches) {
      const mean = parent.means[ambiguity];
      const halfShare = doubtful[ambiguity] ? (parent.halves + 0.2) / (doubts + 1) : 0;
      const nearest = Math.round(mean / step) * step;
      let best = nearest;
      let bestWeight = 0;
      for (let cycles = nearest - step; cycles <= nearest + step; cycles += step) {
        const weight = density(cycles, mean, sd, halfShare);
        if (!(weight > bestWeight)) continue;
        best = cycles;
        bestWeight = weight;
      }
      let merged = bestWeight + WILD_SHARE;
      for (let cycles = best - reach * step; cycles <= best + reach * step; cycles += step) {
        const weight = cycles === best ? 0 : density(cycles, mean, sd, halfShare);
        // Once the position is settled, an unlikely neighbour is only this arc's own doubt.
        if (sd < TELLING_SD && weight < Math.max(0.02 * bestWeight, WILD_SHARE)) merged += weight;
        else if (weight > 0) children.push({ parent, cycles, logWeight: parent.logWeight + Math.log(weight) });
      }
      const logWeight = parent.logWeight + Math.log(merged);
      children.push({ parent, cycles: bestWeight > WILD_SHARE || sd > TELLING_SD ? best : Number.NaN, logWeight });
      top = Math.max(top, logWeight);
      if (reach * step < 4 * sd) lost.push(parent.logWeight + Math.log(1 - (reach * step) / (4 * sd)));
    }
    children.sort((a, b) => b.logWeight - a.logWeight);
    branches = [];
    for (const { parent, cycles, logWeight } of children) {
      // A set that differs from the best only in weak arcs says nothing against its place.
      const alike = settled && isSamePlace(parent.means, children[0].parent.means, count);
      if (branches.length >= (alike ? MOST_ALIKE : MOST_CANDIDATES) || logWeight < top - HORIZON) {
        if (!alike) lost.push(logWeight);
        continue;
      }
      const next = parent.means.slice();
      const miss = cycles - next[ambiguity] || 0;
      for (let i = 0; i < next.length; i++) next[i] += gains[i] * miss;
      next[ambiguity] = cycles;
      branches.push({ means: next, logWeight, halves: parent.halves + (cycles % 1 ? 1 : 0) });
    }
    logLost = logSum(lost);
    if (doubtful[ambiguity]) doubts++;
  }
  const taken = new Set(levels.map(({ ambiguity }) => ambiguity));
  const found = branches.map(({ means: own, logWeight }) => {
    for (let at = 0; at < count; at++) if (!taken.has(at)) own[at] = Number.NaN;
    return { logWeight, cycles: own.slice(0, count), others: own.slice(count) };
  });
  return { found, logLost };
}
