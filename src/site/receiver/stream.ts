import type { Item } from '../../formats/decoder.js';
import { UbxDecoder } from '../../formats/ubx/decoder.js';
import { RXM_RAW, RXM_RAWX, type UbxFrame } from '../../formats/ubx/frame.js';
import { type RadioState, readJamming, readNotice, readRadioState } from '../../formats/ubx/monitor.js';
import type { Epoch } from '../../gnss/observation.js';
import { type GpsMs, nominalMs } from '../../gnss/time.js';
import { NmeaScanner } from './nmea.js';

const RECENT_STEPS: number = 32;

/** Decodes a receiver's bytes, and notes when each kind of thing was last heard. Those times are monotonic. */
export class ReceiverStream {
  byteAtMs: number = -Infinity;
  /** Any UBX frame or NMEA sentence. */
  messageAtMs: number = -Infinity;
  /** A frame of raw measurements, even one that is empty or has no time. */
  rawAtMs: number = -Infinity;
  rawBytes: number = 0;
  epoch: { value: Epoch; gpsMs: GpsMs; atMs: number } | undefined;
  radio: { value: RadioState; atMs: number } | undefined;
  /** From whichever report knows it. */
  jamming: { value: RadioState['jamming']; atMs: number } | undefined;
  notice: { value: string; atMs: number } | undefined;
  missedEpochs: number = 0;
  onFrame: ((frame: UbxFrame) => void) | undefined;
  /** Between the latest epochs. */
  private readonly stepsMs: number[] = [];
  private readonly decoder: UbxDecoder = new UbxDecoder({ onFrame: (frame) => this.noteFrame(frame) });
  private readonly nmea: NmeaScanner = new NmeaScanner((body) => this.noteSentence(body));

  constructor(private readonly onItems: (items: Item[]) => void) {}

  /** The receiver's own interval; 0 until it shows. */
  get stepMs(): number {
    return this.stepsMs.length > 0 ? Math.min(...this.stepsMs) : 0;
  }

  /** How many of the latest epochs came after a gap. */
  get recentGaps(): number {
    const { stepMs } = this;
    return this.stepsMs.filter((each) => each > 1.5 * stepMs).length;
  }

  push(chunk: Uint8Array): void {
    this.byteAtMs = performance.now();
    this.nmea.push(chunk);
    const items = this.decoder.push(chunk);
    for (const item of items) if (item.kind === 'epoch') this.noteEpoch(item.epoch);
    if (items.length > 0) this.onItems(items);
  }

  /** The interval is about to change. */
  forgetSteps(): void {
    this.stepsMs.length = 0;
  }

  private noteFrame(frame: UbxFrame): void {
    const atMs = this.byteAtMs;
    this.messageAtMs = atMs;
    if (frame.type === RXM_RAWX || frame.type === RXM_RAW) {
      this.rawAtMs = atMs;
      this.rawBytes = frame.payload.length + 8;
    }
    const [radio, notice] = [readRadioState(frame), readNotice(frame)];
    if (radio) this.radio = { value: radio, atMs };
    const jamming = radio?.jamming ?? readJamming(frame);
    if (jamming) this.jamming = { value: jamming, atMs };
    if (notice) this.notice = { value: notice, atMs };
    this.onFrame?.(frame);
  }

  private noteSentence(body: string): void {
    this.messageAtMs = this.byteAtMs;
    // The third field of TXT is 00 for an error and 01 for a warning.
    const notice = /^..TXT,\d\d,\d\d,0[01],(.+)/.exec(body)?.[1];
    if (notice) this.notice = { value: notice, atMs: this.byteAtMs };
  }

  private noteEpoch(epoch: Epoch): void {
    const gpsMs = nominalMs(epoch.time);
    const sinceMs = gpsMs - (this.epoch?.gpsMs ?? gpsMs);
    this.epoch = { value: epoch, gpsMs, atMs: this.byteAtMs };
    if (sinceMs <= 0) return;
    if (this.stepsMs.push(sinceMs) > RECENT_STEPS) this.stepsMs.shift();
    this.missedEpochs += Math.round(sinceMs / this.stepMs) - 1;
  }
}
