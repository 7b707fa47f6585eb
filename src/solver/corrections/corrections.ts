// The paper's equations 2 and 6: the fiducials' V, weighted by α, taken out of an inner baseline.
import { add, dot, scale, type Vector3 } from '../../gnss/frames.js';
import { cholesky, solve } from '../algebra/linear.js';
import {
  type Climate,
  heightKm,
  separation,
  USUAL_CLIMATE,
  weatherM2,
  ZENITH_PER_KM_M,
} from '../baseline/structure.js';
import { anchorOf, type Fiducial, type FiducialNetwork, standInFor } from '../fiducials/network.js';
import type { Residual } from '../fiducials/residuals.js';
import { evaluate, NO_PATTERN, type Pattern, patternLess, plus, termsAt, termsOf } from '../fiducials/signature.js';
import type { Station } from '../network.js';
import type { Link } from '../reduction/difference.js';
import { shellObliquity } from '../reduction/reduce.js';
import type { CorrectionLevel } from '../results.js';

/**
 * One satellite's V at every fiducial, less the antennas' patterns. Where one lacks it, the others predict it, and
 * `gapsM2` says how well.
 */
interface Plane {
  valuesM: number[];
  ionospheresM: number[];
  /** The covariance of the predictions' errors; absent when every value is measured with its integer fixed. */
  gapsM2: Float64Array | undefined;
  roughness: number;
  /** How many fiducials, the master among them, have it fixed. */
  fixed: number;
}

/** How an inner baseline depends on the fiducials. */
export interface Weighting {
  /** The station's α; less the reference's, if that is an inner station. */
  alphas: readonly number[];
  /** How far the station lies above the plane through the fiducials. */
  riseKm: number;
}

export interface Applied {
  level: CorrectionLevel;
  /** What was taken from each link's L1 phase. */
  valuesM: number[];
  /** The share of that which is due to the atmosphere, where every fiducial had the satellite fixed; otherwise NaN. */
  atmosphereM: number[];
}

/** So many corrected satellites carry a position, however many more the fiducials hear on one band only. */
const ENOUGH_CORRECTED: number = 10;

/** The covariance of differences from the master, for a process with this structure function. Row-major. */
function covarianceFrom(master: Station, stations: readonly Station[], size: (apart: number) => number): Float64Array {
  const between = (one: Station, other: Station): number => size(separation(one, other));
  return new Float64Array(
    stations.flatMap((one) =>
      stations.map((other) => (between(one, master) + between(other, master) - between(one, other)) / 2),
    ),
  );
}

/** What depends only on the fiducials' places and on which is the master. */
export class Geometry {
  readonly ionosphere: Float64Array;
  readonly zenithM2: Float64Array;
  readonly zenithFactor: Float64Array;
  readonly risesKm: number[];

  constructor(
    readonly stations: readonly Station[],
    readonly master: Station,
  ) {
    const risesKm = stations.map((station) => heightKm(station) - heightKm(master));
    const n = stations.length;
    this.risesKm = risesKm;
    this.ionosphere = covarianceFrom(master, stations, (apart) => apart);
    this.zenithM2 = covarianceFrom(master, stations, weatherM2).map(
      (value, at) => value + ZENITH_PER_KM_M ** 2 * risesKm[at % n] * risesKm[Math.floor(at / n)],
    );
    this.zenithFactor = this.zenithM2.slice();
    cholesky(this.zenithFactor, n);
  }
}

/** The corrections of one epoch, for any inner station. */
export class Corrections {
  /** As the fiducials now find it. */
  readonly climate: Climate;
  private readonly members: Fiducial[];
  private readonly planes: Map<number, Plane> = new Map();
  private readonly anchorsEnuM: Vector3[];
  /** Each fiducial's antenna against the master's: as its V has it, and as the corrections are to. */
  private readonly seen: Pattern[];
  private readonly kept: Pattern[];
  private readonly zenithsM: number[];
  /** How the weather's zenith delay departs from the standard one with height. */
  private readonly zenithPerKmM: number;

