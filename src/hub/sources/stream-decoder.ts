import type { Item } from '../../formats/decoder.js';
import { Rtcm3Decoder } from '../../formats/rtcm3/decoder.js';
import { UbxDecoder } from '../../formats/ubx/decoder.js';
import { type GpsMs, unixMsToGps } from '../../gnss/time.js';

const isEpoch = (item: Item): boolean => item.kind === 'epoch';

/**
 * Reads a live stream of RTCM 3, UBX or both. The two count a phase's whole cycles differently, so epochs come from one
 * alone: the first to give any. Where a receiver sends both, that is UBX, since RTCM's first epoch comes out late.
 */
export class StreamDecoder {
  private readonly ubx: UbxDecoder = new UbxDecoder();
  private readonly rtcm: Rtcm3Decoder;
  private leader: 'ubx' | 'rtcm' | undefined;

  constructor(nowGpsMs?: () => GpsMs | undefined) {
    const systemMs = (): GpsMs => unixMsToGps(Date.now());
    this.rtcm = new Rtcm3Decoder({ today: systemMs(), clocks: () => [nowGpsMs?.() ?? systemMs(), systemMs()] });
  }

  push(chunk: Uint8Array): Item[] {
    const ubx = this.ubx.push(chunk);
    const rtcm = this.rtcm.push(chunk);
    this.leader ??= ubx.some(isEpoch) ? 'ubx' : rtcm.some(isEpoch) ? 'rtcm' : undefined;
    const [leading, other] = this.leader === 'ubx' ? [ubx, rtcm] : [rtcm, ubx];
    return [...other.filter((item) => !isEpoch(item)), ...leading];
  }

  /** Why bytes have come but no epoch, with the mend. */
  get lack(): string {
    if (this.rtcm.counts.compactMessages > 0)
      return 'it sends only MSM1 to MSM3, 1001 or 1003; use MSM4 to MSM7, or 1004';
    if (this.rtcm.counts.frames > 0)
      return 'it sends RTCM 3, but no observations; use a stream with MSM4 to MSM7, or 1004';
    if (this.ubx.counts.frames > 0) return 'it sends UBX, but no measurements; turn on RXM-RAWX and check the antenna';
    return 'what it sends is neither RTCM 3 nor UBX; check the format of the stream, and the baud rate of a serial line';
  }
}
