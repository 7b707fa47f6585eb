// A file's epochs in order of time, without those whose time is a stray and those that the file repeats.
import type { Item } from '../../formats/decoder.js';
import type { Epoch } from '../../gnss/observation.js';
import { merged } from '../../gnss/splice.js';
import { formatGpsTime, type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE, nominalMs } from '../../gnss/time.js';

/** `restart` stands where epochs were left out, or where the time went back: the phases may have another origin after it. */
export type OrderedItem = Item | { kind: 'restart' };

/** After a short gap this many epochs are held back, in case the time returns. A longer gap has the whole file looked at. */
const MOST_HELD: number = 16;
const LONG_GAP_MS: number = 10 * MS_PER_MINUTE;
/** A few epochs this far from all others are strays, and so are any number, short of most, at the second distance. */
const FAR_MS: number = MS_PER_HOUR;
const FEW: number = 10;
const VERY_FAR_MS: number = 300 * MS_PER_DAY;

/** A recording that can be read from its start more than once. */
export interface Rereadable {
  path: string;
  /** Where the signals are not wanted, the epochs may come without them. */
  read(withSignals: boolean): AsyncIterable<Item[]>;
  warn(message: string): void;
  /** Set once its times have been found sound, so that a later pass need not look ahead. */
  isSound?: boolean;
}

interface Held {
  item: Item;
  /** Of an epoch: its number in the file, and its time. */
  index?: number;
  gpsMs: GpsMs;
}

/**
 * The file's items, with epochs whose times never fall. Nearly all files are in order, and are read once. At the first
 * sign that one is not, its times are read to the end, and the longest rising sequence of them is kept.
 */
export async function* inOrder(file: Rereadable, withSignals: boolean = true): AsyncGenerator<OrderedItem[]> {
  const held: Held[] = [];
  let kept: Uint8Array | undefined;
  let [count, intervalMs] = [0, Number.POSITIVE_INFINITY];
  let [passedMs, lastMs] = [Number.NEGATIVE_INFINITY, Number.NaN];
  /** How many more epochs must follow the last gap before those held are let go. */
  let awaited = MOST_HELD;
  const release = (out: OrderedItem[], keep: number): void => {
    for (const { item, index, gpsMs } of held.splice(0, held.length - keep)) {
      const isKept = index === undefined || (kept?.[index] ?? 1) === 1;
      out.push(isKept ? item : { kind: 'restart' });
      if (isKept && index !== undefined) passedMs = gpsMs;
    }
  };
  for await (const items of file.read(withSignals)) {
    const out: OrderedItem[] = [];
    for (const item of items) {
      if (item.kind === 'ephemeris') out.push(item);
      else if (item.kind === 'station') held.push({ item, gpsMs: lastMs });
      else {
        const gpsMs = nominalMs(item.epoch.time);
        const gapMs = gpsMs - lastMs;
        held.push({ item, index: count++, gpsMs });
        lastMs = gpsMs;
        if (!kept && !file.isSound && (gapMs < 0 || gapMs > LONG_GAP_MS)) {
          const from = held.find(({ index }) => index !== undefined)?.index ?? 0;
          kept = await chooseEpochs(file, from, passedMs);
        }
        awaited = gapMs > 1.5 * intervalMs ? MOST_HELD : awaited - 1;
        if (gapMs > 0) intervalMs = Math.min(intervalMs, gapMs);
        if (kept) release(out, 0);
        else release(out, awaited > 0 ? Math.min(held.length, MOST_HELD) : 1);
      }
    }
    if (out.length > 0) yield out;
  }
  const out: OrderedItem[] = [];
  release(out, 0);
  yield out;
}

async function timesOf(file: Rereadable): Promise<GpsMs[]> {
  const timesMs: GpsMs[] = [];
  for await (const items of file.read(false)) {
    for (const item of items) if (item.kind === 'epoch') timesMs.push(nominalMs(item.epoch.time));
  }
  return timesMs;
}

/** The same, with each time once, and without the marks of where epochs were left out. */
export async function* inStrictOrder(file: Rereadable): AsyncGenerator<Item[]> {
  let last: Epoch | undefined;
  for await (const items of inOrder(file)) {
    const out: Item[] = [];
    for (const item of items) {
      if (item.kind !== 'epoch') {
        if (item.kind !== 'restart') out.push(item);
      } else if (last && nominalMs(last.time) === nominalMs(item.epoch.time)) last = merged(item.epoch, last);
      else {
        if (last) out.push({ kind: 'epoch', epoch: last });
        last = item.epoch;
      }
    }
    yield out;
  }
  if (last) yield [{ kind: 'epoch', epoch: last }];
}

/** A flag for each epoch of the file. Those before `from`, which end at `passedMs`, have been given out already. */
async function chooseEpochs(file: Rereadable, from: number, passedMs: GpsMs): Promise<Uint8Array> {
  const timesMs = await timesOf(file);
  const isolated = isolatedTimes(timesMs);
  const open = [...timesMs.keys()].filter((at) => at >= from && timesMs[at] >= passedMs && !isolated.has(timesMs[at]));
  const kept = new Uint8Array(timesMs.length).fill(1, 0, from);
  for (const at of longestRising(open, timesMs)) kept[at] = 1;
  file.isSound = !kept.includes(0);
  const given = new Set(timesMs.filter((_, at) => kept[at]));
  const lost = timesMs.filter((gpsMs, at) => !kept[at] && !given.has(gpsMs));
  if (lost.length > 0) {
    const which = lost.length === 1 ? 'the epoch of' : `${lost.length} epochs, the first of`;
    file.warn(
      `${file.path}: ${which} ${formatGpsTime(lost[0])} GPS${lost.length === 1 ? ' is' : ', are'} out of order or far from the rest, and skipped. If the file was joined from parts, list the parts instead`,
    );
  }
  return kept;
}

function isolatedTimes(timesMs: readonly GpsMs[]): Set<GpsMs> {
  const groups: GpsMs[][] = [];
  for (const gpsMs of Float64Array.from(timesMs).sort()) {
    const group = groups.at(-1);
    if (group && gpsMs - group[group.length - 1] <= FAR_MS) group.push(gpsMs);
    else groups.push([gpsMs]);
  }
  const main = groups.reduce((largest, group) => (group.length > largest.length ? group : largest), []);
  const isStray = (group: readonly GpsMs[]): boolean =>
    (group.length <= FEW && 3 * group.length <= main.length) ||
    (Math.abs(group[0] - main[0]) > VERY_FAR_MS && 2 * main.length > timesMs.length);
  return new Set(groups.filter(isStray).flat());
}

/** The longest choice of indices whose times never fall, by patience sorting from the end, so that earlier ones win ties. */
function longestRising(indices: readonly number[], timesMs: readonly GpsMs[]): number[] {
  const heads: number[] = [];
  const lengths = new Map<number, number>();
  for (const index of indices.toReversed()) {
    let [low, high] = [0, heads.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (timesMs[heads[middle]] >= timesMs[index]) low = middle + 1;
      else high = middle;
    }
    heads[low] = index;
    lengths.set(index, low + 1);
  }
  const chosen: number[] = [];
  for (const index of indices) {
    const follows = chosen.length === 0 || timesMs[index] >= timesMs[chosen[chosen.length - 1]];
    if (follows && lengths.get(index) === heads.length - chosen.length) chosen.push(index);
  }
  return chosen;
}