  constructor(
    network: FiducialNetwork,
    private readonly geometry: Geometry,
  ) {
    const n = geometry.stations.length;
    this.members = geometry.stations.flatMap(({ id }) => network.members.get(id) ?? []);
    this.anchorsEnuM = this.members.map((member) => anchorOf(network, member));
    const ofMaster = network.members.get(network.master)?.signature?.pattern ?? NO_PATTERN;
    this.seen = this.members.map(({ signature }, at) => {
      const isKnown = signature && (!signature.leftOut || signature.learntS > 0);
      return patternLess(
        isKnown ? signature.pattern : standInFor(network, geometry.stations[at], geometry.stations),
        ofMaster,
      );
    });
    this.kept = this.members.map(({ signature }, at) => patternLess(this.seen[at], signature?.leftOut ?? NO_PATTERN));
    let [squaresM2, degrees, weather, count] = [USUAL_CLIMATE.ionosphereM2, 1, 0, 0];
    for (const [at, { baseline }] of this.members.entries()) {
      if (!baseline?.noise) continue;
      squaresM2 += baseline.noise.ionosphere.squaresM2 / (1 + geometry.ionosphere[at * n + at]);
      degrees += baseline.noise.ionosphere.degrees;
      weather += baseline.noise.zenithM2 / (geometry.zenithM2[at * n + at] || Infinity);
      count++;
    }
    this.climate = { ionosphereM2: squaresM2 / degrees, weather: count > 0 ? weather / count : 1 };
    const noises = this.members.map(({ baseline, trust }, at) =>
      baseline?.noise ? geometry.zenithM2[at * n + at] * (1 / trust - 1) : Infinity,
    );
    const weatherM = this.members.map(({ zenithM }, at) => zenithM - this.seen[at].zenithM);
    const filledM = times(geometry.zenithM2, solve(factorWith(geometry.zenithM2, noises), n, weatherM));
    this.zenithsM = filledM.map((valueM, at) => valueM + this.kept[at].zenithM);
    const atMasterM = this.zenithsM[geometry.stations.indexOf(geometry.master)];
    const weights = solve(
      geometry.zenithFactor,
      n,
      this.zenithsM.map((valueM) => valueM - atMasterM),
    );
    this.zenithPerKmM =
      ZENITH_PER_KM_M ** 2 * geometry.risesKm.reduce((sum, riseKm, at) => sum + riseKm * weights[at], 0);
  }

  /** Subtracts the corrections from the links, and tells them what is left uncorrected. */
  apply(links: readonly Link[], { alphas, riseKm }: Weighting): Applied {
    const zenithM = weighted(alphas, this.zenithsM) + this.zenithPerKmM * riseKm;
    const anchorEnuM = this.anchorsEnuM.reduce<Vector3>(
      (sum, enuM, at) => add(sum, scale(enuM, alphas[at])),
      [0, 0, 0],
    );
    const [commonSurfaceM, ionosphereSurfaceM] = (['commonM', 'ionosphereM'] as const).map((part) =>
      this.kept.reduce((sum, pattern, at) => plus(sum, pattern[part], alphas[at]), NO_PATTERN[part]),
    );
    const applied: Applied = { level: 'none', valuesM: [], atmosphereM: [] };
    let full = 0;
    for (const link of links) {
      const { slot, partials, wetMapping, towardsEnu } = link.sighting;
      const plane = this.planeOf(slot, towardsEnu[2]);
      const terms = termsOf(towardsEnu);
      const lastingIonosphereM = evaluate(ionosphereSurfaceM, terms);
      const ionosphereM = weighted(alphas, plane.ionospheresM) + lastingIonosphereM;
      const lastingM = evaluate(commonSurfaceM, terms) - lastingIonosphereM;
      const atmosphereM = weighted(alphas, plane.valuesM) + lastingM + wetMapping * zenithM;
      const valueM = atmosphereM + dot(partials, anchorEnuM);
      for (const difference of link.differences) {
        difference.phaseM -= valueM + (1 - difference.band.dispersion) * ionosphereM;
        difference.rangeM -= valueM + (1 + difference.band.dispersion) * ionosphereM;
      }
      if (plane.gapsM2) link.uncorrectedM2 = Math.max(0, weighted(alphas, times(plane.gapsM2, alphas)));
      link.roughness = plane.roughness;
      applied.valuesM.push(valueM);
      applied.atmosphereM.push(plane.gapsM2 ? Number.NaN : atmosphereM);
      if (plane.fixed >= 3) full++;
    }
    // What silent fiducials last saw only eases the change. It is no correction to claim.
    const any = this.members.some(({ residuals, present }) => present && residuals.size > 0);
    applied.level = full > links.length / 2 || full >= ENOUGH_CORRECTED ? 'full' : any ? 'partial' : 'none';
    return applied;
  }

