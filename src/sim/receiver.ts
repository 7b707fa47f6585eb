import { ACK_ACK, ACK_NAK, CFG_RST, KEYS, UART1, USB } from '../formats/ubx/config.js';
import { UbxEncoder } from '../formats/ubx/encoder.js';
import { encodeFrame, type UbxFrame, UbxFramer } from '../formats/ubx/frame.js';
import { INF_ERROR, MON_VER } from '../formats/ubx/monitor.js';
import type { Ephemeris } from '../gnss/ephemeris.js';
import type { Epoch } from '../gnss/observation.js';
import { systemOf } from '../gnss/signals.js';
import {
  legacyRawFrame,
  nmeaSentence,
  type Radio,
  radioFrame,
  secSigFrame,
  versionFrame,
} from './receiver-messages.js';
import { MODELS, type ModelName, type ReceiverModel } from './receiver-models.js';
import { ReceiverSettings } from './receiver-settings.js';

export interface VirtualReceiverOptions {
  model: ModelName;
  /** The id of the port that the host is on. Default UART1. */
  port?: number;
  /** After a reset. Default: the factory's. */
  baud?: number;
  /** The speed to which the host has set its end. Where the two differ, neither understands the other. */
  hostBaud(): number;
  send(bytes: Uint8Array): void;
}

const BITS_PER_BYTE: number = 10;
/** Its output buffer holds this many seconds of what the line carries. */
const BUFFER_S: number = 2;

/** A u-blox receiver in its factory state, as its serial port shows it. It has no clock: `measure` makes an epoch. */
export class VirtualReceiver {
  settings: ReceiverSettings;
  /** What is so. It reports the state of jamming only as far as it has been set up to. */
  radio: Radio = { jamming: 1, level: 7, antenna: 2 };
  /** How often it has lost lock, through a reset or a change of signals. */
  restarts: number = 0;
  private readonly model: ReceiverModel;
  private readonly port: number;
  private readonly framer: UbxFramer = new UbxFramer();
  private readonly encoder: UbxEncoder = new UbxEncoder();
  private epochs: number = 0;
  private queuedBytes: number = 0;

  constructor(private readonly options: VirtualReceiverOptions) {
    this.model = MODELS[options.model];
    this.port = options.port ?? UART1;
    this.settings = this.factorySettings();
  }

  /** As after a dip in its power. */
  reset(): void {
    this.settings = this.factorySettings();
    this.restarts++;
  }

  /** Takes bytes from the host. */
  receive(chunk: Uint8Array): void {
    if (!this.understood) return;
    for (const frame of this.framer.push(chunk)) {
      if (frame.type === MON_VER) this.sendUbx(versionFrame(this.model));
      else if (frame.type === CFG_RST) this.reset();
      else if (frame.type >> 8 === CFG_RST >> 8) this.obey(frame);
    }
  }

  /** Sends what its settings ask for, of an epoch and of the orbits that came with it. */
  measure(epoch: Epoch, ephemerides: readonly Ephemeris[] = []): void {
    const { settings } = this;
    const tracks = ({ satellite }: { satellite: string }): boolean => settings.systems.includes(systemOf(satellite));
    const { bands } = settings;
    // The bands of GLONASS and SBAS are not told apart, since a site turns those systems off.
    const hears = ({ satellite, code }: Epoch['signals'][number]): boolean =>
      'RS'.includes(satellite[0]) || bands.includes(satellite[0] + code[0]);
    const heard = { time: epoch.time, signals: epoch.signals.filter(tracks).filter(hears) };
    const legacy = this.model.raw === 'legacy';
    if (settings.here(KEYS.nmeaOutput)) this.send(nmeaSentence('GNGGA,,,,,,0,00,99.99,,,,,,'));
    if (settings.here(KEYS.rawxRate)) this.queue(legacy ? legacyRawFrame(heard) : this.encoder.epoch(heard));
    if (settings.here(KEYS.sfrbxRate) && !legacy) {
      for (const ephemeris of ephemerides.filter(tracks)) this.sendUbx(this.encoder.ephemeris(ephemeris));
    }
    const isDue = (key: (port: number) => number): boolean => this.epochs % settings.here(key) === 0;
    const jamming = settings.values.get(KEYS.interferenceMonitor) ? this.radio.jamming : 0;
    this.epochs++;
    if (isDue(KEYS.monRfRate)) this.sendUbx(radioFrame(this.model.keyed, { ...this.radio, jamming }));
    if (isDue(KEYS.secSigRate)) this.sendUbx(secSigFrame(this.radio));
  }

  private get understood(): boolean {
    return this.port === USB || this.options.hostBaud() === this.settings.here(KEYS.baud);
  }

  private factorySettings(): ReceiverSettings {
    return new ReceiverSettings(this.model, this.port, this.options.baud ?? this.model.factoryBaud);
  }

  private obey(frame: UbxFrame): void {
    const tracked = (): string => `${this.settings.systems} ${this.settings.bands}`;
    const before = tracked();
    const outcome = this.settings.obey(frame);
    if (tracked() !== before) this.restarts++;
    if (typeof outcome !== 'boolean') this.sendUbx(encodeFrame(frame.type, outcome));
    this.sendUbx(encodeFrame(outcome ? ACK_ACK : ACK_NAK, [frame.type >> 8, frame.type & 255]));
  }

  /** Measurements that the line cannot carry in time are dropped, with the complaint that real modules make. */
  private queue(frame: Uint8Array): void {
    const { settings } = this;
    const bytesPerS = this.port === USB ? Infinity : settings.here(KEYS.baud) / BITS_PER_BYTE;
    this.queuedBytes = Math.max(0, this.queuedBytes - (bytesPerS * (settings.values.get(KEYS.periodMs) ?? 0)) / 1000);
    if (this.queuedBytes + frame.length <= BUFFER_S * bytesPerS) {
      this.queuedBytes += frame.length;
      this.sendUbx(frame);
    } else if (settings.here(KEYS.ubxNotices) & 1) this.sendUbx(encodeFrame(INF_ERROR, Buffer.from('txbuf alloc')));
    else if (settings.here(KEYS.nmeaOutput)) this.send(nmeaSentence('GNTXT,01,01,00,txbuf alloc'));
  }

  private sendUbx(bytes: Uint8Array): void {
    if (this.settings.here(KEYS.ubxOutput)) this.send(bytes);
  }

  private send(bytes: Uint8Array): void {
    this.options.send(this.understood ? bytes : bytes.map((byte) => (byte * 37 + 11) | 0x80));
  }
}
