// Finds the label of a header line that an editor or a careless program has moved out of its column.
import type { Context } from './body.js';
import { HeaderLine } from './header-line.js';

/** Those that the reader acts on. Passing over one of them would change the results. */
const LABELS: readonly string[] = [
  'ANTENNA: DELTA H/E/N',
  'ANT # / TYPE',
  'APPROX POSITION XYZ',
  'MARKER NAME',
  'REC # / TYPE / VERS',
  '# / TYPES OF OBSERV',
  'SYS / # / OBS TYPES',
  'SYS / SCALE FACTOR',
  'OBS SCALE FACTOR',
  'WAVELENGTH FACT L1/2',
  'TIME OF FIRST OBS',
  'TIME OF LAST OBS',
  'GLONASS SLOT / FRQ #',
  'END OF HEADER',
];

/** Each label at the end of a line, with any blanks in it. */
const ENDINGS: readonly RegExp[] = LABELS.map(
  (label) => new RegExp(`${[...label.replaceAll(' ', '')].join('\\s?')}$`, 'i'),
);
/** A label that has lost its end is known by this many characters. */
const SHORTEST_PART: number = 16;

export function rinexHeaderLine(
  bytes: Uint8Array,
  start: number,
  end: number,
  { findings, lines }: Context,
): HeaderLine {
  const line = new HeaderLine(bytes, start, end);
  if (line.label === 'COMMENT' || LABELS.includes(line.label)) return line;
  const text = String(line).trimEnd().slice(0, 200);
  for (const [index, label] of LABELS.entries()) {
    const isPart = line.label.length >= SHORTEST_PART && label.startsWith(line.label);
    const at = isPart ? 60 : text.search(ENDINGS[index]);
    if (at < 0) continue;
    findings.warnAt(
      'shiftedLabels',
      lines.lineNumber,
      `the label "${label}" is not written as RINEX has it, from column 61; the line is read all the same, so check its values`,
    );
    const values = text.slice(0, at).trimEnd();
    const mended = Buffer.from(values.slice(Math.max(0, values.length - 60)).padEnd(60) + label);
    return new HeaderLine(mended, 0, mended.length);
  }
  if (/^\s*[-+]?\d*\.\d+(\s+[-+]?\d*\.\d+){2}$/.test(text)) {
    findings.warnAt('shiftedLabels', lines.lineNumber, 'these three numbers have no label, and are passed over');
  }
  return line;
}
