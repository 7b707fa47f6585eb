import { ecefToGeodetic, geodeticToEcef, type Vector3 } from '../../gnss/frames.js';
import type { StationDescription } from '../../gnss/observation.js';
import { BitReader, BitWriter } from '../binary/bits.js';
import { Layout } from '../binary/layout.js';
import type { Rtcm3Frame } from './frame.js';

const STEP_M: number = 1e-4;
const POINT: string = 'type:12 _:22 -x:38 _:2 -y:38 _:2 -z:38';
const WITHOUT_HEIGHT: Layout = new Layout(POINT);
const WITH_HEIGHT: Layout = new Layout(`${POINT} height:16`);
const MAX_TEXT_LENGTH: number = 31;
/** Receivers that do not know their position send zeros. */
const MIN_RADIUS_M: number = 6e6;

export function describesStation(type: number): boolean {
  return (type >= 1005 && type <= 1008) || type === 1033;
}

function raised(ecefM: Vector3, byM: number): Vector3 {
  if (byM === 0) return ecefM;
  const place = ecefToGeodetic(ecefM);
  return geodeticToEcef({ ...place, heightM: place.heightM + byM });
}

/** What is known of the station after a 1005 to 1008 or a 1033. Undefined if the message is malformed. */
export function readStation({ type, payload }: Rtcm3Frame, known: StationDescription): StationDescription | undefined {
  if (type > 1006) return readEquipment(type, payload, known);
  const fields = (type === 1006 ? WITH_HEIGHT : WITHOUT_HEIGHT).read(payload);
  if (!fields) return undefined;
  // Both give the antenna reference point. Only 1006 says how far below it the marker is.
  const antennaEcefM: Vector3 = [fields.x * STEP_M, fields.y * STEP_M, fields.z * STEP_M];
  if (Math.hypot(...antennaEcefM) < MIN_RADIUS_M) return known;
  const heightM = type === 1006 ? fields.height * STEP_M : (known.antennaOffsetEnuM?.[2] ?? 0);
  return { ...known, markerEcefM: raised(antennaEcefM, -heightM), antennaOffsetEnuM: [0, 0, heightM] };
}

function readEquipment(type: number, payload: Uint8Array, known: StationDescription): StationDescription | undefined {
  const reader = new BitReader(payload, 24);
  const text = (): string =>
    String.fromCharCode(...Array.from({ length: reader.unsigned(8) }, () => reader.unsigned(8)))
      .replace(/\p{Cc}/gu, ' ')
      .trim();
  const station = { ...known };
  const antennaType = text();
  if (antennaType) station.antennaType = antennaType;
  if (type === 1033) {
    // The antenna's set-up number and serial number lie between.
    reader.skip(8);
    text();
    const receiverType = text();
    if (receiverType) station.receiverType = receiverType;
  }
  return reader.overrun ? undefined : station;
}

/** A 1006 if the position is known, and a 1033 if the antenna or the receiver is. */
export function writeStation(station: StationDescription): Uint8Array[] {
  const { markerEcefM, antennaOffsetEnuM, antennaType = '', receiverType = '' } = station;
  const messages: Uint8Array[] = [];
  if (markerEcefM) {
    const heightM = antennaOffsetEnuM?.[2] ?? 0;
    const [x, y, z, height] = [...raised(markerEcefM, heightM), heightM].map((valueM) => Math.round(valueM / STEP_M));
    messages.push(...WITH_HEIGHT.write({ type: 1006, x, y, z, height }));
  }
  if (antennaType || receiverType) {
    const writer = new BitWriter(80).put(12, 1033).put(12, 0);
    // An empty text is one zero byte, which serves for the set-up number too.
    for (const text of [antennaType, '', '', receiverType, '', '']) {
      const length = Math.min(text.length, MAX_TEXT_LENGTH);
      writer.put(8, length);
      for (let index = 0; index < length; index++) writer.put(8, text.charCodeAt(index));
    }
    messages.push(writer.written);
  }
  return messages;
}
