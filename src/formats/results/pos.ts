import { RAD_PER_DEG } from '../../gnss/constants.js';
import { ecefToGeodetic, type Geodetic } from '../../gnss/frames.js';
import { formatGpsTime } from '../../gnss/time.js';
import { fixed } from './numbers.js';
import { placer, type Row, type SeriesHead } from './series.js';

function placeText({ latitudeRad, longitudeRad, heightM }: Geodetic): string {
  const [latitude, longitude] = [fixed(latitudeRad / RAD_PER_DEG, 9), fixed(longitudeRad / RAD_PER_DEG, 9)];
  return `${latitude.padStart(14)} ${longitude.padStart(14)} ${fixed(heightM, 4).padStart(10)}`;
}

/** RTKLIB writes a covariance as the root of its size, with its sign. */
function root(valueM2: number): string {
  return fixed(Math.sign(valueM2) * Math.sqrt(Math.abs(valueM2)), 4).padStart(8);
}

/** RTKLIB's readers tell the time system and the kind of coordinates from the last of these lines. */
export function posHeader({ network, station, reference, referenceEcefM }: SeriesHead): string {
  return [
    '% program   : groundwatch',
    `% marker    : ${station} of ${network}, against ${reference}`,
    `% ref pos   :${placeText(ecefToGeodetic(referenceEcefM))}`,
    '%',
    '% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,ns=# of satellites)',
    '%  GPST                  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio\n',
  ].join('\n');
}

/** Gives the lines of RTKLIB's solution file (its manual, appendix B.1): none for a row with no position. */
export function posLiner({ markerEcefM }: SeriesHead): (row: Row, time?: string) => string {
  const place = placer(markerEcefM);
  return ({ gpsMs, status, satellites, position }, time = formatGpsTime(gpsMs)) => {
    if (!position) return '';
    const [ee, nn, uu, en, eu, nu] = position.covarianceM2;
    const stamp = `${time.slice(0, 4)}/${time.slice(5, 7)}/${time.slice(8, 10)} ${time.slice(11, 19)}.${time.slice(20) || '000'}`;
    const quality = `  ${status === 'fixed' ? 1 : 2} ${String(Math.round(satellites)).padStart(3)}`;
    const spread = `${root(nn)} ${root(ee)} ${root(uu)} ${root(en)} ${root(eu)} ${root(nu)}`;
    return `${stamp} ${placeText(place(position.enuM))} ${quality} ${spread}   0.00    0.0\n`;
  };
}
