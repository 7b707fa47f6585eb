import { EARTH_FLATTENING, EARTH_RADIUS_M, RAD_PER_DEG } from '../../gnss/constants.js';
import { ecefToGeodetic } from '../../gnss/frames.js';
import { fromGpsMs, GPS_ORIGIN_MJD, gpsCalendar, MS_PER_DAY } from '../../gnss/time.js';
import { correlations, deviations, placer, type Row, type SeriesHead } from './series.js';

export const TENV3_HEADER: string =
  'site YYMMMDD yyyy.yyyy __MJD week d reflon _e0(m) __east(m) ____n0(m) _north(m) u0(m) ____up(m) _ant(m) ' +
  'sig_e(m) sig_n(m) sig_u(m) __corr_en __corr_eu __corr_nu _latitude(deg) _longitude(deg) __height(m)\n';

const MJD_OF_2000: number = 51_544;

/** The distance from the equator along a meridian: Helmert's series in the third flattening, good to 0.1 µm. */
function meridianArcM(latitudeRad: number): number {
  const n = EARTH_FLATTENING / (2 - EARTH_FLATTENING);
  const sines = [-1.5 * (n - n ** 3 / 8), (15 / 16) * (n ** 2 - n ** 4 / 4), (-35 / 48) * n ** 3, (315 / 512) * n ** 4];
  const waves = sines.reduce((sum, factor, index) => sum + factor * Math.sin(2 * (index + 1) * latitudeRad), 0);
  return (EARTH_RADIUS_M / (1 + n)) * ((1 + n ** 2 / 4 + n ** 4 / 64) * latitudeRad + waves);
}

function parallelRadiusM(latitudeRad: number): number {
  const eccentricitySquared = EARTH_FLATTENING * (2 - EARTH_FLATTENING);
  return (EARTH_RADIUS_M * Math.cos(latitudeRad)) / Math.sqrt(1 - eccentricitySquared * Math.sin(latitudeRad) ** 2);
}

/**
 * Gives the daily lines of the Nevada Geodetic Laboratory's tenv3 (its README_tenv3.txt): eastings from the nearest
 * tenth of a degree and northings from the equator, each as whole metres that never change, and the rest.
 */
export function tenv3Liner({ station, markerEcefM, antennaHeightM }: SeriesHead): (row: Row) => string {
  const { latitudeRad, longitudeRad, heightM } = ecefToGeodetic(markerEcefM);
  const meridianDeg = Math.round((10 * longitudeRad) / RAD_PER_DEG) / 10;
  const eastingM = (longitudeRad - meridianDeg * RAD_PER_DEG) * parallelRadiusM(latitudeRad);
  const markerM = [eastingM, meridianArcM(latitudeRad), heightM];
  const place = placer(markerEcefM);
  const column = (value: number, width: number, decimals: number): string => value.toFixed(decimals).padStart(width);
  return ({ gpsMs, position }) => {
    if (!position) return '';
    const day = Math.floor(gpsMs / MS_PER_DAY);
    const [, date, month, year] = gpsCalendar(gpsMs).toUTCString().toUpperCase().split(' ');
    const at = place(position.enuM);
    const columns = [
      station,
      `${year.slice(2)}${month}${date}`,
      column(2000 + (day + GPS_ORIGIN_MJD - MJD_OF_2000) / 365.25, 9, 4),
      day + GPS_ORIGIN_MJD,
      column(fromGpsMs(gpsMs).week, 4, 0),
      day % 7,
      column(meridianDeg, 6, 1),
      ...markerM.flatMap((valueM, axis) => [
        column(Math.trunc(valueM), [6, 9, 5][axis], 0),
        column((valueM % 1) + position.enuM[axis], 9, 6),
      ]),
      column(antennaHeightM, 7, 4),
      ...deviations(position.covarianceM2).map((sdM) => column(sdM, 8, 6)),
      ...correlations(position.covarianceM2).map((value) => column(value, 9, 6)),
      column(at.latitudeRad / RAD_PER_DEG, 14, 10),
      column(at.longitudeRad / RAD_PER_DEG, 15, 10),
      column(at.heightM, 11, 5),
    ];
    return `${columns.join(' ')}\n`;
  };
}