  /** Least-squares collocation: a fiducial whose V is float, old or missing counts for less, or nothing. */
  private planeOf(slot: number, sinElevation: number): Plane {
    const known = this.planes.get(slot);
    if (known) return known;
    const { members, geometry } = this;
    const n = members.length;
    const residuals = members.map((member): Residual | undefined => member.residuals.get(slot));
    const exact = members.map(({ baseline, trust }, at) => !baseline || (trust === 1 && residuals[at]?.floatM2 === 0));
    const lastingM = (part: 'commonM' | 'ionosphereM', residual: Residual, at: number): number =>
      evaluate(this.seen[at][part], termsAt(residual));
    const plane: Plane = {
      valuesM: residuals.map((each, at) =>
        each ? each.valueM - lastingM('commonM', each, at) + lastingM('ionosphereM', each, at) : 0,
      ),
      ionospheresM: residuals.map((each, at) => (each ? each.ionosphereM - lastingM('ionosphereM', each, at) : 0)),
      gapsM2: undefined,
      roughness: residuals.reduce((most, residual) => Math.max(most, residual?.roughness ?? 1), 1),
      fixed: exact.filter(Boolean).length,
    };
    // A plane that stations share must not depend on which of them asked first.
    const seen = residuals.find((residual) => residual !== undefined);
    if (seen) this.planes.set(slot, plane);
    if (plane.fixed === n) return plane;
    const sizeM2 = this.climate.ionosphereM2 * shellObliquity(seen?.sinElevation ?? sinElevation) * plane.roughness;
    const covariance = geometry.ionosphere.map((value) => value * sizeM2);
    const noises = members.map(
      ({ trust }, at) => (residuals[at]?.floatM2 ?? Infinity) + covariance[at * n + at] * (1 / trust - 1),
    );
    const factor = factorWith(covariance, noises);
    plane.valuesM = times(covariance, solve(factor, n, plane.valuesM));
    plane.ionospheresM = times(covariance, solve(factor, n, plane.ionospheresM));
    plane.gapsM2 = covariance.slice();
    for (let row = 0; row < n; row++) {
      const explained = times(covariance, solve(factor, n, covariance.subarray(row * n, (row + 1) * n)));
      for (let column = 0; column < n; column++) plane.gapsM2[row * n + column] -= explained[column];
    }
    return plane;
  }

  /** With four or more fiducials: the RMS by which their V miss a plane, given each one's α from the others' plane. */
  misfitM(ownAlphas: readonly (readonly number[])[]): number | undefined {
    let squares = 0;
    let count = 0;
    for (const { valuesM, gapsM2 } of this.planes.values()) {
      if (gapsM2) continue;
      for (const [at, alphas] of ownAlphas.entries()) {
        squares += alphas.reduce((rest, alpha, other) => rest - alpha * valuesM[other], valuesM[at]) ** 2;
      }
      count += ownAlphas.length - 3;
    }
    return count > 0 ? Math.sqrt(squares / count) : undefined;
  }
}

const IGNORED_M2: number = 1e6;

/** The Cholesky factor of a covariance with noise on its diagonal. Infinite noise leaves a value out. */
function factorWith(covariance: Float64Array, noises: readonly number[]): Float64Array {
  const n = noises.length;
  const factor = covariance.slice();
  for (let at = 0; at < n; at++)
    factor[at * n + at] += Number.isFinite(noises[at]) ? Math.min(noises[at], IGNORED_M2) : IGNORED_M2;
  cholesky(factor, n);
  return factor;
}

function times(matrix: Float64Array, vector: ArrayLike<number>): number[] {
  const n = vector.length;
  const product: number[] = [];
  for (let row = 0; row < n; row++) {
    let sum = 0;
    for (let column = 0; column < n; column++) sum += matrix[row * n + column] * vector[column];
    product.push(sum);
  }
  return product;
}

function weighted(alphas: readonly number[], values: readonly number[]): number {
  let sum = 0;
  for (let at = 0; at < alphas.length; at++) sum += alphas[at] * values[at];
  return sum;
}
