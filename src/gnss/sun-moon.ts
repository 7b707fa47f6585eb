// Where the Sun and the Moon stand, to about a tenth of a degree: the short series of Montenbruck and Gill, Satellite
// Orbits, 3.3.2, referred to the equinox of date. That is good for half a millimetre of the tide.
import { RAD_PER_DEG } from './constants.js';
import type { Vector3 } from './frames.js';
import { type GpsMs, gpsToUnixMs, MS_PER_DAY } from './time.js';

/** The two bodies at one instant, with the mean angles from which the tide's single waves are counted. */
export interface SunAndMoon {
  sunEcefM: Vector3;
  moonEcefM: Vector3;
  siderealRad: number;
  sunLongitudeRad: number;
  sunAnomalyRad: number;
  moonLongitudeRad: number;
  moonNodeRad: number;
}

const J2000_UNIX_MS: number = Date.UTC(2000, 0, 1, 12);
/** Terrestrial time runs this far ahead of UTC; a leap second more moves the Moon by half a second of arc. */
const TT_AHEAD_DAYS: number = 69 / 86_400;
const RAD_PER_ARCSEC: number = RAD_PER_DEG / 3600;

export function sunAndMoon(gpsMs: GpsMs): SunAndMoon {
  const { sin, cos } = Math;
  const days = (gpsToUnixMs(gpsMs) - J2000_UNIX_MS) / MS_PER_DAY;
  const centuries = (days + TT_AHEAD_DAYS) / 36_525;
  const angle = (atJ2000Deg: number, degPerCentury: number): number =>
    (atJ2000Deg + degPerCentury * centuries) * RAD_PER_DEG;
  const siderealRad = (280.46061837 + 360.98564736629 * days) * RAD_PER_DEG;
  const obliquityRad = angle(23.43929, -0.013);
  const toEcef = (longitudeRad: number, latitudeRad: number, distanceM: number): Vector3 => {
    const x = distanceM * cos(latitudeRad) * cos(longitudeRad);
    const inEcliptic = distanceM * cos(latitudeRad) * sin(longitudeRad);
    const above = distanceM * sin(latitudeRad);
    const y = inEcliptic * cos(obliquityRad) - above * sin(obliquityRad);
    const z = inEcliptic * sin(obliquityRad) + above * cos(obliquityRad);
    return [x * cos(siderealRad) + y * sin(siderealRad), y * cos(siderealRad) - x * sin(siderealRad), z];
  };
  // Delaunay's arguments: the anomalies of the Moon (l) and the Sun (m), and the Moon's angles from its node (f) and the Sun (d).
  const l = angle(134.96292, 477_198.86753);
  const m = angle(357.52543, 35_999.04944);
  const f = angle(93.27283, 483_202.01873);
  const d = angle(297.85027, 445_267.11135);
  const moonLongitudeRad = angle(218.31617, 481_267.88088);
  const sunLongitudeRad = moonLongitudeRad - d;
  const aheadRad =
    RAD_PER_ARCSEC *
    (22_640 * sin(l) +
      769 * sin(2 * l) -
      4586 * sin(l - 2 * d) +
      2370 * sin(2 * d) -
      668 * sin(m) -
      412 * sin(2 * f) -
      212 * sin(2 * l - 2 * d) -
      206 * sin(l + m - 2 * d) +
      192 * sin(l + 2 * d) -
      165 * sin(m - 2 * d) +
      148 * sin(l - m) -
      125 * sin(d) -
      110 * sin(l + m));
  const moonLatitudeRad = RAD_PER_ARCSEC * (18_520 * sin(f + aheadRad) - 526 * sin(f - 2 * d));
  const moonKm =
    385_000 - 20_905 * cos(l) - 3699 * cos(2 * d - l) - 2956 * cos(2 * d) - 570 * cos(2 * l) + 246 * cos(2 * l - 2 * d);
  const sunM = (149.619 - 2.499 * cos(m) - 0.021 * cos(2 * m)) * 1e9;
  return {
    sunEcefM: toEcef(sunLongitudeRad + RAD_PER_ARCSEC * (6892 * sin(m) + 72 * sin(2 * m)), 0, sunM),
    moonEcefM: toEcef(moonLongitudeRad + aheadRad, moonLatitudeRad, 1000 * moonKm),
    siderealRad,
    sunLongitudeRad,
    sunAnomalyRad: m,
    moonLongitudeRad,
    moonNodeRad: moonLongitudeRad - f,
  };
}
