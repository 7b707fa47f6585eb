// Tells a file's format from its first bytes. Names are no guide: `.log` and `.dat` hold anything.
import { Rtcm3Framer } from './rtcm3/frame.js';
import { decodeText } from './text.js';
import { RXM_RAW, RXM_RAWX, UbxFramer } from './ubx/frame.js';

export type Format = 'rinex' | 'ubx' | 'rtcm3' | 'sp3';

/** As much as `isRinex`, `isSp3` and `describeOther` look at. */
export const TEXT_HEAD_BYTES: number = 4096;

function headText(head: Uint8Array): string {
  return decodeText(head.subarray(0, TEXT_HEAD_BYTES));
}

export function isRinex(head: Uint8Array): boolean {
  return /^.{60}\s*(RINEX VERSION \/ TYPE|CRINEX VERS {3}\/ TYPE)/im.test(headText(head));
}

export function isSp3(head: Uint8Array): boolean {
  return /^\s*#[a-d][PV ]\d{4} /.test(headText(head));
}

export interface BinaryGuess {
  format: Format | undefined;
  /** Raw UBX measurements were seen, so that more bytes cannot change the answer. */
  certain: boolean;
  measurements: boolean;
}

/** A u-blox receiver may send both protocols. UBX then wins if it carries measurements, which are the finer. */
export function guessBinary(head: Uint8Array): BinaryGuess {
  const ubx = new UbxFramer().push(head);
  if (ubx.some(({ type }) => type === RXM_RAWX || type === RXM_RAW)) {
    return { format: 'ubx', certain: true, measurements: true };
  }
  const rtcm = new Rtcm3Framer().push(head).map(({ type }) => type);
  const measurements = rtcm.some((type) => (type >= 1001 && type <= 1004) || (type >= 1071 && type <= 1137));
  const format = measurements || rtcm.length > ubx.length ? 'rtcm3' : ubx.length > 0 ? 'ubx' : undefined;
  return { format, certain: false, measurements };
}

const CONVERT: string = "Convert it to RINEX with the maker's tool or RTKLIB's convbin.";

/** What people hand in by mistake. Signatures are matched against the bytes, one character each. */
const SIGNATURES: readonly (readonly [RegExp, string])[] = [
  [/^PK/, 'it is a zip archive inside another archive. Unpack it first.'],
  [/^(BZh|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd)/, 'it is not compressed as gzip, .Z or zip. Unpack it first.'],
  [/^.{257}ustar/s, 'it is a tar archive. Unpack it first.'],
  [/^(\xff\xfe\0\0|\0\0\xfe\xff)/, 'it is text in UTF-32. Save it as UTF-8.'],
  [/^\$@/, `it looks like Septentrio SBF. ${CONVERT}`],
  [/^\xaa\x44/, `it looks like a NovAtel or Unicore log. ${CONVERT}`],
];

/** These are matched against the text. */
const PHRASES: readonly (readonly [RegExp, string])[] = [
  [/ANTEX VERSION/, 'it is an ANTEX file of antenna calibrations, which belongs under "antex:" in network.yaml.'],
  [
    /^\s*<(!doctype|html|\?xml)/i,
    'it is a web page, such as a failed download or a login form leaves. Fetch it again.',
  ],
  [/^version https:\/\/git-lfs/, 'it is a Git LFS pointer. Fetch the real file with "git lfs pull".'],
  [/SOURCETABLE|^STR;/m, "it is an NTRIP caster's source table, sent when the mount point is wrong. Record it again."],
  [
    /^\$G[A-Z]{4},/m,
    'it holds only NMEA, which has no carrier phase. Set the receiver to send RXM-RAWX and RXM-SFRBX.',
  ],
  [
    /END OF HEADER|OBS TYPES|TYPES OF OBSERV|RINEX VERS/,
    'it looks like RINEX, but has no first line with "RINEX VERSION / TYPE" from column 61. Fetch it again.',
  ],
  [/^ *[1-4]\.\d+ +(OBS|NAV|N:|COMPACT)/, 'the file is truncated: it ends inside its first line. Fetch it again.'],
  [/^\s*stations\s*:/im, 'it looks like a network.yaml. Give one of the recordings that it names.'],
];

/** The cause and mend for bytes that are none of our formats. */
export function describeOther(head: Uint8Array): string {
  if (head.length === 0) return 'the file is empty. Fetch or record it again.';
  const bytes = Buffer.from(head.subarray(0, TEXT_HEAD_BYTES)).toString('latin1');
  const text = headText(head);
  const known = SIGNATURES.find(([mark]) => mark.test(bytes)) ?? PHRASES.find(([mark]) => mark.test(text));
  return known?.[1] ?? 'it is not RINEX, UBX or RTCM 3. Check the path, or convert the file to RINEX.';
}
