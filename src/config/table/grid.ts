// The cells of a CSV file as a spreadsheet saves it: in any encoding, with any separator, under any title rows.
import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import type * as Csv from 'csv-parse/sync';
import { InputError, messageOf } from '../../errors.js';
import { decodeText } from '../../formats/text.js';
import { fileError } from '../file-error.js';
import { type Headings, headingsOf } from './columns.js';

export interface Row {
  line: number;
  cells: string[];
}

export interface Grid {
  /** All the text above the first row of stations, the headings included. */
  titles: string[];
  headings: Headings;
  /** How many cells the row of headings has. */
  width: number;
  rows: Row[];
}

/** A file that is no table of stations at all, which a search through a folder passes over. */
export class NotATableError extends InputError {
  override readonly name: string = 'NotATableError';
}

const MAX_TABLE_BYTES: number = 2 * 1024 * 1024;
const MAX_ROWS: number = 20_000;
const MAX_ROW_CHARACTERS: number = 20_000;
const MOST_TITLE_ROWS: number = 50;
/** The first bytes of .xlsx and .ods, and of .xls. */
const WORKBOOK_SIGNATURES: readonly string[] = ['504b0304', 'd0cf11e0'];
/** The last stands for columns that are lined up with blanks. */
const SEPARATORS: readonly string[] = [',', ';', '\t', '|', ' '];

function textOf(path: string): string {
  let bytes: Buffer | undefined;
  try {
    const status = statSync(path);
    if (!status.isCharacterDevice() && status.size <= MAX_TABLE_BYTES) bytes = readFileSync(path);
  } catch (error) {
    throw fileError(path, 'read', error);
  }
  if (!bytes) throw new NotATableError(`${path}: a table of stations is a CSV file within the limit of 2 MiB`);
  if (WORKBOOK_SIGNATURES.includes(bytes.toString('hex', 0, 4))) {
    throw new NotATableError(`${path}: this is a workbook or an archive; save the sheet of stations as CSV`);
  }
  return decodeText(bytes);
}

function rowsOf(text: string, separator: string, options: Csv.Options): Row[] {
  // Loaded on demand, since few networks need it and every command reads a configuration.
  const { parse }: typeof Csv = createRequire(import.meta.url)('csv-parse/sync');
  const rows: Row[] = [];
  const isLinedUp = separator === ' ';
  parse(isLinedUp ? text.replace(/[ \t]+/g, ' ').replace(/^ | $/gm, '') : text, {
    delimiter: separator,
    record_delimiter: '\n',
    relax_column_count: true,
    relax_quotes: true,
    ltrim: !isLinedUp && separator !== '\t',
    max_record_size: MAX_ROW_CHARACTERS,
    ...options,
    on_record: (cells: string[], { lines }: { lines: number }): null => {
      // A spreadsheet keeps the zeros of a name by a leading apostrophe, or by a formula.
      rows.push({
        line: lines,
        cells: cells.map((cell) =>
          cell
            .replace(/[\p{Cf}\0]/gu, '')
            .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize('NFKC'))
            .trim()
            .replace(/^="(.*)"$|^'(?=\w+$)/, '$1'),
        ),
      });
      return null;
    },
  });
  return rows;
}

export function readGrid(path: string): Grid {
  const text = textOf(path);
  const lines = text.split('\n', MAX_ROWS + MOST_TITLE_ROWS + 1);
  for (const separator of SEPARATORS) {
    for (const [above, line] of lines.slice(0, MOST_TITLE_ROWS).entries()) {
      // A title may hold a lone quotation mark, and a heading a line break, so each line is tried as a start.
      const start = lines
        .slice(above, above + 10)
        .join('\n')
        .slice(0, MAX_ROW_CHARACTERS);
      const [first] = line.includes(separator)
        ? rowsOf(start, separator, { to: 1, skip_records_with_error: true })
        : [];
      const headings = first && headingsOf(first.cells);
      if (!headings) continue;
      const body =
        '\n'.repeat(above) + text.slice(lines.slice(0, above).reduce((sum, { length }) => sum + length + 1, 0));
      const rows = bodyRows(path, body.trimEnd(), separator);
      return { titles: [...lines.slice(0, above), ...first.cells], headings, width: first.cells.length, rows };
    }
  }
  throw new NotATableError(
    `${path}: no row of headings was found in the first ${MOST_TITLE_ROWS} lines. It needs "name", and "latitude, longitude, height" or "x, y, z" or "easting, northing, height"`,
  );
}

function bodyRows(path: string, text: string, separator: string): Row[] {
  let rows: Row[];
  try {
    rows = rowsOf(text, separator, { skip_empty_lines: true, skip_records_with_empty_values: true, to: MAX_ROWS + 2 });
  } catch (error) {
    throw new InputError(
      `${path}: this is not valid CSV: ${messageOf(error).slice(0, 200)}; check its quotation marks`,
    );
  }
  if (rows.length > MAX_ROWS + 1)
    throw new InputError(`${path}: more than the limit of ${MAX_ROWS} rows; keep the stations alone`);
  return rows.slice(1);
}
