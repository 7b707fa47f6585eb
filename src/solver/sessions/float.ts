// The float adjustment of a stretch of unbroken phase: an ambiguity for each arc, a zenith delay, and a position at each
// of some sampled epochs, the nodes. Errors last for minutes, so the epochs between the nodes would add little.
import type { Vector3 } from '../../gnss/frames.js';
import { mixed, times } from '../algebra/covariance.js';
import { cholesky, forwardRows, inner, Scratch } from '../algebra/linear.js';
import { median } from '../algebra/statistics.js';
import type { Band } from '../reduction/arcs.js';
import { Normals } from './elimination.js';
import { EpochFit, FREE_M2 } from './epoch-fit.js';
import {
  ARC,
  BAND,
  type Bands,
  type Frame,
  HALF_CYCLE,
  LASTING,
  PARTIALS,
  phaseAt,
  RANGE,
  rangeOf,
  SLOT,
  STRIDE,
  WET_MAPPING,
} from './frame.js';
import type { Motion } from './motion.js';
import { ionosphereM2, type Levels, LOCAL, localShape, neutralM2, ZENITH_TIME_MS } from './noise.js';

export interface Arc {
  id: number;
  band: Band;
  /** Arcs of one band that are tied to each other by being seen together. Integers count from one arc of each group. */
  group: number;
  /** Whole cycles taken out beforehand, which keeps the numbers small. */
  cycles: number;
  halfCycle: boolean;
  weight: number;
  /** Among the ambiguities; -1 for the arc from which its group counts. */
  unknown: number;
}

export interface Surroundings {
  bands: Bands;
  levels: Levels;
  zenithM2: number;
  gradientM2: number;
  /** How the station may have moved. */
  motions: readonly Motion[];
  /** Positions count from here. */
  aboutEnuM: Vector3;
}

/** One phase at one node. */
interface Phase {
  node: number;
  rows: Float32Array;
  row: number;
  arc: Arc;
  valueM: number;
  clock: number;
  /** A variance added to that of an outlier. */
  excess: number;
}

/** One satellite's phases. */
interface Pass {
  phases: Phase[];
  excess: number;
  /** The inverse of their covariance. */
  weights: Float64Array;
}

/** The cost grows as the cube of this. Weaker arcs get their integers afterwards, from the others. */
const MOST_ARCS: number = 80;
/** A satellite's expected variance counts as this many degrees of freedom against what its residuals show. */
const PASS_PRIOR_DEGREES: number = 4;
/** The columns of the design matrix that one phase touches: a clock, two zenith delays, an ambiguity and a position. */
const TERMS: number = 7;

/** A phase whose residual's square is beyond this many variances gets a variance of its own. */
const OUTLIER_SQUARE: number = 9;
/** A phase that is expected to be this far off, about a third of a cycle, is left out. */
const HOPELESS_M: number = 0.06;

/** Local errors are partly white noise, mostly multipath that lasts minutes, and partly as slow as the satellite. */
const LOCAL_SHARES = { white: 0.15, fast: 0.65, slow: 0.2 };

const INVERSE: Scratch = new Scratch();

function fastCorrelation(lagS: number): number {
  return (lagS === 0 ? LOCAL_SHARES.white : 0) + LOCAL_SHARES.fast * Math.exp(-lagS / 300);
}

function slowCorrelation(lagS: number): number {
  return LOCAL_SHARES.slow * Math.exp(-lagS / 7200);
}

export function atmosphereCorrelation(lagS: number): number {
  return Math.exp(-lagS / 1200);
}

export class FloatAdjustment {
  readonly arcs: Arc[];
  /** Those of `arcs` that have an unknown, in its order. */
  readonly ambiguities: Arc[];
  /** Of the ambiguities in cycles, and then of each node's east, north and up. */
  normals!: Normals;
  private whole!: Normals;
  private readonly passes: Pass[];
  private readonly clocks: number;
  private readonly codes: ReturnType<typeof codeEquations>;
  private readonly correlations: Record<'fast' | 'slow' | 'atmosphere', Float64Array>;

