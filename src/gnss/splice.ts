// Joins several recordings of one receiver into one stream of unbroken phase. Each recording may count its phases from
// another origin. Where two overlap, the difference is measured and taken out. Where they only follow each other, a
// jump is flagged as a cycle slip.
import type { Epoch, Signal } from './observation.js';
import { systemOf, wavelengthM } from './signals.js';
import { secondsBetween } from './time.js';

/** A stretch of one recording in which the phases keep their origin. */
export class Part {
  /** Whether it has been compared with the stream. */
  joined: boolean = false;
  /** Whether its origins differ from the stream's. A signal with no known offset then starts with a slip. */
  shifted: boolean = false;
  /** The cycles to add to each signal, keyed as `G051C`. */
  offsets: Map<string, number> = new Map();
}

/** What one part holds for the instant at hand. */
export interface Offer {
  epoch: Epoch;
  part: Part;
}

/** Formats round phases by less than this, and converters shift them by multiples of a quarter cycle. */
const ROUNDING_CYCLES: number = 0.02;
/** Two records of one measurement differ at most by a converter's smoothing of the codes. */
const SAME_RANGE_M: number = 10;
/** Phase minus code jumps by this much on one shaded signal at most, and by the lesser amount never on most at once. */
const SURE_JUMP_M: number = 150;
const LIKELY_JUMP_M: number = 5;
/** The ionosphere parts phase and code by up to this much a second. */
const DIVERGENCE_M_S: number = 0.01;
const SAME_TAG_S: number = 1e-7;

const keyOf = ({ satellite, code }: Signal): string => satellite + code;
const bandOf = (key: string): string => key[0] + key.slice(3);

function middleOf(values: readonly number[]): number {
  return values.toSorted((one, other) => one - other)[values.length >> 1] ?? 0;
}

/** The signals that both epochs have. */
function pairsOf(one: Epoch, other: Epoch): [Signal, Signal][] {
  const others = new Map(other.signals.map((signal) => [keyOf(signal), signal]));
  return one.signals.flatMap((signal): [Signal, Signal][] => {
    const twin = others.get(keyOf(signal));
    return twin ? [[signal, twin]] : [];
  });
}

/** Whether two epochs of one time can be the same measurement: their ranges differ by a clock at most. */
export function isSameMeasurement(one: Epoch, other: Epoch): boolean {
  const gapsM = pairsOf(one, other).flatMap(([a, b]) => (a.rangeM && b.rangeM ? a.rangeM - b.rangeM : []));
  const clockM = middleOf(gapsM);
  return 2 * gapsM.filter((gapM) => Math.abs(gapM - clockM) > SAME_RANGE_M).length <= gapsM.length;
}

/** Whether two records of one measurement count their phases alike. */
export function hasSameOrigins(one: Epoch, other: Epoch): boolean {
  return pairsOf(one, other).every(
    ([a, b]) => !a.phaseCycles || !b.phaseCycles || Math.abs(a.phaseCycles - b.phaseCycles) < ROUNDING_CYCLES,
  );
}

/** Two records of one time as one. */
export function merged(first: Epoch, second: Epoch): Epoch {
  const signals = new Map(first.signals.map((signal) => [keyOf(signal), signal]));
  for (const signal of second.signals) {
    const old = signals.get(keyOf(signal));
    signals.set(keyOf(signal), {
      ...signal,
      rangeM: signal.rangeM ?? old?.rangeM,
      phaseCycles: signal.phaseCycles ?? old?.phaseCycles,
      dopplerHz: signal.dopplerHz ?? old?.dopplerHz,
      cn0DbHz: signal.cn0DbHz ?? old?.cn0DbHz,
      slip: signal.slip || (old?.slip ?? false),
      halfCycle: signal.phaseCycles === undefined && old ? old.halfCycle : signal.halfCycle,
    });
  }
  return { time: first.time, signals: [...signals.values()] };
}

