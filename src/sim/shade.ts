// A site in a wooded gorge. Its sizes are set so that the signals resemble those of a real monitoring station in Tibet
// (`npm run bench -- shade`).
import { RAD_PER_DEG } from '../gnss/constants.js';
import { dot, norm, scale, type Vector3 } from '../gnss/frames.js';
import type { Echo } from './multipath.js';
import { cosTurns, type Key, mix, named, uniform, wander } from './random.js';

/** A tree's crown, as a ball of foliage. */
interface Crown {
  centreEnuM: Vector3;
  radiusM: number;
}

/** A branch or a rock that scatters every signal towards the antenna. */
interface Scatterer {
  key: Key;
  towardsEnu: Vector3;
  distanceM: number;
}

/** A far wall of the gorge, which mirrors the satellites in some patches of the sky. */
interface Wall extends Scatterer {
  patchAxis: Vector3;
}

const CROWNS: number = 8;
const FOLIAGE_DB_PER_M: number = 1.6;
/** Foliage is a little denser than air, so it delays the signal as well. */
const FOLIAGE_DELAY: number = 0.0045;
const BRANCHES: number = 8;
/** Each branch's echo against an unshaded signal. */
const BRANCH_AMPLITUDE: number = 0.13;
const SWAY_M: number = 0.05;
const SWAY_S: number = 8;
/** Branches sag and rise with the water in them, so that one day is not quite like the last. */
const DROOP_M: number = 0.08;
const DROOP_S: number = 40_000;
const WALLS: number = 4;
const WALL_AMPLITUDE: number = 0.19;
/** From the antenna to the edge of the slope above it. */
const EDGE_M: number = 15;

/** Behind the edge by more than this, a signal is too weak for any receiver. */
export const DEEPEST_SHADOW_RAD: number = 12 * RAD_PER_DEG;

/** Trees and rock round one antenna. They stand still, so their errors come back with the sky, but for the wind. */
export class Shade {
  private readonly key: Key;
  private readonly level: number;
  private readonly crowns: readonly Crown[];
  private readonly branches: readonly Scatterer[];
  private readonly walls: readonly Wall[];
  private swaysM: readonly number[] = [];
  private wetness: number = 1;

  constructor(key: Key, level: number) {
    const several = <Part>(name: string, count: number, make: (own: Key, index: number) => Part): Part[] =>
      Array.from({ length: count }, (_, index) => make(mix(named(key, name), index), index));
    const scatterer = (own: Key, nearM: number, farM: number): Scatterer => ({
      key: own,
      towardsEnu: heading(uniform(own, 0), uniform(own, 1, 0, 50)),
      distanceM: uniform(own, 2, nearM, farM),
    });
    this.key = key;
    this.level = level;
    this.crowns = several('crown', CROWNS, (own, index) => {
      const distanceM = uniform(own, 2, 7, 12);
      const towardsEnu = heading((index + uniform(own, 0)) / CROWNS, uniform(own, 1, 25, 58));
      return { centreEnuM: scale(towardsEnu, distanceM), radiusM: distanceM * uniform(own, 3, 0.25, 0.4) };
    });
    this.branches = several('branch', BRANCHES, (own) => scatterer(own, 2, 12));
    this.walls = several('wall', WALLS, (own) => ({
      ...scatterer(own, 20, 90),
      patchAxis: scale(heading(uniform(own, 3), uniform(own, 4, -60, 60)), 30),
    }));
  }

  moveTo(gpsS: number): void {
    const wind = 1 + 0.8 * wander(this.key, gpsS / 10_000);
    this.swaysM = this.branches.map(
      ({ key }) => SWAY_M * wind * wander(~key, gpsS / SWAY_S) + DROOP_M * wander(key, gpsS / DROOP_S),
    );
    this.wetness = 1 + 0.25 * wander(~this.key, gpsS / 50_000);
  }

