// Real recordings made harder: a station that sleeps, moves while it is silent, or has a slope beside it.
import { add, baselineEnu, scale, type Vector3 } from '../../../src/gnss/frames.js';
import { Navigation } from '../../../src/gnss/navigation.js';
import type { Epoch } from '../../../src/gnss/observation.js';
import { satelliteState } from '../../../src/gnss/orbit.js';
import { type GpsMs, MS_PER_HOUR, MS_PER_MINUTE } from '../../../src/gnss/time.js';
import { named, uniform } from '../../../src/sim/random.js';
import { moved, type Recorded, silenced } from '../models/recorded.js';

/** A changed recording, and where its station then truly stands, from where it stood before. */
export interface Scenario {
  data: Recorded;
  motionAt(gpsMs: GpsMs): Vector3;
}

export const asRecorded = (data: Recorded): Scenario => ({ data, motionAt: () => [0, 0, 0] });

function edited(data: Recorded, station: string, edit: (epoch: Epoch, gpsMs: GpsMs) => Epoch): Recorded {
  const epochs = data.epochs.map(({ gpsMs, stations }) => {
    const own = stations.get(station);
    return { gpsMs, stations: own ? new Map([...stations, [station, edit(own, gpsMs)]]) : stations };
  });
  return { ...data, epochs };
}

const hourOf = ({ epochs }: Recorded, gpsMs: GpsMs): number => Math.floor((gpsMs - epochs[0].gpsMs) / MS_PER_HOUR);

/** Awake for the first minutes of each hour. It wakes with new integers, as a receiver does that was switched off. */
export function awake(data: Recorded, station: string, minutes: number): Recorded {
  const isAsleep = (id: string, gpsMs: GpsMs): boolean =>
    id === station && (gpsMs - data.epochs[0].gpsMs) % MS_PER_HOUR >= minutes * MS_PER_MINUTE;
  return edited(silenced(data, isAsleep), station, ({ time, signals }, gpsMs) => ({
    time,
    signals: signals.map((signal) => {
      const cycles = Math.floor(40 * uniform(named(1, signal.satellite + signal.code), hourOf(data, gpsMs)));
      return { ...signal, phaseCycles: signal.phaseCycles && signal.phaseCycles + cycles };
    }),
  }));
}

export function moving(data: Recorded, station: string, motionAt: Scenario['motionAt']): Scenario {
  return { data: moved(data, (id, gpsMs) => (id === station ? motionAt(gpsMs) : undefined)), motionAt };
}

/** Silent for the last ten minutes of each hour, in which it moves by 5 to 40 cm in any direction. */
export function movingInGaps(data: Recorded, station: string, seed: number): Scenario {
  const placesEnuM: Vector3[] = [[0, 0, 0]];
  for (let hour = 0; hour < hourOf(data, data.epochs[data.epochs.length - 1].gpsMs); hour++) {
    const [length, turn, rise] = ['length', 'turn', 'rise'].map((name) => uniform(named(seed, name), hour));
    const [up, azimuthRad] = [2 * rise - 1, 2 * Math.PI * turn];
    const across = Math.sqrt(1 - up * up);
    const direction: Vector3 = [across * Math.sin(azimuthRad), across * Math.cos(azimuthRad), up];
    placesEnuM.push(add(placesEnuM[hour], scale(direction, 0.05 + 0.35 * length)));
  }
  return moving(awake(data, station, 50), station, (gpsMs) => placesEnuM[hourOf(data, gpsMs)]);
}

/** The half of the sky towards an azimuth is hidden up to 30°. */
export function besideSlope(data: Recorded, station: string, azimuthDeg: number): Recorded {
  const navigation = new Navigation();
  for (const ephemeris of data.ephemerides) navigation.add(ephemeris);
  const [{ markerEcefM }] = data.network.stations.filter(({ id }) => id === station);
  return edited(data, station, ({ time, signals }, gpsMs) => ({
    time,
    signals: signals.filter(({ satellite }) => {
      const ephemeris = navigation.select(satellite, gpsMs);
      if (!ephemeris) return true;
      const [east, north, up] = baselineEnu(markerEcefM, satelliteState(ephemeris, time).ecefM);
      const towards = Math.cos(Math.atan2(east, north) - (azimuthDeg * Math.PI) / 180) > 0;
      return !towards || Math.atan2(up, Math.hypot(east, north)) >= Math.PI / 6;
    }),
  }));
}