  constructor(
    readonly nodes: readonly Frame[],
    private readonly surroundings: Surroundings,
  ) {
    const arcs = strongestArcs(nodes, surroundings);
    const phases = tiedPhases(nodes, arcs, surroundings);
    this.arcs = [...arcs.values()];
    const pivots = new Map<number, Arc>();
    for (const arc of this.arcs) if (!pivots.has(arc.group)) pivots.set(arc.group, arc);
    this.ambiguities = this.arcs.filter((arc) => pivots.get(arc.group) !== arc);
    for (const [at, arc] of this.ambiguities.entries()) {
      arc.unknown = at;
      arc.halfCycle ||= pivots.get(arc.group)?.halfCycle ?? false;
    }
    const clockOf = ({ arc, node }: Phase): number => arc.band.index * nodes.length + node;
    const clocks = new Map([...new Set(phases.map(clockOf))].sort((a, b) => a - b).map((key, at) => [key, at]));
    const passes = new Map<number, Pass>();
    for (const phase of phases) {
      phase.clock = clocks.get(clockOf(phase)) as number;
      const slot = phase.rows[phase.row + SLOT];
      if (!passes.has(slot)) passes.set(slot, { phases: [], excess: 1, weights: new Float64Array(0) });
      passes.get(slot)?.phases.push(phase);
    }
    this.clocks = clocks.size;
    this.passes = [...passes.values()];
    this.codes = codeEquations(nodes, surroundings);
    const between = (correlation: (lagS: number) => number): Float64Array =>
      new Float64Array(nodes.flatMap((a) => nodes.map((b) => correlation(Math.abs(a.gpsMs - b.gpsMs) / 1000))));
    this.correlations = {
      fast: between(fastCorrelation),
      slow: between(slowCorrelation),
      atmosphere: between(atmosphereCorrelation),
    };
    this.build();
  }

  private build(): void {
    const { nodes, clocks, ambiguities } = this;
    const positions = clocks + 2 + ambiguities.length;
    const whole = new Normals(positions + 3 * nodes.length);
    for (const pass of this.passes) this.addPass(whole, pass);
    const { zenithM2 } = this.surroundings;
    const kept = Math.min(0.9999, Math.exp((nodes[0].gpsMs - nodes[nodes.length - 1].gpsMs) / ZENITH_TIME_MS));
    const weight = 1 / (zenithM2 * (1 - kept * kept));
    whole.add(clocks, clocks, weight);
    whole.add(clocks + 1, clocks + 1, weight);
    whole.add(clocks + 1, clocks, -kept * weight);
    for (const [node, { normal, enuM }] of this.codes.entries()) {
      const at = positions + 3 * node;
      const right = times(normal, enuM);
      for (let axis = 0; axis < 3; axis++) {
        whole.add(at + axis, at + axis, normal[axis] + 1 / FREE_M2[axis]);
        whole.add(whole.size, at + axis, right[axis]);
        whole.add(whole.size, whole.size, right[axis] * enuM[axis]);
      }
      whole.add(at, at + 1, normal[3]);
      whole.add(at, at + 2, normal[4]);
      whole.add(at + 1, at + 2, normal[5]);
    }
    this.whole = whole;
    this.normals = whole.eliminate(clocks + 2);
  }

  /** The phases' rows of the design matrix: `TERMS` columns and coefficients each. */
  private designOf({ phases }: Pass): { columns: Int32Array; coefficients: Float64Array } {
    const { nodes, clocks } = this;
    const [columns, coefficients] = [new Int32Array(phases.length * TERMS), new Float64Array(phases.length * TERMS)];
    const spanMs = nodes[nodes.length - 1].gpsMs - nodes[0].gpsMs || 1;
    for (const [index, { node, rows, row, arc, clock }] of phases.entries()) {
      const at = index * TERMS;
      const along = (nodes[node].gpsMs - nodes[0].gpsMs) / spanMs;
      columns[at] = clock;
      coefficients[at] = 1;
      columns[at + 1] = clocks;
      coefficients[at + 1] = (1 - along) * rows[row + WET_MAPPING];
      columns[at + 2] = clocks + 1;
      coefficients[at + 2] = along * rows[row + WET_MAPPING];
      columns[at + 3] = clocks + 2 + Math.max(0, arc.unknown);
      coefficients[at + 3] = arc.unknown < 0 ? 0 : arc.band.wavelengthM;
      for (let axis = 0; axis < 3; axis++) {
        columns[at + 4 + axis] = clocks + 2 + this.ambiguities.length + 3 * node + axis;
        coefficients[at + 4 + axis] = rows[row + PARTIALS + axis];
      }
    }
    return { columns, coefficients };
  }

