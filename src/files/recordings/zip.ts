import type { Readable } from 'node:stream';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { InputError, messageOf } from '../../errors.js';
import { checkSize } from '../../formats/compress/expand.js';
import { truncated } from '../../formats/problems.js';

const MAX_MEMBERS: number = 10_000;
const DEFLATED: number = 8;
const GZIP_HEADER: Uint8Array = Uint8Array.of(0x1f, 0x8b, DEFLATED, 0, 0, 0, 0, 0, 0, 0xff);

export interface ZipMember {
  name: string;
  /** The member's bytes, from the start at each call. They may still be compressed, as gzip. */
  read(): AsyncIterable<Uint8Array>;
}

export interface Zip {
  members: ZipMember[];
  close(): void;
}

/** Lists the files of a zip archive, without the hidden ones that macOS adds. Nothing is written to disk. */
export async function openZip(path: string): Promise<Zip> {
  const zip = await new Promise<ZipFile>((resolve, reject) => {
    yauzl.open(path, { autoClose: false, lazyEntries: true }, (error, opened) => {
      if (!error) resolve(opened);
      else reject(/end of central directory/i.test(error.message) ? truncated('before its zip index') : damaged(error));
    });
  });
  try {
    const entries = (await listEntries(zip)).filter(({ fileName }) => !/\/$|(^|\/)\.[^./]/.test(fileName));
    const total = (size: (entry: Entry) => number): number => entries.reduce((sum, entry) => sum + size(entry), 0);
    checkSize(
      total((entry) => entry.uncompressedSize),
      total((entry) => entry.compressedSize),
    );
    if (entries.some((entry) => entry.isEncrypted())) throw new InputError('it has a password. Unpack it first.');
    if (entries.some((entry) => ![0, DEFLATED].includes(entry.compressionMethod))) {
      throw new InputError('its zip compression is not plain deflate. Unpack it first.');
    }
    const members = entries.map((entry) => ({ name: entry.fileName, read: () => readEntry(zip, entry) }));
    return { members, close: (): void => zip.close() };
  } catch (error) {
    zip.close();
    throw error;
  }
}

function listEntries(zip: ZipFile): Promise<Entry[]> {
  if (zip.entryCount > MAX_MEMBERS) {
    throw new InputError(`it holds more than the limit of ${MAX_MEMBERS} files. Unpack it first.`);
  }
  return new Promise((resolve, reject) => {
    const entries: Entry[] = [];
    zip.on('end', () => resolve(entries)).on('error', (error) => reject(damaged(error)));
    zip.on('entry', (entry: Entry) => {
      entries.push(entry);
      zip.readEntry();
    });
    zip.readEntry();
  });
}

/** yauzl does not check a member's CRC. Framed as gzip, which has the same deflate stream and check, zlib does. */
async function* readEntry(zip: ZipFile, entry: Entry): AsyncGenerator<Uint8Array> {
  const deflated = entry.compressionMethod === DEFLATED;
  try {
    const stream = await new Promise<Readable>((resolve, reject) => {
      zip.openReadStream(entry, { decodeFileData: false }, (error, opened) =>
        error ? reject(error) : resolve(opened),
      );
    });
    if (deflated) yield GZIP_HEADER;
    yield* stream;
  } catch (error) {
    throw damaged(error);
  }
  if (!deflated) return;
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(entry.crc32, 0);
  trailer.writeUInt32LE(entry.uncompressedSize % 2 ** 32, 4);
  yield trailer;
}

function damaged(error: unknown): InputError {
  return new InputError(`its zip archive is damaged (${messageOf(error)}). Fetch it again.`);
}
