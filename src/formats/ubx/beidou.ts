import { BitReader, BitWriter } from '../binary/bits.js';
import { type Fields, Layout } from '../binary/layout.js';
import { holds, type NavigationMessage, perPage } from './message.js';

const PREAMBLE: number = 0x712;

/** Of a word's 30 bits, the last 4 of the first word and the last 8 of the others are parity. */
const parityBits = (word: number): number => (word === 0 ? 4 : 8);

const header = (page: number): string => `preamble${page}:11 _:4 subframe${page}:3 second${page}:20`;

function unpack(words: number[]): { index: number; data: Uint8Array } | undefined {
  const writer = new BitWriter(28);
  for (const [index, word] of words.entries()) writer.put(30 - parityBits(index), word >>> parityBits(index));
  const data = writer.bytes;
  if (new BitReader(data).unsigned(11) !== PREAMBLE) return undefined;
  return { index: new BitReader(data, 15).unsigned(3) - 1, data };
}

function pack(data: Uint8Array): number[] {
  const reader = new BitReader(data);
  return Array.from({ length: 10 }, (_, index) => reader.unsigned(30 - parityBits(index)) << parityBits(index));
}

/** No issue number ties the pages together, so they must have been sent one after another. */
function timing(count: number, intervalS: number): Pick<NavigationMessage, 'join' | 'label'> {
  const seconds = (firstS: number): Fields => perPage('second', count, (index) => firstS + index * intervalS);
  return {
    join: (fields: Fields): Fields | undefined =>
      holds(fields, { ...seconds(fields.second1), toe: fields.toc }) ? { ...fields, sentS: fields.second1 } : undefined,
    label: (fields: Fields): Fields => ({
      ...fields,
      ...seconds(fields.sentS),
      ...perPage('preamble', count, () => PREAMBLE),
      ...perPage('subframe', count, (index) => (count === 3 ? index + 1 : 1)),
      ...perPage('page', count, (index) => index + 1),
    }),
  };
}

/** The message of BeiDou's medium and inclined orbits, subframes 1 to 3 (BDS-SIS-ICD-B1I, section 5.2). */
export const D1: NavigationMessage = {
  name: 'D1',
  layout: new Layout(
    `${header(1)} health:1 _:9 week:13 toc:17 -groupDelayS:10 _:74 -af2PerS:11 -af0S:24 -af1:22 issue:5`,
    `${header(2)} -deltaNRadS:16 -cucRad:18 -m0Rad:32 eccentricity:32 -cusRad:18 -crcM:18 -crsM:18 sqrtA:32 toe:2`,
    `${header(3)} toe:15 -i0Rad:32 -cicRad:18 -omegaDotRadS:24 -cisRad:18 -iDotRadS:14 -omega0Rad:32 -perigeeRad:32`,
  ),
  unpack,
  pack,
  ...timing(3, 6),
};

/** The message of BeiDou's geostationary satellites, pages 1 to 10 of subframe 1 (BDS-SIS-ICD-B1I, section 5.3). */
export const D2: NavigationMessage = {
  name: 'D2',
  layout: new Layout(
    ...[
      'health:1 _:9 week:13 toc:17 -groupDelayS:10',
      '',
      '_:38 -af0S:24 -af1:4',
      'af1:18 -af2PerS:11 issue:5 -deltaNRadS:16 -cucRad:14',
      'cucRad:4 -m0Rad:32 -cusRad:18 eccentricity:10',
      'eccentricity:22 sqrtA:32 -cicRad:10',
      'cicRad:8 -cisRad:18 toe:17 -i0Rad:21',
      'i0Rad:11 -crcM:18 -crsM:18 -omegaDotRadS:19',
      'omegaDotRadS:5 -omega0Rad:32 -perigeeRad:27',
      'perigeeRad:5 -iDotRadS:14',
    ].map((page, index) => `${header(index + 1)} page${index + 1}:4 ${page}`),
  ),

  unpack(words: number[]): { index: number; data: Uint8Array } | undefined {
    const subframe = unpack(words);
    if (!subframe) return undefined;
    return { ...subframe, index: subframe.index === 0 ? new BitReader(subframe.data, 38).unsigned(4) - 1 : -1 };
  },
  pack,
  ...timing(10, 3),
};
