// Makes RINEX 2, Hatanaka, .Z and zip from their specifications, sharing no code with the readers under test.
import { deflateRawSync, gzipSync } from 'node:zlib';
import { readRecording } from '../../src/files/recordings/recording.js';
import { RinexDecoder } from '../../src/formats/rinex/decoder.js';

export const labelled = (values, label) => `${values.padEnd(60)}${label}\n`;

export const field = (value, flag = ' ') =>
  (value === undefined ? '' : value.toFixed(3).padStart(14) + flag).padEnd(16);

export function header2(types, extra = '', { system = 'M', marker = 'TEST' } = {}) {
  return (
    labelled(`     2.11           OBSERVATION DATA    ${system}`, 'RINEX VERSION / TYPE') +
    labelled(marker, 'MARKER NAME') +
    labelled('  4201577.2090   189859.8560  4779064.5670', 'APPROX POSITION XYZ') +
    typesLine(types) +
    extra +
    labelled('', 'END OF HEADER')
  );
}

export const typesLine = (types) =>
  labelled([types.length, ...types].map((word) => String(word).padStart(6)).join(''), '# / TYPES OF OBSERV');

export function header3(version, types, extra = '') {
  const lines = Object.entries(types).map(([system, names]) =>
    labelled(`${system}${String(names.length).padStart(5)} ${names.join(' ')}`, 'SYS / # / OBS TYPES'),
  );
  const first = labelled(`     ${version}           OBSERVATION DATA    M`, 'RINEX VERSION / TYPE');
  return first + lines.join('') + extra + labelled('', 'END OF HEADER');
}

/** `seconds` count from 2021-01-01T00:00. */
export function epochLine2(seconds, satellites, flag = 0) {
  const clock = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60].map((part) => String(part).padStart(3));
  const count = String(satellites.length).padStart(3);
  return ` 21  1  1${clock.join('')}${(seconds % 60).toFixed(7).padStart(11)}  ${flag}${count}${satellites.join('')}`;
}

export const TYPES = ['C1', 'L1', 'S1', 'P2', 'L2', 'S2'];

/** Epochs of 13 or 14 satellites, with values that go missing, a satellite that leaves and returns, and slips. */
export function records(count, firstS = 0) {
  return Array.from({ length: count }, (_, index) => {
    const seconds = firstS + 30 * index;
    const numbers = Array.from({ length: 14 }, (_, n) => n + 1).filter((n) => n !== 3 || index % 5 !== 2);
    const rows = numbers.map((n) => {
      const rangeM = 2.1e7 + 1e5 * n + (n - 7) * 61.37 * seconds + 0.013 * seconds ** 2;
      const values = [rangeM, -rangeM * 5.255, 45.25, rangeM + 3.1, rangeM * 4.095, 30.5];
      const kept = values.map((value, at) => (at >= 3 && (n + index) % 7 === 0 ? undefined : +value.toFixed(3)));
      return { id: `${n > 12 ? 'R' : 'G'}${String(n).padStart(2, '0')}`, values: kept, slip: (n + index) % 11 === 0 };
    });
    return { seconds, rows };
  });
}

const flagOf = (row, at) => (at === 1 && row.slip ? '1' : ' ');
const lineOf = ({ seconds, rows }) =>
  epochLine2(
    seconds,
    rows.map(({ id }) => id),
  );

export function plain2(list, header = header2(TYPES)) {
  const lines = list.flatMap((record) => {
    const line = lineOf(record);
    const fields = record.rows.map((row) => row.values.map((value, at) => field(value, flagOf(row, at))));
    const wrapped = fields.flatMap((own) => [own.slice(0, 5).join('').trimEnd(), own.slice(5).join('').trimEnd()]);
    return [line.slice(0, 68), ...(line.length > 68 ? [' '.repeat(32) + line.slice(68)] : []), ...wrapped];
  });
  return `${header}${lines.join('\n')}\n`;
}

function changes(before, now) {
  const padded = [...now.padEnd(before.length)];
  return padded
    .map((one, at) => (one === (before[at] ?? ' ') ? ' ' : one === ' ' ? '&' : one))
    .join('')
    .trimEnd();
}

