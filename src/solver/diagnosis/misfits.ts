// One receiver's observations against one ephemeris, with no differencing between stations.
import { SPEED_OF_LIGHT_M_S } from '../../gnss/constants.js';
import type { Ephemeris } from '../../gnss/ephemeris.js';
import { ageErrorM } from '../../gnss/ephemeris-quality.js';
import { scale, subtract, toEnu, type Vector3 } from '../../gnss/frames.js';
import { SOLVED_SYSTEMS } from '../../gnss/signals.js';
import { secondsBetween } from '../../gnss/time.js';
import { dryMapping, wetMapping } from '../../gnss/troposphere.js';
import type { Reading, TrackedEpoch } from '../reduction/arcs.js';
import { firstRangeM, type Place } from '../reduction/reduce.js';
import { pathAround, sendingTime, trace } from '../reduction/sky.js';
import type { Misfit } from './fit.js';

/** Below 5° the troposphere's model fails. A wrong orbit can put a satellite there too, so it is kept, at low weight. */
const SIN_LOWEST: number = 0.087;
const LOWEST_SD_M: number = 30;
/** What broadcast orbits, clocks and group delays leave in a range. BeiDou's two generations differ by metres. */
const BROADCAST_SD_M: Readonly<Record<string, number>> = { G: 1.5, E: 1.5, J: 2, C: 3.5 };
/** Noise and multipath of an ionosphere-free range, and what one zenith delay leaves of the ionosphere; at the zenith. */
const CODE_SD_M: number = 0.7;
const IONOSPHERE_SD_M: number = 3;
/** A weaker signal may be a reflection alone: real ones were 40 m long at 31 dB-Hz, and 100 m at 27. */
const FULL_STRENGTH_DB_HZ: number = 39;
/** At most this share of an orbit's error lies along the line of sight, where it grows along the track. */
const SHARE_IN_RANGE: number = 0.25;
/** How fast a satellite's clock wanders from its broadcast model: 2 parts in 10¹² over some minutes. */
const CLOCK_WANDER_M_S: number = 3e-4;
/** The error of the standard troposphere at the zenith. */
const ZENITH_AIR_SD_M: number = 0.15;

interface Line {
  readings: readonly Reading[];
  towardsEnu: Vector3;
  /** Geometry, satellite clock and troposphere. */
  computedM: number;
  sinElevation: number;
}

function lineOfSight(epoch: TrackedEpoch, place: Place, ephemeris: Ephemeris): Line | undefined {
  const readings = epoch.satellites.find(({ satellite }) => satellite === ephemeris.satellite)?.readings ?? [];
  const rangeM = firstRangeM(readings);
  const hasClock = !ephemeris.precise || ephemeris.af0S !== 0;
  if (Number.isNaN(rangeM) || !hasClock) return undefined;
  const time = sendingTime(epoch.gpsMs);
  const ray = trace(pathAround(ephemeris, time), secondsBetween(epoch.time, time), rangeM, place.antennaEcefM);
  const towardsEnu = toEnu(place.frame, ray.towardsEcef);
  const sinElevation = Math.max(SIN_LOWEST, towardsEnu[2]);
  const air = place.troposphere;
  const airM = air.dryZenithM * dryMapping(air, sinElevation) + air.wetZenithM * wetMapping(air, sinElevation);
  return { readings, towardsEnu, computedM: ray.computedM + airM, sinElevation };
}

/** The first reading in the upper band and the first below it that both have the value. */
function twoBands(readings: readonly Reading[], value: 'rangeM' | 'phaseM'): (Reading | undefined)[] {
  return [true, false].map((upper) => readings.find((each) => each.band.upper === upper && !Number.isNaN(each[value])));
}

function ionosphereFreeM(upper: Reading, lower: Reading, upperM: number, lowerM: number): number {
  return upperM - ((lowerM - upperM) * upper.band.dispersion) / (lower.band.dispersion - upper.band.dispersion);
}

/** Of the range: ionosphere-free where there are two bands. It shows errors of about 10 m and more, at once. */
export function rangeMisfit(epoch: TrackedEpoch, place: Place, ephemeris: Ephemeris): Misfit | undefined {
  const line = lineOfSight(epoch, place, ephemeris);
  const system = ephemeris.satellite[0];
  // BeiDou's clock is that of B3I. Its other lower bands have delays of many metres, which the ephemeris does not hold.
  const readings = line?.readings.filter(({ band, key }) => system !== 'C' || band.upper || key % 10 === 6);
  const [upper, lower] = twoBands(readings ?? [], 'rangeM');
  if (!line || !upper) return undefined;
  const { towardsEnu, computedM, sinElevation } = line;
  const upperM = upper.rangeM - SPEED_OF_LIGHT_M_S * ephemeris.groupDelayS;
  const lowerDelayS = !lower || system === 'C' ? 0 : ephemeris.groupDelayS * lower.band.dispersion;
  const rangeM = lower
    ? ionosphereFreeM(upper, lower, upperM, lower.rangeM - SPEED_OF_LIGHT_M_S * lowerDelayS)
    : upperM;
  // A thin shell at 350 km.
  const slant = lower ? 0 : 1 / Math.sqrt(1 - 0.9 * (1 - sinElevation ** 2));
  return {
    valueM: rangeM - computedM,
    sdM: Math.hypot(
      BROADCAST_SD_M[system],
      CODE_SD_M / sinElevation,
      IONOSPHERE_SD_M * slant,
      10 ** ((FULL_STRENGTH_DB_HZ - upper.cn0DbHz) / 6) || 0,
      SHARE_IN_RANGE * ageErrorM(ephemeris, epoch.gpsMs),
      sinElevation > SIN_LOWEST ? 0 : LOWEST_SD_M,
    ),
    partials: scale(towardsEnu, -1),
    system: SOLVED_SYSTEMS.indexOf(system),
    slant,
  };
}

/**
 * Of the change of the ionosphere-free phase between two epochs. An error along the track hardly shows in the range of
 * a high satellite, but that is when it changes the range fastest: 50 m by half a metre in five minutes.
 */
export function driftMisfit(
  epochs: readonly [earlier: TrackedEpoch, later: TrackedEpoch],
  place: Place,
  ephemeris: Ephemeris,
): Misfit | undefined {
  const [before, now] = epochs.map((epoch) => lineOfSight(epoch, place, ephemeris));
  if (!before || !now || Math.min(before.sinElevation, now.sinElevation) <= SIN_LOWEST) return undefined;
  const [upper, lower] = twoBands(now.readings, 'phaseM');
  if (!upper || !lower) return undefined;
  const changeM = ({ arc, phaseM }: Reading): number =>
    phaseM - (before.readings.find((reading) => reading.arc === arc)?.phaseM ?? Number.NaN);
  const valueM = ionosphereFreeM(upper, lower, changeM(upper), changeM(lower)) - (now.computedM - before.computedM);
  if (Number.isNaN(valueM)) return undefined;
  return {
    valueM,
    sdM: Math.hypot(
      (CLOCK_WANDER_M_S * (epochs[1].gpsMs - epochs[0].gpsMs)) / 1000,
      ZENITH_AIR_SD_M * (1 / now.sinElevation - 1 / before.sinElevation),
      SHARE_IN_RANGE * ageErrorM(ephemeris, epochs[1].gpsMs),
    ),
    partials: subtract(before.towardsEnu, now.towardsEnu),
    system: SOLVED_SYSTEMS.indexOf(ephemeris.satellite[0]),
    slant: 0,
  };
}
