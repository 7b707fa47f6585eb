import type { ReceiverConfig } from '../config/site.js';
import type { Item } from '../formats/decoder.js';
import type { Ephemeris } from '../gnss/ephemeris.js';
import { HeldSlips } from '../gnss/held-slips.js';
import type { Epoch } from '../gnss/observation.js';
import { isUpperBand, type SatelliteId, systemOf } from '../gnss/signals.js';
import { type GpsMs, nominalMs } from '../gnss/time.js';
import { fitsRecord } from '../link/epoch-codec.js';
import { encodeRecord } from '../link/records.js';

/** Picks from a receiver's stream what is worth sending, as records: the wanted epochs, and ephemerides that are new. */
export class Intake {
  private readonly intervalMs: number | undefined;
  private previousMs: GpsMs = Number.NaN;
  private readonly slips: HeldSlips = new HeldSlips();
  private readonly lastEphemeris: Map<SatelliteId, Uint8Array> = new Map();

  constructor(private readonly config: Pick<ReceiverConfig, 'intervalSeconds' | 'systems' | 'bands'>) {
    this.intervalMs = config.intervalSeconds && Math.round(config.intervalSeconds * 1000);
  }

  take(item: Item): Uint8Array | undefined {
    if (item.kind === 'ephemeris') return this.takeEphemeris(item.ephemeris);
    const epoch = item.kind === 'epoch' && fitsRecord(item.epoch.time) ? this.thin(item.epoch) : undefined;
    return epoch && encodeRecord({ kind: 'epoch', epoch });
  }

  private wants(satellite: SatelliteId): boolean {
    return this.config.systems?.includes(systemOf(satellite)) ?? true;
  }

  private takeEphemeris(ephemeris: Ephemeris): Uint8Array | undefined {
    if (!this.wants(ephemeris.satellite)) return undefined;
    const record = encodeRecord({ kind: 'ephemeris', ephemeris });
    const last = this.lastEphemeris.get(ephemeris.satellite);
    if (last && Buffer.compare(last, record) === 0) return undefined;
    // A copy, since the record is a view that would keep a whole pool of buffers alive.
    this.lastEphemeris.set(ephemeris.satellite, new Uint8Array(record));
    return record;
  }

  /** On the round times; or in a stream that is slow enough already, whatever its times. */
  private isDue(gpsMs: GpsMs): boolean {
    const stepMs = gpsMs - this.previousMs;
    this.previousMs = gpsMs;
    if (stepMs === 0) return false;
    return !this.intervalMs || gpsMs % this.intervalMs === 0 || stepMs % this.intervalMs === 0;
  }

  private thin(epoch: Epoch): Epoch | undefined {
    const signals = epoch.signals.filter(
      ({ satellite, code }) =>
        this.wants(satellite) && (this.config.bands !== 'L1' || isUpperBand(systemOf(satellite), code)),
    );
    if (!this.isDue(nominalMs(epoch.time))) {
      this.slips.hold(signals);
      return undefined;
    }
    return signals.length > 0 ? { time: epoch.time, signals: this.slips.mark(signals) } : undefined;
  }
}