/**
 * Measures a new part's origins against a joined one, at an instant that both hold and the stream has yet to reach.
 * Returns the part's `first` epoch without those slip flags which only say that it knows nothing of the time before.
 */
export function alignAhead(known: Offer, fresh: Offer, first: Epoch): Epoch {
  const signals = known.epoch.signals.map((signal) => withOffset(signal, known.part.offsets.get(keyOf(signal)) ?? 0));
  learn(fresh, { ...known.epoch, signals });
  const unbroken = new Set(signals.filter(({ slip, phaseCycles }) => !slip && phaseCycles !== undefined).map(keyOf));
  return {
    ...first,
    signals: first.signals.map((signal) => (unbroken.has(keyOf(signal)) ? { ...signal, slip: false } : signal)),
  };
}

export class Splicer {
  /** The last epoch given out, and the part that led it. */
  private last: Offer | undefined;
  /** Who gave each signal last, where that was not the leading part. */
  private readonly suppliers: Map<string, Part> = new Map();

  /** The one epoch for the parts' offers of the next instant. They must all be the same measurement. */
  join(offers: readonly Offer[]): Epoch {
    const lead = this.leadOf(offers);
    const { part } = lead;
    if (!part.joined) this.follow(lead);
    const isPlain = offers.length === 1 && !part.shifted && this.suppliers.size === 0 && !this.last?.part.shifted;
    const epoch = isPlain ? lead.epoch : this.combine(lead, offers);
    this.last = { epoch, part };
    return epoch;
  }

  /** The part that the stream stays with for as long as it has epochs. */
  leadOf(offers: readonly Offer[]): Offer {
    return offers.find(({ part }) => part === this.last?.part) ?? offers.find(({ part }) => part.joined) ?? offers[0];
  }

  private combine(lead: Offer, offers: readonly Offer[]): Epoch {
    // Observations hold for their own time tag, so those with another cannot be mixed in.
    const mixable = offers.filter(
      (offer) => offer !== lead && Math.abs(secondsBetween(offer.epoch.time, lead.epoch.time)) < SAME_TAG_S,
    );
    for (const offer of mixable)
      if (!offer.part.joined && pairsOf(offer.epoch, lead.epoch).length === 0) this.follow(offer);
    const chosen = new Map<string, { signal: Signal; part: Part }>();
    for (const { epoch, part } of [lead, ...mixable]) {
      for (const signal of epoch.signals) {
        const key = keyOf(signal);
        const rival = chosen.get(key);
        const isBetter =
          signal.phaseCycles !== undefined &&
          (rival?.signal.phaseCycles === undefined || this.suppliers.get(key) === part);
        if (!rival || isBetter) chosen.set(key, { signal, part });
      }
    }
    const signals: Signal[] = [];
    // The lead's signals first: a new part's origins are measured against them, before it adds its own.
    for (const { signal, part } of chosen.values()) if (part.joined) signals.push(this.take(signal, part, lead.part));
    for (const offer of offers) learn(offer, { time: lead.epoch.time, signals });
    const given = new Set(signals.map(keyOf));
    for (const [key, { signal, part }] of chosen) if (!given.has(key)) signals.push(this.take(signal, part, lead.part));
    if (offers.length === 1 && this.last?.part === lead.part) this.suppliers.clear();
    return { time: lead.epoch.time, signals };
  }

  private take(signal: Signal, part: Part, lead: Part): Signal {
    if (signal.phaseCycles === undefined) return signal;
    const key = keyOf(signal);
    const before = this.suppliers.get(key) ?? this.last?.part;
    if (part === lead) this.suppliers.delete(key);
    else this.suppliers.set(key, part);
    const known = part.offsets.get(key);
    if (known === undefined && !part.shifted && !before?.shifted) return signal;
    if (known !== undefined && !signal.slip) return withOffset(signal, known);
    // A new arc has any whole number of cycles, but must share the fraction of its band, or its integers would be lost.
    const fraction = fractionOf(part, bandOf(key));
    const offset = fraction === undefined ? (known ?? 0) : Math.round((known ?? 0) - fraction) + fraction;
    part.offsets.set(key, offset);
    return { ...withOffset(signal, offset), slip: true };
  }

