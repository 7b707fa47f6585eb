// Numbers as spreadsheets write them, in any country's style.
import { InputError } from '../../errors.js';

export type DecimalMark = '.' | ',';

/** Such as `1,234` or `1.234`: a thousand in some countries, and about one in others. */
const AMBIGUOUS: RegExp = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;

function plain(text: string): string {
  return text
    .replace(/^'/, '')
    .replace(/\s*(m|ft)\.?$/i, '')
    .replace(/^[−–]/, '-')
    .replace(/(?<=\d)[\s'’](?=\d{3}(\D|$))/g, '');
}

/** The decimal mark that a number shows beyond doubt. */
function markOf(text: string): DecimalMark | undefined {
  const marks = text.match(/[.,]/g) ?? [];
  const last = marks.at(-1) as DecimalMark | undefined;
  if (!last || AMBIGUOUS.test(text)) return undefined;
  if (marks.filter((mark) => mark === last).length === 1) return last;
  return last === '.' ? ',' : '.';
}

/** The mark that all of a table's numbers agree on, if they do. */
export function decimalMarkOf(cells: readonly string[]): DecimalMark | undefined {
  const marks = new Set(cells.flatMap((cell) => markOf(plain(cell)) ?? []));
  return marks.size === 1 ? [...marks][0] : undefined;
}

/** Undefined if the text is no number. */
export function readNumber(cell: string, tableMark: DecimalMark | undefined): number | undefined {
  const text = plain(cell);
  if (AMBIGUOUS.test(text) && !text.includes(tableMark ?? '.')) {
    throw new InputError(
      `"${cell}" is two different numbers in different countries; write it with no thousands separator, and the decimal mark of the other numbers`,
    );
  }
  const mark = markOf(text) ?? tableMark ?? '.';
  const pattern =
    mark === '.'
      ? /^[-+]?(\d{1,3}(,\d{3})+|\d*)(\.\d*)?(e[-+]?\d+)?$/i
      : /^[-+]?(\d{1,3}(\.\d{3})+|\d*)(,\d*)?(e[-+]?\d+)?$/i;
  if (!/\d/.test(text) || !pattern.test(text)) return undefined;
  return Number(text.replaceAll(mark === '.' ? ',' : '.', '').replace(',', '.'));
}
