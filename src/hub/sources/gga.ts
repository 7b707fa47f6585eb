import { RAD_PER_DEG } from '../../gnss/constants.js';
import { ecefToGeodetic, type Vector3 } from '../../gnss/frames.js';

/** Degrees and minutes run together, as `4850.4630,N`. */
function angle(radians: number, degreeDigits: number, letters: string): string {
  const steps = Math.round((Math.abs(radians) / RAD_PER_DEG) * 600_000);
  const value = Math.floor(steps / 600_000) * 100 + (steps % 600_000) / 10_000;
  return `${value.toFixed(4).padStart(degreeDigits + 7, '0')},${letters[radians < 0 ? 1 : 0]}`;
}

/** The NMEA sentence by which a client tells a caster where it is. */
export function ggaSentence(ecefM: Vector3, now: Date): string {
  const { latitudeRad, longitudeRad, heightM } = ecefToGeodetic(ecefM);
  const time = now.toISOString().slice(11, 19).replaceAll(':', '');
  const place = `${angle(latitudeRad, 2, 'NS')},${angle(longitudeRad, 3, 'EW')}`;
  const body = `GPGGA,${time}.00,${place},1,12,1.0,${heightM.toFixed(1)},M,0.0,M,,`;
  const check = Buffer.from(body).reduce((sum, byte) => sum ^ byte, 0);
  return `$${body}*${check.toString(16).toUpperCase().padStart(2, '0')}\r\n`;
}