  private weightsOf({ phases, excess }: Pass): Float64Array {
    const { levels } = this.surroundings;
    const { fast, slow, atmosphere } = this.correlations;
    const n = phases.length;
    const locals = phases.map(({ rows, row }) => Math.sqrt(levels[LOCAL] * localShape(rows, row)));
    const lasting = phases.map(({ rows, row }) => Math.sqrt(rows[row + LASTING]));
    const neutrals = phases.map(({ rows, row }) => Math.sqrt(neutralM2(levels, rows, row)));
    const ionospheres = phases.map(
      ({ rows, row, arc }) => Math.sqrt(ionosphereM2(levels, rows, row)) * arc.band.dispersion,
    );
    const factor = new Float64Array(n * n);
    for (let a = 0; a < n; a++) {
      for (let b = 0; b <= a; b++) {
        const pair = phases[a].node * this.nodes.length + phases[b].node;
        const local = fast[pair] + lasting[a] * lasting[b] * slow[pair];
        const own = phases[a].arc.band === phases[b].arc.band ? locals[a] * locals[b] * local : 0;
        factor[a * n + b] =
          excess * (own + (neutrals[a] * neutrals[b] + ionospheres[a] * ionospheres[b]) * atmosphere[pair]);
      }
      factor[a * n + a] += phases[a].excess;
    }
    cholesky(factor, n);
    // The inverse is the product of L⁻ᵀ with its transpose.
    const weights = INVERSE.zeros(n * n);
    for (let a = 0; a < n; a++) weights[a * n + a] = 1;
    forwardRows(factor, n, weights, n);
    for (let a = 0; a < n; a++) {
      for (let b = 0; b <= a; b++)
        factor[a * n + b] = factor[b * n + a] = inner(weights, a * n + a, weights, b * n + a, n - a);
    }
    return factor;
  }

  private addPass(whole: Normals, pass: Pass): void {
    const { values, stride, size } = whole;
    const { columns, coefficients } = this.designOf(pass);
    const { phases } = pass;
    const n = phases.length;
    const weights = this.weightsOf(pass);
    pass.weights = weights;
    // One row of WA, and its element of Wy at the end.
    const weighted = new Float64Array(stride);
    const touched = Int32Array.from(new Set(columns)).sort();
    for (let a = 0; a < n; a++) {
      weighted.fill(0);
      for (let b = 0; b < n; b++) {
        const weight = weights[a * n + b];
        for (let at = b * TERMS; at < (b + 1) * TERMS; at++) weighted[columns[at]] += weight * coefficients[at];
        weighted[size] += weight * phases[b].valueM;
      }
      for (let at = a * TERMS; at < (a + 1) * TERMS; at++) {
        const i = columns[at];
        const coefficient = coefficients[at];
        for (let t = 0; t < touched.length && touched[t] <= i; t++) {
          values[i * stride + touched[t]] += coefficient * weighted[touched[t]];
        }
        values[size * stride + i] += coefficient * weighted[size];
      }
      values[size * stride + size] += phases[a].valueM * weighted[size];
    }
  }

  /**
   * Weights down the phases and satellites that do not fit an estimate of the unknowns of `normals`, and builds them
   * anew. Returns false if all fitted.
   */
  reweigh(estimate: Float64Array): boolean {
    const unknowns = this.whole.substitute(estimate);
    const spare = this.passes.reduce((sum, { phases }) => sum + phases.length, 0) - this.arcs.length;
    const redundancy = Math.max(0.1, 1 - (this.clocks + 6) / Math.max(1, spare));
    let changed = false;
    const findings: { squares: number; degrees: number }[] = [];
    for (const pass of this.passes) {
      const { phases, weights } = pass;
      const { columns, coefficients } = this.designOf(pass);
      const residualsM = new Float64Array(phases.length);
      for (let a = 0; a < phases.length; a++) {
        residualsM[a] = phases[a].valueM;
        for (let at = a * TERMS; at < (a + 1) * TERMS; at++) residualsM[a] -= coefficients[at] * unknowns[columns[at]];
      }
      let squares = 0;
      for (const [a, phase] of phases.entries()) {
        const weighted = inner(weights, a * phases.length, residualsM, 0, phases.length);
        const weight = weights[a * phases.length + a];
        const beyond = (weighted * weighted) / weight - OUTLIER_SQUARE;
        squares += weighted * residualsM[a];
        if (beyond <= 0) continue;
        phase.excess += beyond / weight / 4;
        changed = true;
      }
      const degrees = (phases.length - new Set(phases.map(({ arc }) => arc)).size) * redundancy;
      findings.push({ squares: squares * pass.excess, degrees });
    }
    const judged = findings.filter(({ degrees }) => degrees >= 1);
    const usual = Math.max(1, median(judged.map(({ squares, degrees }) => squares / degrees)) || 0);
    for (const [at, { squares, degrees }] of findings.entries()) {
      const excess = Math.max(usual, (squares + usual * PASS_PRIOR_DEGREES) / (degrees + PASS_PRIOR_DEGREES));
      changed ||= Math.abs(Math.log(excess / this.passes[at].excess)) > 0.5;
      this.passes[at].excess = excess;
    }
    if (changed) this.build();
    return changed;
  }
}

/** A deeply shaded signal is a reflection, whose phase may drift by cycles and say nothing of the place. */
function isHopeless(rows: Float32Array, row: number, levels: Levels): boolean {
  return levels[LOCAL] * localShape(rows, row) > HOPELESS_M ** 2;
}

