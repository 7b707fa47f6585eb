import { setTimeout as sleep } from 'node:timers/promises';
import { BAUD_RATES, type ReceiverConfig } from '../../config/site.js';
import { poll, reset, type Start, USB } from '../../formats/ubx/config.js';
import { type Identity, MON_VER } from '../../formats/ubx/monitor.js';
import type { Log } from '../log.js';
import { Arrivals } from './arrivals.js';
import { dialectOf, RADIO_EVERY } from './dialects.js';
import { Line, ReceiverFault } from './line.js';
import { explainPortError, type OpenPort } from './port.js';
import { changeBaud, enableAnswers, findPort, identify, looksLikeUsb, setUp, wantedBaud } from './setup.js';
import type { Source } from './source.js';
import type { ReceiverStream } from './stream.js';

const RETRY_S: number = 1;
/** At each speed: long enough for one round of a receiver's output. */
const LISTEN_S: number = 1.3;
const SILENCE_S: number = 10;
const SLOW_STREAM_S: number = 35;
/** A start bit, eight data bits and a stop bit. */
const BITS_PER_BYTE: number = 10;

export interface ReceiverOptions {
  config: ReceiverConfig;
  stream: ReceiverStream;
  log: Log;
  openPort: OpenPort;
  /** The length of a second. Default 1000. */
  secondMs?: number;
}

/** Keeps a receiver on a serial port sending. Whatever goes wrong, it closes the port and begins again. */
export class Receiver implements Source {
  name: string | undefined;
  /** The speed at which the receiver was last understood. */
  baud: number | undefined;
  /** It is set up as far as it can be, and is now only watched. */
  settled: boolean = false;
  private failed: { why: string; atMs: number } | undefined;
  private refusals: string[] = [];
  private arrivals: Arrivals = new Arrivals([]);
  private line: Line | undefined;
  private onUsb: boolean = false;
  private mayChangeBaud: boolean;
  private wasReset: boolean = false;
  private turned: boolean = false;

  constructor(private readonly options: ReceiverOptions) {
    this.mayChangeBaud = options.config.baud === 'auto';
  }

  /** An epoch that has come since ends it, even before the set-up is through. */
  get fault(): string | undefined {
    const { failed } = this;
    return failed && failed.atMs > (this.options.stream.epoch?.atMs ?? 0) ? failed.why : undefined;
  }

  private set fault(why: string | undefined) {
    this.failed = why === undefined ? undefined : { why, atMs: performance.now() };
  }

  get problems(): string[] {
    const { rawBytes, stepMs } = this.options.stream;
    const neededBaud = stepMs > 0 ? (rawBytes * BITS_PER_BYTE * 1000) / stepMs : 0;
    const problems = [...this.refusals, ...this.arrivals.problems];
    if (this.onUsb || !this.baud || neededBaud <= this.baud) return problems;
    const { configure, baud } = this.options.config;
    const ownMend = baud === 'auto' ? 'name fewer in receiver.systems' : 'set receiver.baud to auto';
    const mend = configure ? ownMend : "raise the receiver's speed";
    const need = `its raw data need ${Math.round(neededBaud)} baud, and it has ${this.baud}`;
    return [...problems, `the line to the receiver is too slow: ${need}; ${mend}, or lower the rate`];
  }

  get configures(): boolean {
    return this.options.config.configure;
  }

