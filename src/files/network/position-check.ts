import type { NetworkConfig } from '../../config/network.js';
import { InputError } from '../../errors.js';
import { RAD_PER_DEG } from '../../gnss/constants.js';
import { ecefToGeodetic, geodeticToEcef, norm, subtract, type Vector3 } from '../../gnss/frames.js';
import type { Navigation } from '../../gnss/navigation.js';
import type { NetworkEpoch } from '../../gnss/observation.js';
import { pointPosition } from '../../solver/reduction/point.js';

/** A code position is tens of metres off under the worst ionosphere. The solver warns of smaller errors. */
const FAR_M: number = 200;
const EPOCHS_TO_BE_SURE: number = 5;
const MOST_TRIES: number = 200;

/** Refuses a configured position that is far from where the station's own ranges put it. */
export class PositionCheck {
  private readonly doubted: Map<string, { markerEcefM: Vector3; far: number; tries: number }> = new Map();

  constructor(private readonly config: NetworkConfig) {
    for (const { id, markerEcefM } of config.stations) {
      if (markerEcefM) this.doubted.set(id, { markerEcefM, far: 0, tries: 0 });
    }
  }

  add({ stations }: NetworkEpoch, navigation: Navigation): void {
    for (const [id, doubt] of this.doubted) {
      const epoch = stations.get(id);
      if (!epoch) continue;
      const seenEcefM = pointPosition(epoch, navigation);
      const near = seenEcefM && norm(subtract(seenEcefM, doubt.markerEcefM)) < FAR_M;
      if (near || ++doubt.tries > MOST_TRIES) this.doubted.delete(id);
      else if (seenEcefM && ++doubt.far >= EPOCHS_TO_BE_SURE) {
        throw new InputError(`${this.config.path}: station ${id}: ${explain(doubt.markerEcefM, seenEcefM)}`);
      }
    }
  }
}

function explain(givenEcefM: Vector3, seenEcefM: Vector3): string {
  const { latitudeRad, longitudeRad } = ecefToGeodetic(givenEcefM);
  const seen = ecefToGeodetic(seenEcefM);
  const fits = (latitude: number, longitude: number): boolean => {
    const triedEcefM = geodeticToEcef({ latitudeRad: latitude, longitudeRad: longitude, heightM: seen.heightM });
    return norm(subtract(triedEcefM, seenEcefM)) < FAR_M;
  };
  let mend = "correct it, or remove it to have it surveyed, and check that the files are this station's";
  if (fits(latitudeRad, longitudeRad)) mend = 'the height is wrong; give it in metres above the ellipsoid';
  else if (fits(longitudeRad, latitudeRad)) mend = 'latitude and longitude are swapped; give latitude first';
  else if (fits(latitudeRad, -longitudeRad)) mend = 'the longitude has the wrong sign; west is negative';
  else if (fits(-latitudeRad, longitudeRad)) mend = 'the latitude has the wrong sign; south is negative';
  const degrees = [seen.latitudeRad, seen.longitudeRad].map((angleRad) => (angleRad / RAD_PER_DEG).toFixed(5));
  const apartKm = norm(subtract(givenEcefM, seenEcefM)) / 1000;
  return `its position is ${apartKm.toFixed(1)} km from where its receiver sees itself, at llh [${degrees.join(', ')}, ${Math.round(seen.heightM)}]: ${mend}`;
}
