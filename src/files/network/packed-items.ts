// A batch of decoded items on its way between threads. Copying its signals as objects would cost more than decoding them.
import type { Item } from '../../formats/decoder.js';
import type { Signal } from '../../gnss/observation.js';

export interface PackedItems {
  /** In place of an epoch stands the count of its signals. */
  items: (Exclude<Item, { kind: 'epoch' }> | number)[];
  /** The satellites and codes, which `numbers` gives by their index. */
  names: string[];
  /** For each epoch its week and second, and then a row for each signal. A missing value is NaN. */
  numbers: Float64Array<ArrayBuffer>;
}

const [SATELLITE, CODE, RANGE, PHASE, DOPPLER, STRENGTH, FLAGS, CHANNEL, STRIDE]: number[] = [
  0, 1, 2, 3, 4, 5, 6, 7, 8,
];
const [SLIP, HALF_CYCLE]: number[] = [1, 2];

export function packItems(batch: readonly Item[], withSignals: boolean): PackedItems {
  const items = batch.map((item) => (item.kind !== 'epoch' ? item : withSignals ? item.epoch.signals.length : 0));
  const length = items.reduce<number>((sum, item) => sum + (typeof item === 'number' ? 2 + STRIDE * item : 0), 0);
  const numbers = new Float64Array(length);
  const indices = new Map<string, number>();
  let at = 0;
  for (const item of batch) {
    if (item.kind !== 'epoch') continue;
    numbers[at++] = item.epoch.time.week;
    numbers[at++] = item.epoch.time.towS;
    if (withSignals) at = packSignals(item.epoch.signals, numbers, at, indices);
  }
  return { items, names: [...indices.keys()], numbers };
}

function packSignals(signals: Signal[], numbers: Float64Array, start: number, indices: Map<string, number>): number {
  let at = start;
  for (const signal of signals) {
    numbers[at + SATELLITE] = indexOf(signal.satellite, indices);
    numbers[at + CODE] = indexOf(signal.code, indices);
    numbers[at + RANGE] = signal.rangeM ?? Number.NaN;
    numbers[at + PHASE] = signal.phaseCycles ?? Number.NaN;
    numbers[at + DOPPLER] = signal.dopplerHz ?? Number.NaN;
    numbers[at + STRENGTH] = signal.cn0DbHz ?? Number.NaN;
    numbers[at + FLAGS] = (signal.slip ? SLIP : 0) | (signal.halfCycle ? HALF_CYCLE : 0);
    numbers[at + CHANNEL] = signal.glonassChannel ?? Number.NaN;
    at += STRIDE;
  }
  return at;
}

function indexOf(name: string, indices: Map<string, number>): number {
  const known = indices.get(name);
  if (known === undefined) indices.set(name, indices.size);
  return known ?? indices.size - 1;
}

export function unpackItems({ items, names, numbers }: PackedItems): Item[] {
  // V8 keeps one copy of each property's name, and compares such strings by their address.
  const interned = names.map((name) => Object.keys({ [name]: true })[0]);
  let at = 0;
  return items.map((item): Item => {
    if (typeof item !== 'number') return item;
    const time = { week: numbers[at] | 0, towS: numbers[at + 1] };
    const signals = unpackSignals(numbers, at + 2, item, interned);
    at += 2 + STRIDE * item;
    return { kind: 'epoch', epoch: { time, signals } };
  });
}

function unpackSignals(numbers: Float64Array, start: number, count: number, names: readonly string[]): Signal[] {
  const signals: Signal[] = [];
  for (let at = start; signals.length < count; at += STRIDE) {
    const signal: Signal = {
      satellite: names[numbers[at + SATELLITE]],
      code: names[numbers[at + CODE]],
      rangeM: given(numbers[at + RANGE]),
      phaseCycles: given(numbers[at + PHASE]),
      dopplerHz: given(numbers[at + DOPPLER]),
      cn0DbHz: given(numbers[at + STRENGTH]),
      slip: (numbers[at + FLAGS] & SLIP) !== 0,
      halfCycle: (numbers[at + FLAGS] & HALF_CYCLE) !== 0,
    };
    if (!Number.isNaN(numbers[at + CHANNEL])) signal.glonassChannel = numbers[at + CHANNEL];
    signals.push(signal);
  }
  return signals;
}

function given(value: number): number | undefined {
  return Number.isNaN(value) ? undefined : value;
}