  progressed(): boolean {
    const { turned } = this;
    this.turned = false;
    return turned;
  }

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        await this.session(signal);
      } catch (error) {
        if (signal.aborted) return;
        if (!(error instanceof ReceiverFault)) throw error;
        this.fault = error.message;
      }
      this.turned = true;
      await sleep(RETRY_S * this.secondMs, undefined, { signal }).catch(() => undefined);
    }
  }

  async reset(start: Start): Promise<void> {
    if (!this.options.config.configure)
      throw new Error('receiver.configure is false, so nothing is sent to the receiver');
    if (!this.line) throw new Error(this.fault ?? 'the receiver has not been found yet');
    await this.line.send(reset(start));
    this.wasReset = true;
  }

  private get secondMs(): number {
    return this.options.secondMs ?? 1000;
  }

  private get silenceS(): number {
    const { config, stream } = this.options;
    const intervalS = config.configure ? 1 : Math.max(config.intervalSeconds ?? 0, Math.min(stream.stepMs / 1000, 120));
    return Math.max(SILENCE_S, 3 * intervalS);
  }

  private async session(signal: AbortSignal): Promise<void> {
    const { config, stream, openPort } = this.options;
    const { port: path } = config;
    const bauds = config.baud === 'auto' ? [...new Set([this.baud ?? BAUD_RATES[0], ...BAUD_RATES])] : [config.baud];
    const port = await openPort(path, bauds[0], (chunk) => stream.push(chunk)).catch((error) => {
      throw new ReceiverFault(`the port ${path} ${explainPortError(error)}`);
    });
    const onTurn = (): void => {
      this.turned = true;
    };
    const line = new Line({ path, port, baud: bauds[0], stream, secondMs: this.secondMs, signal, onTurn });
    try {
      if (this.fault?.startsWith('the port')) this.fault = `looking for the receiver on ${path}`;
      this.options.log.info(`opened ${path}`);
      this.onUsb = looksLikeUsb(path);
      await this.findBaud(line, bauds);
      this.line = line;
      const reportsRadio = config.configure && (await this.configure(line));
      [this.fault, this.baud, this.settled] = [undefined, line.baud, true];
      await this.watch(line, reportsRadio);
    } finally {
      [this.line, this.settled, this.wasReset] = [undefined, false, false];
      await port.close();
    }
  }

  private async findBaud(line: Line, bauds: readonly number[]): Promise<void> {
    const { config, stream } = this.options;
    const startMs = performance.now();
    for (const baud of bauds) {
      await line.setBaud(baud);
      const sinceMs = baud === bauds[0] ? startMs : performance.now();
      if (config.configure) await line.send(poll(MON_VER));
      else await this.awaitBytes(line, sinceMs);
      if (await line.until(() => stream.messageAtMs >= sinceMs, bauds.length > 1 ? LISTEN_S : this.silenceS)) {
        this.baud = baud;
        return;
      }
    }
    if (stream.byteAtMs < startMs) throw new ReceiverFault(this.silent());
    const mend = bauds.length > 1 ? 'at any speed; check the wiring' : `at ${bauds[0]} baud; set receiver.baud to auto`;
    throw new ReceiverFault(`what comes from ${config.port} is neither UBX nor NMEA ${mend}`);
  }

  /** A receiver that may not be asked has to be waited for, and may speak only every 30 s. */
  private async awaitBytes(line: Line, sinceMs: number): Promise<void> {
    const heard = (): boolean => this.options.stream.byteAtMs >= sinceMs;
    if (await line.until(heard, SILENCE_S, 0.1)) return;
    this.fault = this.silent();
    await line.until(heard, Math.max(this.silenceS, SLOW_STREAM_S) - SILENCE_S, 0.1);
  }

  private silent(): string {
    return `nothing comes from the receiver on ${this.options.config.port}; check its power and wiring`;
  }

  /** Gives whether the receiver will report on its radio. */
  private async configure(line: Line): Promise<boolean> {
    const { config, stream, log } = this.options;
    const identity = await this.identify(line);
    if (!identity) return false;
    this.name = `${identity.model} ${identity.firmware}`;
    const port = await findPort(line, config.port);
    this.onUsb = port === USB;
    if (this.mayChangeBaud && !this.onUsb && line.baud < wantedBaud(config)) {
      const from = line.baud;
      if (!(await changeBaud(line, dialectOf(identity, port), wantedBaud(config)))) {
        await line.setBaud(from);
        if (!(await identify(line)))
          throw new ReceiverFault('the receiver stopped answering when its speed was raised');
        this.mayChangeBaud = false;
      }
    }
    this.baud = line.baud;
    const { refusals, reportsRadio, signals } = await setUp(line, identity, port, config);
    this.refusals = refusals;
    this.arrivals = new Arrivals(signals);
    stream.forgetSteps();
    const tracking = signals.length > 0 ? `, for ${signals.map(({ name }) => name).join(', ')}` : '';
    log.info(`set up the ${this.name} on ${this.onUsb ? 'USB' : `UART${port} at ${line.baud} baud`}${tracking}`);
    return reportsRadio;
  }

  /** Undefined for a receiver that does not answer but sends raw data anyway. */
  private async identify(line: Line): Promise<Identity | undefined> {
    const startMs = performance.now();
    const sendsRaw = (): boolean => this.options.stream.rawAtMs >= startMs - this.silenceS * this.secondMs;
    let identity = await identify(line);
    if (!identity && !sendsRaw()) {
      await enableAnswers(line);
      identity = await identify(line);
    }
    if (identity) return identity;
    const deaf = 'the receiver does not answer, so it cannot be set up; check the wire to its RX pin';
    if (!sendsRaw()) throw new ReceiverFault(`${deaf}, and that it is a u-blox`);
    this.refusals = [`${deaf}, or set receiver.configure to false`];
    return undefined;
  }

  /** Returns, or throws, when the receiver needs to be found again. */
  private async watch(line: Line, reportsRadio: boolean): Promise<void> {
    const { config, stream } = this.options;
    const watched: [heardAtMs: () => number, limitS: () => number, fault: string | undefined][] = [
      [() => stream.messageAtMs, () => this.silenceS, this.silent()],
    ];
    if (config.configure) {
      watched.push([
        () => stream.rawAtMs,
        () => this.silenceS + 2,
        'the receiver has stopped sending raw data, and is being set up again',
      ]);
    }
    // A receiver that restarts into saved settings may send raw data still, but not this report.
    if (reportsRadio) watched.push([() => stream.radio?.atMs ?? 0, () => 6 * RADIO_EVERY, undefined]);
    const quietS = watched.map(() => 0);
    for (let sinceMs = performance.now(); !this.wasReset; ) {
      const nowMs = performance.now();
      await line.until(() => false, 1, 1);
      if (stream.epoch && stream.epoch.atMs >= sinceMs) this.arrivals.add(stream.epoch.value);
      for (const [index, [heardAtMs, limitS, fault]] of watched.entries()) {
        quietS[index] = heardAtMs() >= sinceMs ? 0 : quietS[index] + 1;
        if (quietS[index] < limitS()) continue;
        if (fault) throw new ReceiverFault(fault);
        return;
      }
      sinceMs = nowMs;
    }
  }
}
