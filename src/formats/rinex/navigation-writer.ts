import type { Ephemeris } from '../../gnss/ephemeris.js';
import { addSeconds, BEIDOU_FIRST_WEEK, BEIDOU_LAG_S } from '../../gnss/time.js';
import { EPHEMERIS_FIELDS, GALILEO_E5B_CLOCK, OTHER_FIELDS } from './navigation-body.js';
import { calendarFields, headerLine, openingLines, twoDigits } from './writing.js';

/** An `Ephemeris` keeps no accuracy index. This is the usual one; other programs refuse or mistrust a zero. */
const NOMINAL_ACCURACY_M: number = 2;
/** Galileo's data sources: I/NAV on E1-B. */
const GALILEO_INAV: number = 1;

export function navigationHeader(comments: readonly string[] = []): string {
  return openingLines('N: GNSS NAV DATA', comments) + headerLine('', 'END OF HEADER');
}

/** One RINEX 3.04 record (tables A6, A8, A12 and A14). The time of transmission is not kept, and is given as toe. */
export function navigationRecord(ephemeris: Ephemeris): string {
  const system = ephemeris.satellite[0];
  const lagS = system === 'C' ? BEIDOU_LAG_S : 0;
  const toe = addSeconds(ephemeris.toe, -lagS);
  const values: number[] = new Array(OTHER_FIELDS.count).fill(0);
  for (const [name, place] of Object.entries(EPHEMERIS_FIELDS)) {
    values[place] = ephemeris[name as keyof typeof EPHEMERIS_FIELDS];
  }
  values[OTHER_FIELDS.toe] = values[OTHER_FIELDS.sent] = toe.towS;
  values[OTHER_FIELDS.week] = toe.week - (system === 'C' ? BEIDOU_FIRST_WEEK : 0);
  values[OTHER_FIELDS.accuracy] = NOMINAL_ACCURACY_M;
  if (system === 'E') values[OTHER_FIELDS.sources] = GALILEO_INAV | GALILEO_E5B_CLOCK;
  if (system !== 'C') values[OTHER_FIELDS.second] = system === 'E' ? ephemeris.groupDelayS : ephemeris.issue;
  const date = calendarFields(addSeconds(ephemeris.toc, -lagS)).map((field) => twoDigits(Math.round(field)));
  const fields = values.map((value, place) => (place % 4 === 3 ? '\n    ' : '') + exponential(value));
  return `${ephemeris.satellite} ${date.join(' ')}${fields.join('')}\n`;
}

/** Fortran's D19.12, which has room for two digits of exponent. */
function exponential(value: number): string {
  const [mantissa, exponent] = (Math.abs(value) < 1e-99 ? 0 : value).toExponential(12).split('e');
  return `${mantissa}E${exponent[0]}${exponent.slice(1).padStart(2, '0')}`.padStart(19);
}
