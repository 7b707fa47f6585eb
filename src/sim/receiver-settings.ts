import { viewOf } from '../formats/binary/bits.js';
import {
  CFG_GNSS,
  CFG_INF,
  CFG_ITFM,
  CFG_MSG,
  CFG_PRT,
  CFG_RATE,
  CFG_VALGET,
  CFG_VALSET,
  CONSTELLATIONS,
  KEYS,
  packValues,
  readValues,
  SIGNALS,
  setPort,
  UART1,
  UART2,
  type UbxSignal,
  USB,
} from '../formats/ubx/config.js';
import { RXM_RAW, RXM_RAWX, RXM_SFRB, RXM_SFRBX, type UbxFrame } from '../formats/ubx/frame.js';
import { MON_HW } from '../formats/ubx/monitor.js';
import { isUpperBand, type System } from '../gnss/signals.js';
import type { ReceiverModel } from './receiver-models.js';

/** True for an ACK, false for a NAK, or a reply's payload, which an ACK follows. */
type Outcome = boolean | readonly number[];

/** A receiver's RAM. Both dialects change the same values, which are kept under their CFG-VALSET keys. */
export class ReceiverSettings {
  readonly values: Map<number, number> = new Map([
    [KEYS.periodMs, 1000],
    [KEYS.navigationRatio, 1],
    [KEYS.timeReference, 1],
  ]);

  constructor(
    private readonly model: ReceiverModel,
    private readonly port: number,
    baud: number,
  ) {
    const { values } = this;
    for (const each of [UART1, UART2, USB]) {
      values.set(KEYS.ubxOutput(each), Number(each !== UART2)).set(KEYS.nmeaOutput(each), 1);
      values.set(KEYS.sfrbxRate(each), 0).set(KEYS.monRfRate(each), 0).set(KEYS.ubxNotices(each), 0);
      if (model.raw !== 'none') values.set(KEYS.rawxRate(each), 0);
      if (model.hasSecSig) values.set(KEYS.secSigRate(each), 0);
      if (each !== USB) values.set(KEYS.baud(each), baud);
    }
    for (const { gnssId, key } of Object.values(CONSTELLATIONS))
      values.set(key, Number(model.enabledIds.includes(gnssId)));
    for (const { band, key } of SIGNALS)
      if (model.bands.includes(band)) values.set(key, Number(!model.bandsOff?.includes(band)));
    if (model.bands.includes('G5')) values.set(KEYS.ignoreL5Health, 0);
    if (!model.hasSecSig) values.set(KEYS.interferenceMonitor, 0);
  }

  /** The bands that it tracks, such as `G2`. It drops GPS L5, which is broadcast as unhealthy, unless told not to. */
  get bands(): string[] {
    const { systems, values } = this;
    const isTracked = ({ band, key }: UbxSignal): boolean =>
      systems.includes(band[0]) && values.get(key) === 1 && (band !== 'G5' || values.get(KEYS.ignoreL5Health) === 1);
    return SIGNALS.filter(isTracked).map(({ band }) => band);
  }

  /** The value of a key that exists for each port, on the port in use. */
  here(key: (port: number) => number): number {
    return this.values.get(key(this.port)) ?? 0;
  }

  /** The RINEX letters of what it tracks. */
  get systems(): string {
    return Object.values(CONSTELLATIONS)
      .flatMap(({ key, system }) => (this.values.get(key) ? system : []))
      .join('');
  }

  obey({ type, payload }: UbxFrame): Outcome {
    if (type === CFG_PRT && payload.length === 0) return [...setPort(this.port, this.here(KEYS.baud)).payload];
    if (this.model.keyed) {
      if (type === CFG_VALSET) return payload[1] === 1 && this.set([...readValues(payload)]);
      return type === CFG_VALGET && this.get(payload);
    }
    if (type === CFG_PRT) return payload.length === 20 && this.setPort(payload);
    if (type === CFG_MSG) return payload.length === 3 && this.setRate((payload[0] << 8) | payload[1], payload[2]);
    if (type === CFG_RATE)
      return payload.length === 6 && this.set([[KEYS.periodMs, viewOf(payload).getUint16(0, true)]]);
    if (type === CFG_ITFM) return payload.length === 8 && this.set([[KEYS.interferenceMonitor, payload[3] >> 7]]);
    if (type === CFG_INF)
      return payload.length === 10 && this.set([[KEYS.ubxNotices(this.port), payload[4 + this.port]]]);
    return type === CFG_GNSS && this.model.gnssIds.length > 0 && this.constellations(payload);
  }

  /** One bad key or value has the whole message refused. */
  private set(changes: readonly (readonly [number, number])[]): boolean {
    const shortestMs = this.model.raw === 'legacy' ? 200 : 100;
    const valid = changes.every(
      ([key, value]) => this.values.has(key) && (key !== KEYS.periodMs || value >= shortestMs),
    );
    if (!valid) return false;
    for (const [key, value] of changes) {
      if (value && this.model.switchesBands) this.turnOffRivalsOf(key);
      this.values.set(key, value);
    }
    return true;
  }

  private turnOffRivalsOf(key: number): void {
    const lower = SIGNALS.filter(
      (each) => this.values.has(each.key) && !isUpperBand(each.band[0] as System, each.band[1]),
    );
    const system = lower.find((each) => each.key === key)?.band[0];
    for (const rival of lower) if (rival.band[0] === system) this.values.set(rival.key, 0);
  }

  private get(payload: Uint8Array): Outcome {
    const keys = Array.from({ length: payload.length / 4 - 1 }, (_, index) =>
      viewOf(payload).getUint32(4 + 4 * index, true),
    );
    if (!keys.every((key) => this.values.has(key))) return false;
    return [1, 0, 0, 0, ...packValues(keys.map((key) => [key, this.values.get(key) ?? 0]))];
  }

  private setPort(payload: Uint8Array): boolean {
    const [port, output] = [payload[0], payload[14]];
    if (port !== USB) this.set([[KEYS.baud(port), viewOf(payload).getUint32(8, true)]]);
    return this.set([
      [KEYS.ubxOutput(port), output & 1],
      [KEYS.nmeaOutput(port), (output >> 1) & 1],
    ]);
  }

  private setRate(type: number, rate: number): boolean {
    const [raw, subframes] = this.model.raw === 'legacy' ? [RXM_RAW, RXM_SFRB] : [RXM_RAWX, RXM_SFRBX];
    const key = { [raw]: KEYS.rawxRate, [subframes]: KEYS.sfrbxRate, [MON_HW]: KEYS.monRfRate }[type];
    return key !== undefined && this.set([[key(this.port), rate]]);
  }

  private constellations(payload: Uint8Array): Outcome {
    const known = Object.values(CONSTELLATIONS).filter(({ gnssId }) => this.model.gnssIds.includes(gnssId));
    if (payload.length === 0) {
      const blocks = known.flatMap(({ gnssId, key }) => [gnssId, 4, 16, 0, this.values.get(key) ?? 0, 0, 1, 1]);
      return [0, 32, 32, known.length, ...blocks];
    }
    const changes = known.map(({ key }, index) => [key, payload[8 + 8 * index] & 1] as const);
    // An M8 cannot hear GLONASS, BeiDou and the GPS band all at once.
    const enabled = known.filter((_, index) => changes[index][1]).map(({ system }) => system);
    return !['G', 'R', 'C'].every((system) => enabled.includes(system)) && this.set(changes);
  }
}