/** Compact RINEX 1.0, with third differences. */
export function hatanaka1(list) {
  let text = labelled('1.0                 COMPACT RINEX FORMAT', 'CRINEX VERS   / TYPE');
  text += labelled('', 'CRINEX PROG / DATE') + header2(TYPES);
  let lastLine = '';
  let states = new Map();
  for (const record of list) {
    text += `${lastLine ? changes(lastLine, lineOf(record)) : `&${lineOf(record).slice(1)}`}\n\n`;
    lastLine = lineOf(record);
    const before = states;
    states = new Map();
    for (const row of record.rows) {
      const { arcs = [], flags = '' } = before.get(row.id) ?? {};
      const fields = row.values.map((value, at) => {
        const old = arcs[at];
        arcs[at] = value === undefined ? undefined : [Math.round(value * 1000)];
        if (!arcs[at] || !old) return arcs[at] ? `3&${arcs[at][0]}` : '';
        for (let order = 0; order < Math.min(3, old.length); order++) arcs[at].push(arcs[at][order] - old[order]);
        return String(arcs[at].at(-1));
      });
      const now = row.values.map((_, at) => `${flagOf(row, at)} `).join('');
      text += `${`${fields.join(' ')} ${changes(flags, now)}`.trimEnd()}\n`;
      states.set(row.id, { arcs, flags: now });
    }
  }
  return text;
}

/** Unix `compress`, which starts a new table whenever the old one is full. */
export function compress(bytes, maxWidth = 16) {
  const out = [0x1f, 0x9d, 0x80 | maxWidth];
  let [table, width, bits, held, inGroup] = [new Map(), 9, 0, 0, 0];
  const put = (code) => {
    bits |= code << held;
    for (held += width; held >= 8; held -= 8, bits >>>= 8) out.push(bits & 0xff);
    inGroup = (inGroup + 1) % 8;
  };
  const resize = (next) => {
    while (inGroup !== 0) put(0);
    width = next;
  };
  let prefix = bytes[0];
  for (const byte of bytes.subarray(1)) {
    const known = table.get(prefix * 256 + byte);
    if (known === undefined) {
      put(prefix);
      const next = 257 + table.size;
      if (next >= 1 << width && width < maxWidth) resize(width + 1);
      if (next < 1 << maxWidth) table.set(prefix * 256 + byte, next);
      else {
        put(256);
        resize(9);
        table = new Map();
      }
    }
    prefix = known ?? byte;
  }
  put(prefix);
  return Buffer.from(held > 0 ? [...out, bits] : out);
}

function littleEndian(...pairs) {
  return Buffer.from(pairs.flatMap(([size, value]) => Array.from({ length: size }, (_, at) => value >>> (8 * at))));
}

/** `members` maps names to contents. */
export function zip(members, { stored = false } = {}) {
  const [parts, index] = [[], []];
  for (const [name, content] of Object.entries(members)) {
    const data = stored ? Buffer.from(content) : deflateRawSync(content);
    const trailer = gzipSync(content).subarray(-8);
    const sizes = [
      [4, trailer.readUInt32LE(0)],
      [4, data.length],
      [4, trailer.readUInt32LE(4)],
    ];
    const common = [[2, 20], [2, 0], [2, stored ? 0 : 8], [4, 0], ...sizes, [2, name.length], [2, 0]];
    const offset = Buffer.concat(parts).length;
    index.push(
      littleEndian([4, 0x02014b50], [2, 20], ...common, [2, 0], [4, 0], [4, 0], [4, offset]),
      Buffer.from(name),
    );
    parts.push(littleEndian([4, 0x04034b50], ...common), Buffer.from(name), data);
  }
  const [body, directory, count] = [Buffer.concat(parts), Buffer.concat(index), index.length / 2];
  const end = littleEndian(
    [4, 0x06054b50],
    [4, 0],
    [2, count],
    [2, count],
    [4, directory.length],
    [4, body.length],
    [2, 0],
  );
  return Buffer.concat([body, directory, end]);
}

function sorted(items, rest) {
  const of = (kind) => items.filter((item) => item.kind === kind).map((item) => item[kind]);
  return { items, epochs: of('epoch'), ephemerides: of('ephemeris'), stations: of('station'), ...rest };
}

/** Decodes RINEX cut at the given offsets. A failure is returned as `error`, beside what came before it. */
export function decode(text, { cuts = [], systems } = {}) {
  const bytes = Buffer.from(text);
  const [items, warnings] = [[], []];
  const decoder = new RinexDecoder({ systems, onWarning: (message) => warnings.push(message) });
  const ends = [...cuts.toSorted((a, b) => a - b), bytes.length];
  try {
    for (const [index, end] of ends.entries()) {
      const chunk = Buffer.from(bytes.subarray(ends[index - 1] ?? 0, end));
      items.push(...decoder.push(chunk));
      chunk.fill(0);
    }
    items.push(...decoder.end());
  } catch (error) {
    return sorted(items, { warnings, error });
  }
  return sorted(items, { warnings, counts: decoder.counts });
}

/** As `decode`, for a file. */
export async function read(path, options = {}) {
  const [items, warnings] = [[], []];
  const recording = readRecording(path, { ...options, onWarning: (message) => warnings.push(message) });
  try {
    for await (const batch of recording) for (const item of batch) items.push(item);
  } catch (error) {
    return sorted(items, { warnings, error });
  }
  return sorted(items, { warnings, counts: recording.counts, description: recording.description });
}
