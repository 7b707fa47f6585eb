import type { Ephemeris } from '../../gnss/ephemeris.js';
import { isBeidouGeo, numberOf, type SatelliteId } from '../../gnss/signals.js';
import { viewOf } from '../binary/bits.js';
import { needsFnav, RepeatFilter, toEphemeris, toFields } from '../binary/broadcast.js';
import { D1, D2 } from './beidou.js';
import { FNAV, INAV } from './galileo.js';
import { LNAV } from './lnav.js';
import type { NavigationMessage } from './message.js';
import { codeOf, legacySatelliteOf, satelliteOf, signalIdOf } from './signals.js';

const HEADER_SIZE: number = 8;

export interface SubframeCounts {
  malformedMessages: number;
  damagedSubframes: number;
}

/** Which message a signal carries. Word counts alone do not tell: CNAV has ten too, and F/NAV eight like I/NAV. */
function messageOn(satellite: SatelliteId, code: string | undefined, words: number[]): NavigationMessage | undefined {
  const system = satellite[0];
  if (system === 'E') {
    if (words.length !== 8 && words.length !== 9) return undefined;
    if (code === '5I') return FNAV;
    return code?.[0] === '1' || code?.[0] === '7' ? INAV : undefined;
  }
  if (words.length !== 10) return undefined;
  if (system === 'C' && code?.[1] === 'I') return isBeidouGeo(satellite) ? D2 : D1;
  // Early firmware leaves sigId zero for CNAV too, which has its preamble in the top byte.
  const isLnav = (system === 'G' || system === 'J') && (code === '1C' || code === '1E') && words[0] >>> 24 !== 0x8b;
  return isLnav ? LNAV : undefined;
}

function wordsFrom(payload: Uint8Array, from: number): number[] {
  const view = viewOf(payload);
  const words: number[] = [];
  for (let at = from; at < payload.length; at += 4) words.push(view.getUint32(at, true));
  return words;
}

/** Gathers the pages in RXM-SFRBX and the legacy RXM-SFRB, in any order, and gives each new ephemeris once. */
export class SubframeReader {
  private readonly pages: Map<string, Map<number, Uint8Array>> = new Map();
  private readonly repeats: RepeatFilter = new RepeatFilter();

  constructor(private readonly counts: SubframeCounts) {}

  sfrbx(payload: Uint8Array): Ephemeris | undefined {
    if (payload.length !== HEADER_SIZE + 4 * payload[4]) {
      this.counts.malformedMessages++;
      return undefined;
    }
    const satellite = satelliteOf(payload[0], payload[1]);
    if (!satellite) return undefined;
    const words = wordsFrom(payload, HEADER_SIZE);
    const message = messageOn(satellite, codeOf(payload[0], payload[2]), words);
    return message && this.add(satellite, message, words);
  }

  sfrb(payload: Uint8Array): Ephemeris | undefined {
    if (payload.length !== 42) {
      this.counts.malformedMessages++;
      return undefined;
    }
    const satellite = legacySatelliteOf(payload[1]);
    if (satellite?.[0] !== 'G') return undefined;
    // These words come without their six parity bits.
    const words = wordsFrom(payload, 2).map((word) => word << 6);
    return this.add(satellite, LNAV, words);
  }

  private add(satellite: SatelliteId, message: NavigationMessage, words: number[]): Ephemeris | undefined {
    const { name, layout } = message;
    const page = message.unpack(words);
    if (!page) this.counts.damagedSubframes++;
    if (!page || page.index < 0 || page.index >= layout.pageCount) return undefined;
    const pages = this.pages.get(satellite + name) ?? new Map<number, Uint8Array>();
    this.pages.set(satellite + name, pages.set(page.index, page.data));
    if (pages.size < layout.pageCount) return undefined;
    const read = layout.read(...[...pages].sort(([one], [other]) => one - other).map(([, data]) => data));
    const fields = read && message.join(read);
    if (!fields) return undefined;
    // Starting afresh keeps one ephemeris's pages out of the next, even if the two share an issue number.
    pages.clear();
    if (fields.number !== undefined && fields.number !== numberOf(satellite)) return undefined;
    const ephemeris = toEphemeris(satellite, fields);
    return this.repeats.isNew(name, ephemeris) ? ephemeris : undefined;
  }
}

const CODES_WITH_DATA: Readonly<Record<string, string>> = { G: '1C', J: '1C', E: '1B', C: '2I' };

/** The payloads of the RXM-SFRBX messages that carry an ephemeris. GPS and BeiDou parity bits are left zero. */
export function encodeSfrbx(ephemeris: Ephemeris): Uint8Array[] {
  const { satellite } = ephemeris;
  const code = needsFnav(ephemeris) ? '5I' : CODES_WITH_DATA[satellite[0]];
  const id = code && signalIdOf(satellite, code);
  const message = messageOn(satellite, code, new Array(satellite[0] === 'E' ? 8 : 10).fill(0));
  if (!id || !message) return [];
  const pages = [...(message.preface ?? []), ...message.layout.write(message.label(toFields(ephemeris)))];
  return pages.map((data) => {
    const words = message.pack(data);
    const payload = new Uint8Array(HEADER_SIZE + 4 * words.length);
    payload.set([id.gnssId, id.svId, id.sigId, 0, words.length, 0, 2]);
    for (const [index, word] of words.entries()) viewOf(payload).setUint32(HEADER_SIZE + 4 * index, word, true);
    return payload;
  });
}
