/**
 * Chooses what a receiver tracks. A module refuses a whole message for one setting that it lacks, so each change has a
 * message of its own. Every change that it accepts makes it lose lock, so what is right already is left alone.
 */
import {
  CFG_GNSS,
  CONSTELLATIONS,
  getValues,
  KEYS,
  poll,
  readConstellations,
  readValues,
  SIGNALS,
  setConstellations,
  setValues,
  type UbxSignal,
} from '../../formats/ubx/config.js';
import type { UbxFrame } from '../../formats/ubx/frame.js';
import type { Identity } from '../../formats/ubx/monitor.js';
import { isUpperBand, type System } from '../../gnss/signals.js';
import { type Line, ReceiverFault } from './line.js';

/** After a change, a receiver starts its tracking again. */
const RESTART_S: number = 0.5;

export interface Wanted {
  /** RINEX letters. */
  systems: string;
  lowerBands: boolean;
}

export interface Tracked {
  /** The signals that the receiver says are on. */
  signals: UbxSignal[];
  /** The wanted systems that it has, and yet refused, by their names in MON-VER. */
  refused: string[];
}

export const isLowerBand = (band: string): boolean => !isUpperBand(band[0] as System, band[1]);
const signalsOf = (system: string): UbxSignal[] => SIGNALS.filter(({ band }) => band[0] === system);

async function change(line: Line, frame: UbxFrame): Promise<boolean> {
  const verdict = await line.command(frame);
  if (verdict === undefined) throw new ReceiverFault('the receiver stopped answering while it was given its signals');
  if (verdict) await line.pause(RESTART_S);
  return verdict;
}

/** The on and off settings of a receiver of generation 9 or later. */
class Switches {
  constructor(private readonly line: Line) {}

  /** Undefined for a key that it does not know. */
  async read(key: number): Promise<boolean | undefined> {
    const reply = await this.line.ask(getValues([key]));
    const value = reply && readValues(reply.payload).get(key);
    return value === undefined ? undefined : value !== 0;
  }

  /** Gives whether it is so now. */
  async set(key: number, on: boolean): Promise<boolean> {
    return (await this.read(key)) === on || change(this.line, setValues([[key, Number(on)]]));
  }

  /** For two signals that cannot be on together. */
  async swap(offKey: number, onKey: number): Promise<boolean> {
    const values = new Map([
      [offKey, 0],
      [onKey, 1],
    ]);
    return (await this.read(offKey)) === true && change(this.line, setValues(values));
  }
}

/** B1C would do as BeiDou's first band, but an M8T or a ZED-F9P has only B1I, so B1I is preferred. */
async function chooseUpperBand(switches: Switches, system: string): Promise<UbxSignal[]> {
  const [usual, other] = signalsOf(system).filter(({ band }) => !isLowerBand(band));
  if (await switches.set(usual.key, true)) return [usual];
  if (!other) return [];
  if (await switches.swap(other.key, usual.key)) return [usual];
  return (await switches.set(other.key, true)) ? [other] : [];
}

/**
 * An X20 hears all bands at once. The others hear either L2 and E5b, or L5, E5a and B2a, and on an F9T turning one on
 * turns the other off. So a second band that is on stays, and otherwise the module's likelier one is tried first.
 */
async function chooseLowerBands(switches: Switches, system: string, identity: Identity): Promise<UbxSignal[]> {
  const candidates = signalsOf(system).filter(({ band }) => isLowerBand(band));
  const chosen: UbxSignal[] = [];
  if (/X20/.test(identity.model)) {
    for (const signal of candidates) if (await switches.set(signal.key, true)) chosen.push(signal);
    return chosen;
  }
  for (const signal of candidates) if (await switches.read(signal.key)) chosen.push(signal);
  if (chosen.length > 0) return chosen;
  const prefersL5 = /NEO-F9P|F9T-[12]0B|L1L5/.test(`${identity.model} ${identity.firmware}`);
  const rank = ({ band }: UbxSignal): number => Number(prefersL5 && band[1] !== '5');
  for (const signal of candidates.toSorted((a, b) => rank(a) - rank(b))) {
    if (await switches.set(signal.key, true)) return [signal];
  }
  return [];
}

/** For generation 9 and later. Systems go off first, to free channels, and come on last, once they have signals. */
export async function trackByKeys(line: Line, identity: Identity, wanted: Wanted): Promise<Tracked> {
  const switches = new Switches(line);
  const tracked: Tracked = { signals: [], refused: [] };
  const isWanted = (name: string): boolean => wanted.systems.includes(CONSTELLATIONS[name].system);
  for (const name of identity.constellations) if (!isWanted(name)) await switches.set(CONSTELLATIONS[name].key, false);
  for (const name of identity.constellations.filter(isWanted)) {
    const { system, key } = CONSTELLATIONS[name];
    const upper = await chooseUpperBand(switches, system);
    const lower = wanted.lowerBands ? await chooseLowerBands(switches, system, identity) : [];
    if (lower.some(({ band }) => band === 'G5')) await switches.set(KEYS.ignoreL5Health, true);
    if (await switches.set(key, true)) tracked.signals.push(...upper, ...lower);
    else tracked.refused.push(name);
  }
  return tracked;
}

/** For an M8 or older, which has one band. One that does not know CFG-GNSS has GPS alone. */
export async function trackByBlocks(line: Line, wanted: Wanted): Promise<Tracked> {
  const tracked: Tracked = { signals: [], refused: [] };
  let blocks = (await line.ask(poll(CFG_GNSS)))?.payload ?? new Uint8Array();
  const enableOnly = async (gnssIds: number[]): Promise<boolean> => {
    const frame = setConstellations(blocks, gnssIds);
    if (frame && !(await change(line, frame))) return false;
    blocks = frame?.payload ?? blocks;
    return true;
  };
  const enabledIds = (): number[] => [...readConstellations(blocks)].flatMap(([gnssId, on]) => (on ? gnssId : []));
  const known = Object.entries(CONSTELLATIONS).filter(
    ([, { system, gnssId }]) => wanted.systems.includes(system) && readConstellations(blocks).has(gnssId),
  );
  // GPS and QZSS must come on together.
  const keptIds = known.flatMap(([, { system, gnssId }]) =>
    'GJ'.includes(system) || enabledIds().includes(gnssId) ? gnssId : [],
  );
  await enableOnly(keptIds);
  for (const [name, { system, gnssId }] of known) {
    if (await enableOnly([...enabledIds(), gnssId])) tracked.signals.push(signalsOf(system)[0]);
    else tracked.refused.push(name);
  }
  return tracked;
}
