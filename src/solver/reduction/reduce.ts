import { type AntennaCalibration, antennaDelayM } from '../../gnss/antenna.js';
import { add, ecefToGeodetic, fromEnu, type LocalFrame, localFrame, toEnu, type Vector3 } from '../../gnss/frames.js';
import type { SatelliteId } from '../../gnss/signals.js';
import { solidTideEcefM } from '../../gnss/tides.js';
import { type GpsMs, MS_PER_DAY, secondsBetween } from '../../gnss/time.js';
import { dryMapping, type Troposphere, troposphereAt, wetMapping } from '../../gnss/troposphere.js';
import { median } from '../algebra/statistics.js';
import type { Station } from '../network.js';
import type { Reading, TrackedEpoch } from './arcs.js';
import { type Sky, trace } from './sky.js';

/** The point about which a station's ranges are computed. */
export interface Place {
  antennaEcefM: Vector3;
  /** The frame of the marker, in which displacements are given. */
  frame: LocalFrame;
  troposphere: Troposphere;
  /** The day whose season the troposphere has. */
  day: number;
  antenna: AntennaCalibration | undefined;
}

/** One satellite from one station. The readings' phases and ranges are observed minus computed. */
export interface Sighting {
  satellite: SatelliteId;
  slot: number;
  towardsEnu: Vector3;
  /** How the range changes as the antenna moves east, north and up, the thinning air included. */
  partials: Vector3;
  wetMapping: number;
  readings: Reading[];
}

/** A code this far from the others cannot date its signal: at 800 m/s it would cost the range 3 mm. */
const WILD_RANGE_M: number = 1000;

export function placeOf(station: Station, originEnuM: Vector3, gpsMs: GpsMs): Place {
  const frame = localFrame(ecefToGeodetic(station.markerEcefM));
  const antennaEcefM = add(station.markerEcefM, fromEnu(frame, add(station.antennaOffsetEnuM, originEnuM)));
  const day = Math.floor(gpsMs / MS_PER_DAY);
  const troposphere = troposphereAt(ecefToGeodetic(antennaEcefM), day * MS_PER_DAY);
  return { antennaEcefM, frame, troposphere, day, antenna: station.antenna };
}

/** Takes geometry, satellite clock, the Earth's tide, standard troposphere and antenna out of one station's epoch, at its own time tag. */
export function reduce(epoch: TrackedEpoch, place: Place, sky: Sky, sinMask: number): Sighting[] {
  const tagS = secondsBetween(epoch.time, sky.time);
  const { troposphere, antenna } = place;
  const antennaEcefM = add(place.antennaEcefM, solidTideEcefM(sky.sunAndMoon, place.antennaEcefM));
  const sightings: Sighting[] = [];
  const clocksM: number[] = [];
  for (const { satellite, slot, readings } of epoch.satellites) {
    const path = sky.path(satellite);
    const rangeM = firstRangeM(readings);
    if (!path || Number.isNaN(rangeM)) continue;
    const ray = trace(path, tagS, rangeM, antennaEcefM);
    const towardsEnu = toEnu(place.frame, ray.towardsEcef);
    const sinElevation = towardsEnu[2];
    if (!(sinElevation >= sinMask)) continue;
    const wet = wetMapping(troposphere, sinElevation);
    const airM = troposphere.dryZenithM * dryMapping(troposphere, sinElevation) + troposphere.wetZenithM * wet;
    sightings.push({
      satellite,
      slot,
      towardsEnu,
      partials: [-towardsEnu[0], -towardsEnu[1], troposphere.zenithPerHeight * wet - sinElevation],
      wetMapping: wet,
      readings: lessComputed(readings, ray.computedM + airM, antenna, towardsEnu),
    });
    clocksM.push(rangeM - ray.computedM);
  }
  if (Math.max(...clocksM) - Math.min(...clocksM) < WILD_RANGE_M) return sightings;
  const clockM = median(clocksM);
  return sightings.filter((_, index) => Math.abs(clocksM[index] - clockM) < WILD_RANGE_M);
}

function lessComputed(
  readings: readonly Reading[],
  pathM: number,
  antenna: Place['antenna'],
  towardsEnu: Vector3,
): Reading[] {
  const reduced: Reading[] = [];
  for (const reading of readings) {
    const computedM = pathM + (antenna ? antennaDelayM(antenna, reading.band.carrierHz, towardsEnu) : 0);
    reduced.push(shifted(reading, -computedM, -computedM));
  }
  return reduced;
}

export function firstRangeM(readings: readonly Pick<Reading, 'rangeM'>[]): number {
  for (const { rangeM } of readings) if (!Number.isNaN(rangeM)) return rangeM;
  return Number.NaN;
}

/** A copy with amounts added to its phase and range. */
export function shifted(reading: Reading, phaseM: number, rangeM: number): Reading {
  return {
    band: reading.band,
    key: reading.key,
    phaseM: reading.phaseM + phaseM,
    rangeM: reading.rangeM + rangeM,
    cn0DbHz: reading.cn0DbHz,
    deficit: reading.deficit,
    arc: reading.arc,
    halfCycle: reading.halfCycle,
  };
}

/** How a variance grows towards the horizon; 1 at the zenith. */
export function obliquity({ towardsEnu }: Sighting): number {
  return 0.5 + 0.5 / (towardsEnu[2] * towardsEnu[2]);
}

/** The square of the slant factor of a thin shell at 350 km. */
export function shellObliquity(sinElevation: number): number {
  return 1 / (0.1 + 0.9 * sinElevation * sinElevation);
}
