import { BitReader, BitWriter } from '../binary/bits.js';
import { type Fields, Layout } from '../binary/layout.js';
import { holds, type NavigationMessage, perPage } from './message.js';

const PREAMBLE: number = 0x8b;
/** The group delay by which a satellite says that it has none. */
const NO_GROUP_DELAY: number = -128;

const header = (page: number): string => `preamble${page}:8 _:16 count${page}:17 _:2 page${page}:3 _:2`;

/**
 * The legacy message of GPS and QZSS, subframes 1 to 3 (IS-GPS-200 figure 20-1). Each word has 24 data bits above 6 of
 * parity. The receiver has checked the parity, and turned the data upright.
 */
export const LNAV: NavigationMessage = {
  name: 'LNAV',
  layout: new Layout(
    `${header(1)} week:10 _:6 health:6 _:90 -groupDelayS:8 issue1:8 toc:16 -af2PerS:8 -af1:16 -af0S:22`,
    `${header(2)} issue2:8 -crsM:16 -deltaNRadS:16 -m0Rad:32 -cucRad:16 eccentricity:32 -cusRad:16 sqrtA:32 toe:16`,
    `${header(3)} -cicRad:16 -omega0Rad:32 -cisRad:16 -i0Rad:32 -crcM:16 -perigeeRad:32 -omegaDotRadS:24 issue3:8
      -iDotRadS:14`,
  ),

  unpack(words: number[]): { index: number; data: Uint8Array } | undefined {
    const writer = new BitWriter(30);
    for (const word of words) writer.put(24, word >>> 6);
    const data = writer.bytes;
    return data[0] === PREAMBLE ? { index: new BitReader(data, 43).unsigned(3) - 1, data } : undefined;
  },

  pack(data: Uint8Array): number[] {
    const reader = new BitReader(data);
    return Array.from({ length: 10 }, () => reader.unsigned(24) << 6);
  },

  join(fields: Fields): Fields | undefined {
    const issue = fields.issue1;
    if (!holds(fields, { issue2: issue, issue3: issue })) return undefined;
    const groupDelayS = fields.groupDelayS === NO_GROUP_DELAY ? 0 : fields.groupDelayS;
    // The count is that of the next subframe's start, in steps of 6 s.
    return { ...fields, issue, groupDelayS, sentS: (fields.count1 - 1) * 6 };
  },

  label: (fields: Fields): Fields => ({
    ...fields,
    ...perPage('preamble', 3, () => PREAMBLE),
    ...perPage('count', 3, (index) => fields.sentS / 6 + index + 1),
    ...perPage('page', 3, (index) => index + 1),
    ...perPage('issue', 3, () => fields.issue),
  }),
};
