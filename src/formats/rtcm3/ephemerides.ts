import type { Ephemeris } from '../../gnss/ephemeris.js';
import { type System, satelliteId } from '../../gnss/signals.js';
import { needsFnav, toEphemeris, toFields } from '../binary/broadcast.js';
import { Layout } from '../binary/layout.js';
import type { Rtcm3Frame } from './frame.js';

/** The orbit, which all systems send in the same order, with their own widths for the harmonic terms and `toe`. */
const orbit = (harmonic: number, toe: number): string =>
  `-crsM:${harmonic} -deltaNRadS:16 -m0Rad:32 -cucRad:${harmonic} eccentricity:32 -cusRad:${harmonic} sqrtA:32
  toe:${toe} -cicRad:${harmonic} -omega0Rad:32 -cisRad:${harmonic} -i0Rad:32 -crcM:${harmonic} -perigeeRad:32
  -omegaDotRadS:24`;

const GPS_CLOCK: string = 'toc:16 -af2PerS:8 -af1:16 -af0S:22';
const GALILEO: string = `number:6 week:12 issue:10 accuracy:8 -iDotRadS:14 toc:14 -af2PerS:6 -af1:21 -af0S:31
  ${orbit(16, 14)}`;

function message(type: number, system: System, fields: string): [number, { system: System; layout: Layout }] {
  return [type, { system, layout: new Layout(`type:12 ${fields}`) }];
}

const MESSAGES: ReadonlyMap<number, { system: System; layout: Layout }> = new Map([
  message(
    1019,
    'G',
    `number:6 week:10 _:6 -iDotRadS:14 issue:8 ${GPS_CLOCK} _:2 clockIssue:8 ${orbit(16, 16)} -groupDelayS:8 health:6 _:2`,
  ),
  message(
    1044,
    'J',
    `number:4 ${GPS_CLOCK} issue:8 ${orbit(16, 16)} -iDotRadS:14 _:2 week:10 _:4 health:6 -groupDelayS:8 _:2
    clockIssue:8 _:1`,
  ),
  message(1046, 'E', `${GALILEO} _:10 -groupDelayS:10 e5bHealth:2 e5bValidity:1 e1Health:2 e1Validity:1 _:2`),
  message(1045, 'E', `${GALILEO} -groupDelayS:10 e5aHealth:2 e5aValidity:1 _:7`),
  message(
    1042,
    'C',
    `number:6 week:13 _:4 -iDotRadS:14 issue:5 toc:17 -af2PerS:11 -af1:22 -af0S:24 _:5 ${orbit(18, 17)}
    -groupDelayS:10 _:10 health:1`,
  ),
]);

export function isEphemeris(type: number): boolean {
  return MESSAGES.has(type);
}

/** Undefined if the message is malformed or empty. GPS and QZSS weeks are left short. */
function readEphemeris({ type, payload }: Rtcm3Frame): Ephemeris | undefined {
  const found = MESSAGES.get(type);
  const fields = found?.layout.read(payload);
  if (!found || !fields?.number || !fields.sqrtA) return undefined;
  return toEphemeris(satelliteId(found.system, fields.number), fields);
}

/** Streams repeat each ephemeris every few seconds. This reads it once, and gives the same object for each repeat. */
export class EphemerisReader {
  private readonly last: Map<number, { payload: Uint8Array; ephemeris: Ephemeris | undefined }> = new Map();

  read(frame: Rtcm3Frame): Ephemeris | undefined {
    const { type, payload } = frame;
    // The six bits after the type hold the satellite's number.
    const key = type * 64 + (((payload[1] & 0x0f) << 2) | (payload[2] >> 6));
    const last = this.last.get(key);
    if (last && Buffer.compare(last.payload, payload) === 0) return last.ephemeris;
    const ephemeris = readEphemeris(frame);
    this.last.set(key, { payload: Uint8Array.from(payload), ephemeris });
    return ephemeris;
  }
}

/** Undefined for a system that has no such message. */
export function writeEphemeris(ephemeris: Ephemeris): Uint8Array | undefined {
  for (const [type, { system, layout }] of MESSAGES) {
    if (system !== ephemeris.satellite[0] || (type === 1046 && needsFnav(ephemeris))) continue;
    return layout.write({ ...toFields(ephemeris), type, clockIssue: ephemeris.issue })[0];
  }
  return undefined;
}