/** By id, the strongest first. */
function strongestArcs(nodes: readonly Frame[], { bands, levels }: Surroundings): Map<number, Arc> {
  const arcs = new Map<number, Arc>();
  for (const { rows } of nodes) {
    for (let row = 0; row < rows.length; row += STRIDE) {
      if (isHopeless(rows, row, levels)) continue;
      const [id, halfCycle] = [rows[row + ARC], rows[row + HALF_CYCLE] === 1];
      const band = bands[rows[row + BAND]] as Band;
      const arc = arcs.get(id) ?? { id, band, group: -1, cycles: 0, halfCycle, weight: 0, unknown: -1 };
      const varianceM2 =
        levels[LOCAL] * localShape(rows, row) + neutralM2(levels, rows, row) + ionosphereM2(levels, rows, row);
      arc.weight += (halfCycle ? 0.25 : 1) / varianceM2;
      arcs.set(id, arc);
    }
  }
  return new Map([...arcs].sort(([, a], [, b]) => b.weight - a.weight).slice(0, MOST_ARCS));
}

/** Gives each arc its group and its whole cycles, from an arc of its band that goes on from the node before. */
function tiedPhases(nodes: readonly Frame[], arcs: Map<number, Arc>, { aboutEnuM, levels }: Surroundings): Phase[] {
  let groups = 0;
  return nodes.flatMap(({ rows }, node) => {
    const phases: Phase[] = [];
    const ties = new Map<Band, { group: number; clockM: number }>();
    for (let row = 0; row < rows.length; row += STRIDE) {
      const arc = arcs.get(rows[row + ARC]);
      if (!arc || isHopeless(rows, row, levels)) continue;
      const valueM = phaseAt(rows, row) - rangeOf(rows, row, aboutEnuM);
      phases.push({ node, rows, row, arc, valueM, clock: 0, excess: 0 });
      if (arc.group >= 0) ties.set(arc.band, { group: arc.group, clockM: valueM - arc.cycles * arc.band.wavelengthM });
    }
    for (const phase of phases) {
      const { arc } = phase;
      const tie = ties.get(arc.band) ?? { group: groups++, clockM: phase.valueM };
      ties.set(arc.band, tie);
      if (arc.group < 0) arc.cycles = Math.round((phase.valueM - tie.clockM) / arc.band.wavelengthM);
      arc.group = tie.group;
      phase.valueM -= tie.clockM + arc.cycles * arc.band.wavelengthM;
    }
    return phases;
  });
}

const USUAL_CODE_M2: number = 0.4 ** 2;
/** Code multipath lasts for minutes, and under obstacles it is a bias: all nodes together count as at most so many. */
const CODE_TIME_MS: number = 120_000;
const MOST_INDEPENDENT_CODES: number = 4;
/** Codes err in ways that their residuals do not show. */
const CODE_CAUTION: number = 2;
const fit: EpochFit = new EpochFit();

/** Each node's position from the codes of its first band, with a normal matrix that their residuals have scaled. */
function codeEquations(nodes: readonly Frame[], { levels, aboutEnuM, zenithM2 }: Surroundings) {
  const solve = ({ rows }: Frame, codeM2: number): EpochFit => {
    fit.clear();
    for (let row = 0; row < rows.length; row += STRIDE) {
      if (rows[row + SLOT] === rows[row - STRIDE + SLOT] || !Number.isFinite(rows[row + RANGE])) continue;
      const valueM = rows[row + RANGE] - rangeOf(rows, row, aboutEnuM);
      fit.add(
        rows,
        row,
        rows[row + BAND],
        valueM,
        1,
        codeM2 * localShape(rows, row),
        0,
        ionosphereM2(levels, rows, row),
      );
    }
    fit.solveRobustly(FREE_M2, zenithM2, 3);
    return fit;
  };
  let codeM2 = USUAL_CODE_M2;
  for (let round = 0; round < 3; round++) {
    let [squares, degrees] = [2, 2];
    for (const node of nodes) {
      squares += solve(node, codeM2).chiSquare;
      degrees += Math.max(0, fit.differences - 3);
    }
    codeM2 = Math.max(USUAL_CODE_M2 / 4, (codeM2 * squares) / degrees);
    if (squares < 2 * degrees) break;
  }
  const spanMs = nodes[nodes.length - 1].gpsMs - nodes[0].gpsMs;
  const share =
    Math.min(MOST_INDEPENDENT_CODES, 1 + spanMs / (2 * CODE_TIME_MS), nodes.length) / nodes.length / CODE_CAUTION;
  return nodes.map((node) => {
    const { normal, enuM } = solve(node, codeM2);
    return { normal: mixed(normal, share), enuM };
  });
}