  /** `behindRad` is how far the satellite stands below the edge of the slope; negative above it. */
  echo(towardsEnu: Vector3, wavelengthM: number, behindRad: number): Echo {
    const foliageM = this.level * this.wetness * this.crowns.reduce((sum, crown) => sum + chordM(crown, towardsEnu), 0);
    const edge = knifeEdge(behindRad, wavelengthM);
    const directM = FOLIAGE_DELAY * foliageM + edge.detourM;
    let inPhase = 10 ** (-(FOLIAGE_DB_PER_M * foliageM + edge.lossDb) / 20);
    let quadrature = 0;
    // The same phasors, each times its detour: the slope of the correlation peak, from which the code's error follows.
    let inPhaseM = 0;
    let quadratureM = 0;
    // The slope hides the satellite from the branches too.
    const branch = this.level * BRANCH_AMPLITUDE * 10 ** (-edge.lossDb / 30);
    for (const [index, { towardsEnu: from, distanceM }] of this.branches.entries()) {
      const detourM = distanceM * (1 - dot(from, towardsEnu)) + this.swaysM[index];
      const turns = (detourM - directM) / wavelengthM;
      const [along, across] = [branch * cosTurns(turns), branch * cosTurns(turns - 0.25)];
      inPhase += along;
      quadrature += across;
      inPhaseM += along * detourM;
      quadratureM += across * detourM;
    }
    let weightedM = inPhase * inPhaseM + quadrature * quadratureM;
    let codePower = inPhase * inPhase + quadrature * quadrature;
    for (const { key, towardsEnu: from, distanceM, patchAxis } of this.walls) {
      const amplitude = this.level * WALL_AMPLITUDE * Math.max(0, wander(key, dot(patchAxis, towardsEnu))) ** 2;
      const detourM = distanceM * (1 - dot(from, towardsEnu));
      inPhase += amplitude * cosTurns(detourM / wavelengthM);
      quadrature += amplitude * cosTurns(detourM / wavelengthM - 0.25);
      // A far echo beats faster than the code's loop can follow, which leaves its power to pull the code late.
      weightedM += amplitude * amplitude * detourM;
      codePower += amplitude * amplitude;
    }
    return {
      phaseM: directM + (wavelengthM * Math.atan2(quadrature, inPhase)) / (2 * Math.PI),
      codeM: directM + weightedM / codePower,
      powerRatio: inPhase * inPhase + quadrature * quadrature,
    };
  }
}

function heading(azimuthTurns: number, elevationDeg: number): Vector3 {
  const [azimuthRad, elevationRad] = [2 * Math.PI * azimuthTurns, elevationDeg * RAD_PER_DEG];
  const level = Math.cos(elevationRad);
  return [level * Math.sin(azimuthRad), level * Math.cos(azimuthRad), Math.sin(elevationRad)];
}

/** How far a ray from the antenna runs inside a crown. */
function chordM({ centreEnuM, radiusM }: Crown, towardsEnu: Vector3): number {
  const alongM = dot(centreEnuM, towardsEnu);
  const halfM2 = radiusM ** 2 - norm(centreEnuM) ** 2 + alongM ** 2;
  return alongM > 0 && halfM2 > 0 ? 2 * Math.sqrt(halfM2) : 0;
}

/** Diffraction at a straight edge, in the usual approximation of Fresnel's integral: 6 dB at grazing. */
export function knifeEdge(behindRad: number, wavelengthM: number): { lossDb: number; detourM: number } {
  const fresnel = behindRad * Math.sqrt((2 * EDGE_M) / wavelengthM);
  if (fresnel < -0.78) return { lossDb: 0, detourM: 0 };
  return {
    lossDb: 6.9 + 20 * Math.log10(Math.hypot(fresnel - 0.1, 1) + fresnel - 0.1),
    detourM: EDGE_M * (1 - Math.cos(Math.max(0, behindRad))),
  };
}
