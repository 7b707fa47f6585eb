/** What a virtual receiver says, apart from RXM-RAWX and RXM-SFRBX. */
import { encodeFrame, RXM_RAW } from '../formats/ubx/frame.js';
import { MON_HW, MON_RF, MON_VER, SEC_SIG } from '../formats/ubx/monitor.js';
import type { Epoch } from '../gnss/observation.js';
import { numberOf, systemOf } from '../gnss/signals.js';
import type { ReceiverModel } from './receiver-models.js';

/** As the receiver codes them: jamming 1 is ok and 3 critical; antenna 2 is ok, 3 short and 4 open. */
export interface Radio {
  jamming: number;
  level: number;
  antenna: number;
}

export function nmeaSentence(body: string): Uint8Array {
  const sum = [...body].reduce((total, letter) => total ^ letter.charCodeAt(0), 0);
  return Buffer.from(`$${body}*${sum.toString(16).toUpperCase().padStart(2, '0')}\r\n`);
}

export function versionFrame({ software, hardware, extensions }: ReceiverModel): Uint8Array {
  const fields = [
    software.padEnd(30, '\0'),
    hardware.padEnd(10, '\0'),
    ...extensions.map((each) => each.padEnd(30, '\0')),
  ];
  return encodeFrame(MON_VER, Buffer.from(fields.join('')));
}

export function radioFrame(keyed: boolean, { jamming, level, antenna }: Radio): Uint8Array {
  const payload = new Uint8Array(keyed ? 28 : 60);
  if (keyed) [payload[1], payload[5], payload[6], payload[20]] = [1, jamming, antenna, level];
  else [payload[20], payload[22], payload[45]] = [antenna, jamming << 2, level];
  return encodeFrame(keyed ? MON_RF : MON_HW, payload);
}

/** Version 2, with the detector on. It has no critical state. */
export function secSigFrame({ jamming }: Radio): Uint8Array {
  return encodeFrame(SEC_SIG, [2, 1 | (Math.min(jamming, 2) << 1), 0, 0]);
}

/** The RXM-RAW of u-blox 6 and older: GPS on L1 only. */
export function legacyRawFrame({ time, signals }: Epoch): Uint8Array {
  const heard = signals.filter(({ satellite, code }) => systemOf(satellite) === 'G' && code === '1C');
  const payload = Buffer.alloc(8 + 24 * heard.length);
  payload.writeInt32LE(Math.round(time.towS * 1000), 0);
  payload.writeInt16LE(time.week, 4);
  payload[6] = heard.length;
  for (const [index, signal] of heard.entries()) {
    const at = 8 + 24 * index;
    payload.writeDoubleLE(signal.phaseCycles ?? 0, at);
    payload.writeDoubleLE(signal.rangeM ?? 0, at + 8);
    payload.writeFloatLE(signal.dopplerHz ?? 0, at + 16);
    payload.set([numberOf(signal.satellite), 7, signal.cn0DbHz ?? 0, Number(signal.slip)], at + 20);
  }
  return encodeFrame(RXM_RAW, payload);
}
