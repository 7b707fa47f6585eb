import {
  KEYS,
  NOTICE_MASK,
  setInterferenceMonitor,
  setMessageRate,
  setNotices,
  setPeriod,
  setPeriodValues,
  setPort,
  setValues,
} from '../../formats/ubx/config.js';
import { RXM_RAW, RXM_RAWX, RXM_SFRB, RXM_SFRBX, type UbxFrame } from '../../formats/ubx/frame.js';
import { type Identity, MON_HW } from '../../formats/ubx/monitor.js';
import type { Line } from './line.js';
import { type Tracked, trackByBlocks, trackByKeys, type Wanted } from './signals.js';

/** The protocol version of the first F9, from which settings are keys and values. */
const FIRST_KEYED_PROTOCOL: number = 27;
/** Epochs to a report of jamming and the antenna. */
export const RADIO_EVERY: number = 10;

/** How one generation of receivers is told each thing. */
export interface Dialect {
  baud(baud: number): UbxFrame;
  ubxOnly(baud: number): UbxFrame;
  notices: UbxFrame;
  radio: UbxFrame;
  period(periodMs: number): UbxFrame;
  /** Commands for measurements and for subframes; a later pair serves if the receiver refuses an earlier. */
  raw: readonly (readonly [UbxFrame, UbxFrame])[];
  /** Each is a way to have jamming reported. A receiver refuses those that it lacks. */
  jamming: readonly UbxFrame[];
  track(line: Line, wanted: Wanted): Promise<Tracked>;
}

function keyed(identity: Identity, port: number): Dialect {
  const set = (key: number, value: number): UbxFrame => setValues([[key, value]]);
  return {
    baud: (baud) => set(KEYS.baud(port), baud),
    ubxOnly: () => set(KEYS.nmeaOutput(port), 0),
    notices: set(KEYS.ubxNotices(port), NOTICE_MASK),
    radio: set(KEYS.monRfRate(port), RADIO_EVERY),
    period: setPeriodValues,
    raw: [[set(KEYS.rawxRate(port), 1), set(KEYS.sfrbxRate(port), 1)]],
    jamming: [set(KEYS.interferenceMonitor, 1), set(KEYS.secSigRate(port), RADIO_EVERY)],
    track: (line, wanted) => trackByKeys(line, identity, wanted),
  };
}

function legacy(port: number): Dialect {
  return {
    baud: (baud) => setPort(port, baud),
    ubxOnly: (baud) => setPort(port, baud),
    notices: setNotices(),
    radio: setMessageRate(MON_HW, RADIO_EVERY),
    period: setPeriod,
    raw: [
      [setMessageRate(RXM_RAWX, 1), setMessageRate(RXM_SFRBX, 1)],
      [setMessageRate(RXM_RAW, 1), setMessageRate(RXM_SFRB, 1)],
    ],
    jamming: [setInterferenceMonitor()],
    track: trackByBlocks,
  };
}

export function dialectOf(identity: Identity, port: number): Dialect {
  return identity.protocol >= FIRST_KEYED_PROTOCOL ? keyed(identity, port) : legacy(port);
}
