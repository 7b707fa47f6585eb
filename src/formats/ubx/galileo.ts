import { BitReader, BitWriter } from '../binary/bits.js';
import { crc24q } from '../binary/crc24q.js';
import { type Fields, Layout } from '../binary/layout.js';
import { holds, type NavigationMessage, perPage } from './message.js';

function bytesOf(words: number[]): Uint8Array {
  const writer = new BitWriter(words.length * 4);
  for (const word of words) writer.put(32, word);
  return writer.bytes;
}

function wordsOf(bytes: Uint8Array, count: number): number[] {
  const reader = new BitReader(bytes);
  return Array.from({ length: count }, () => reader.unsigned(32));
}

/** The check covers 114 bits of the even half-page and 82 of the odd. Zeros in front fill up the first byte. */
function inavCheck(page: Uint8Array): number {
  return crc24q(new BitWriter(25).put(4, 0).copy(114, new BitReader(page)).copy(82, new BitReader(page, 128)).bytes);
}

function fnavCheck(page: Uint8Array): number {
  return crc24q(new BitWriter(27).put(2, 0).copy(214, new BitReader(page)).bytes);
}

function join(fields: Fields): Fields | undefined {
  const issue = fields.issue1;
  return holds(fields, { issue2: issue, issue3: issue, issue4: issue }) ? { ...fields, issue } : undefined;
}

/** 107 is the signal-in-space accuracy index that healthy satellites send: 3.12 m. */
function label(fields: Fields): Fields {
  const pages = perPage('page', 5, (index) => index + 1);
  return { ...fields, ...pages, ...perPage('issue', 4, () => fields.issue), accuracy: 107 };
}

/**
 * Galileo's message on E1 and E5b, word types 1 to 5 (Galileo OS SIS ICD, section 4.3). Words 0 to 3 hold the even
 * half-page and 4 to 7 the odd; older receivers add a ninth.
 */
export const INAV: NavigationMessage = {
  name: 'I/NAV',
  layout: new Layout(
    'page1:6 issue1:10 toe:14 -m0Rad:32 eccentricity:32 sqrtA:32',
    'page2:6 issue2:10 -omega0Rad:32 -i0Rad:32 -perigeeRad:32 -iDotRadS:14',
    'page3:6 issue3:10 -omegaDotRadS:24 -deltaNRadS:16 -cucRad:16 -cusRad:16 -crcM:16 -crsM:16 accuracy:8',
    'page4:6 issue4:10 number:6 -cicRad:16 -cisRad:16 toc:14 -af0S:31 -af1:21 -af2PerS:6',
    'page5:6 _:51 -groupDelayS:10 e5bHealth:2 e1Health:2 e5bValidity:1 e1Validity:1 week:12 sentS:20',
  ),
  // RTKLIB 2.4.3 gives no ephemeris before it has seen word type 6, on UTC.
  preface: [Uint8Array.of(6 << 2)],

  unpack(words: number[]): { index: number; data: Uint8Array } | undefined {
    const page = bytesOf(words);
    if (inavCheck(page) !== new BitReader(page, 128 + 82).unsigned(24)) return undefined;
    const data = new BitWriter(16).copy(112, new BitReader(page, 2)).copy(16, new BitReader(page, 130)).bytes;
    // Each half starts with its even/odd bit and a bit that marks an alert page, which holds no word.
    const nominal = page[0] >> 6 === 0b00 && page[16] >> 6 === 0b10;
    return { index: nominal ? (data[0] >> 2) - 1 : -1, data };
  },

  pack(data: Uint8Array): number[] {
    const reader = new BitReader(data);
    const page = new BitWriter(32).put(2, 0b00).copy(112, reader).put(14, 0);
    page.put(2, 0b10).copy(16, reader).put(32, 0).put(32, 0);
    // Nine words, since RTKLIB 2.4.3 reads no other form.
    return wordsOf(page.put(24, inavCheck(page.bytes)).bytes, 9);
  },
  join,
  label,
};

/** Galileo's message on E5a, page types 1 to 4 (Galileo OS SIS ICD, section 4.2). */
export const FNAV: NavigationMessage = {
  name: 'F/NAV',
  layout: new Layout(
    `page1:6 number:6 issue1:10 toc:14 -af0S:31 -af1:21 -af2PerS:6 accuracy:8 _:41 -groupDelayS:10 e5aHealth:2 week:12
      sentS:20 e5aValidity:1`,
    'page2:6 issue2:10 -m0Rad:32 -omegaDotRadS:24 eccentricity:32 sqrtA:32 -omega0Rad:32 -iDotRadS:14',
    'page3:6 issue3:10 -i0Rad:32 -perigeeRad:32 -deltaNRadS:16 -cucRad:16 -cusRad:16 -crcM:16 -crsM:16 toe:14',
    'page4:6 issue4:10 -cicRad:16 -cisRad:16',
  ),

  unpack(words: number[]): { index: number; data: Uint8Array } | undefined {
    const data = bytesOf(words);
    return fnavCheck(data) === new BitReader(data, 214).unsigned(24) ? { index: (data[0] >> 2) - 1, data } : undefined;
  },

  pack: (data: Uint8Array): number[] =>
    wordsOf(new BitWriter(32).copy(214, new BitReader(data)).put(24, fnavCheck(data)).bytes, 8),
  join,
  label,
};