  /** Joins a part that does not overlap the stream, by whether phase minus code runs on from the last epoch. */
  private follow({ epoch, part }: Offer): void {
    part.joined = true;
    if (!this.last) return;
    const { epoch: before, part: last } = this.last;
    // It may go on from the last part's own origins, or be back at the stream's.
    const trials = [last.offsets, new Map<string, number>()].map((offsets) => {
      const jumpsM = jumpsBetween(before, epoch, offsets);
      return { offsets, jumpsM, typicalM: middleOf([...jumpsM.values()]) };
    });
    const { offsets, jumpsM, typicalM } = trials[1].typicalM < trials[0].typicalM ? trials[1] : trials[0];
    const slackM = DIVERGENCE_M_S * secondsBetween(epoch.time, before.time);
    if (typicalM > LIKELY_JUMP_M + slackM) {
      part.shifted = true;
      return;
    }
    const broken = [...jumpsM].filter(([, jumpM]) => jumpM > SURE_JUMP_M + slackM).map(([key]) => key);
    part.shifted = broken.length > 0 || (offsets === last.offsets && last.shifted);
    if (!part.shifted) return;
    for (const key of jumpsM.keys()) if (!broken.includes(key)) part.offsets.set(key, offsets.get(key) ?? 0);
  }
}

function withOffset(signal: Signal, cycles: number): Signal {
  return cycles === 0 || signal.phaseCycles === undefined
    ? signal
    : { ...signal, phaseCycles: signal.phaseCycles + cycles };
}

/** Sets a part's offsets so that its phases equal the stream's. */
function learn({ epoch, part }: Offer, stream: Epoch): void {
  for (const [own, wanted] of pairsOf(epoch, stream)) {
    if (own.phaseCycles === undefined || wanted.phaseCycles === undefined) continue;
    const cycles = wanted.phaseCycles - own.phaseCycles;
    const quarters = Math.round(4 * cycles) / 4 + 0;
    const offset = Math.abs(cycles - quarters) < ROUNDING_CYCLES ? quarters : cycles;
    part.offsets.set(keyOf(own), offset);
    part.shifted ||= offset !== 0;
    part.joined = true;
  }
}

/** The fraction of a cycle that most of a band's offsets share; undefined if each has its own. */
function fractionOf({ offsets }: Part, band: string): number | undefined {
  const all = [...offsets].filter(([key]) => bandOf(key) === band).map(([, cycles]) => cycles - Math.round(cycles));
  const apart = (one: number, other: number): number => Math.abs(one - other - Math.round(one - other));
  if (all.length === 0) return 0;
  return all.find((one) => 2 * all.filter((other) => apart(one, other) < ROUNDING_CYCLES).length > all.length);
}

/** How far each signal's phase minus code has jumped, apart from what its whole band shares, which is the clock. */
function jumpsBetween(before: Epoch, after: Epoch, offsets: ReadonlyMap<string, number>): Map<string, number> {
  const bands = new Map<string, [key: string, jumpM: number][]>();
  for (const [now, old] of pairsOf(after, before)) {
    const cycleM = wavelengthM(systemOf(now.satellite), now.code, now.glonassChannel);
    if (!cycleM || !now.phaseCycles || !old.phaseCycles || !now.rangeM || !old.rangeM) continue;
    const key = keyOf(now);
    const jumpM = (now.phaseCycles + (offsets.get(key) ?? 0) - old.phaseCycles) * cycleM - (now.rangeM - old.rangeM);
    bands.set(bandOf(key), [...(bands.get(bandOf(key)) ?? []), [key, jumpM]]);
  }
  const jumpsM = new Map<string, number>();
  for (const band of bands.values()) {
    const clockM = middleOf(band.map(([, jumpM]) => jumpM));
    for (const [key, jumpM] of band) jumpsM.set(key, Math.abs(jumpM - clockM));
  }
  return jumpsM;
}
