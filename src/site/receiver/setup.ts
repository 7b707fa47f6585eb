import { realpathSync } from 'node:fs';
import type { ReceiverConfig } from '../../config/site.js';
import {
  CFG_PRT,
  KEYS,
  poll,
  setPort,
  setValues,
  UART1,
  UART2,
  type UbxSignal,
  USB,
} from '../../formats/ubx/config.js';
import { type Identity, MON_VER, readIdentity } from '../../formats/ubx/monitor.js';
import { SOLVED_SYSTEMS } from '../../gnss/signals.js';
import { type Dialect, dialectOf } from './dialects.js';
import { type Line, ReceiverFault } from './line.js';

export interface SetUp {
  /** The settings that it refused, as problems. */
  refusals: string[];
  /** It will report on jamming and the antenna. */
  reportsRadio: boolean;
  /** What it has turned on of the systems that are wanted. */
  signals: UbxSignal[];
}

/** The receiver measures at least once a second, so that no slip passes unseen between the epochs that are kept. */
function periodMsOf(config: ReceiverConfig): number {
  return Math.round(Math.min(config.intervalSeconds ?? 1, 1) * 1000);
}

/** Enough for all bands of four systems, which take up to 3.5 kB an epoch. */
export function wantedBaud(config: ReceiverConfig): number {
  return periodMsOf(config) >= 500 ? 115_200 : 460_800;
}

export async function identify(line: Line): Promise<Identity | undefined> {
  const reply = await line.ask(poll(MON_VER));
  return reply && readIdentity(reply);
}

/** A port whose UBX output is off obeys commands but cannot answer them. This turns it on, in both dialects. */
export async function enableAnswers(line: Line): Promise<void> {
  await line.send(setValues([UART1, UART2, USB].map((port) => [KEYS.ubxOutput(port), 1])));
  for (const port of [UART1, USB]) await line.send(setPort(port, line.baud));
}

export function looksLikeUsb(path: string): boolean {
  try {
    return /ttyACM|usbmodem/.test(realpathSync(path));
  } catch {
    return false;
  }
}

/** Which of its ports we are on. Raw data on another, with nobody reading, would fill its buffer. */
export async function findPort(line: Line, path: string): Promise<number> {
  const reply = await line.ask(poll(CFG_PRT));
  return reply?.payload[0] ?? (looksLikeUsb(path) ? USB : UART1);
}

/** Gives whether the receiver answers at the new speed. Its ACK may come at either, and is not waited for. */
export async function changeBaud(line: Line, dialect: Dialect, baud: number): Promise<boolean> {
  await line.send(dialect.baud(baud));
  await line.pause(0.3);
  await line.setBaud(baud);
  return (await identify(line)) !== undefined;
}

/** Raw output comes last, so that on a slow line it does not crowd out the answers. */
export async function setUp(line: Line, identity: Identity, port: number, config: ReceiverConfig): Promise<SetUp> {
  const dialect = dialectOf(identity, port);
  const refusals: string[] = [];
  const check = (verdict: boolean | undefined, what: string): void => {
    if (verdict === undefined) throw new ReceiverFault(`the receiver stopped answering while it was given ${what}`);
    if (!verdict) refusals.push(`the ${identity.model} refused ${what}`);
  };
  await line.command(dialect.ubxOnly(line.baud));
  await line.command(dialect.notices);
  const systems = config.systems ?? SOLVED_SYSTEMS;
  // GPS keeps the time, and u-blox wants QZSS on whenever GPS is. What is not wanted of them is dropped later.
  const tracked = await dialect.track(line, { systems: `${systems}GJ`, lowerBands: config.bands !== 'L1' });
  const signals = tracked.signals.filter(({ band }) => systems.includes(band[0]));
  check(tracked.refused.length === 0, `to track ${tracked.refused.join(' and ')}; name fewer in receiver.systems`);
  check(await line.command(dialect.period(periodMsOf(config))), 'its rate; lengthen receiver.intervalSeconds');
  for (const command of dialect.jamming) await line.command(command);
  const reportsRadio = (await line.command(dialect.radio)) === true;
  for (const [measurements, subframes] of dialect.raw) {
    const verdict = await line.command(measurements);
    if (verdict === false) continue;
    check(verdict, 'raw output');
    // Once the measurements flow, a line too slow for them may lose this answer.
    check((await line.command(subframes)) ?? true, 'to send orbits; the hub must get them from another station');
    return { refusals, reportsRadio, signals };
  }
  throw new ReceiverFault(
    `the ${identity.model} gives no raw data (carrier phase); use a module that does, such as a ZED-F9P, NEO-F9P or NEO-M8T`,
  );
}
