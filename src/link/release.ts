import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { brotliCompress, brotliDecompress, constants } from 'node:zlib';
import { type Part, siteParts, versionOf } from './release-parts.js';

const MANIFEST_VERSION: number = 1;
/** Brotli's last two levels take ten times as long, for a tenth less. */
const BROTLI_QUALITY: number = 9;

/** Names compressed bytes on the broker. The hash of a manifest is signed, and it holds those of the parts. */
export interface BlobName {
  readonly sha256: string;
  readonly bytes: number;
}

export interface ManifestPart {
  readonly path: string;
  /** The part's archive before compression, by which a site knows that it has the part already. */
  readonly archive: BlobName;
  readonly blob: BlobName;
}

export interface Release {
  readonly version: string;
  readonly manifest: BlobName;
  /** The manifest and every part, by SHA-256. */
  readonly blobs: ReadonlyMap<string, Buffer>;
}

export function nameOf(bytes: Buffer): BlobName {
  return { sha256: createHash('sha256').update(bytes).digest('hex'), bytes: bytes.length };
}

export function decompress(blob: Buffer): Promise<Buffer> {
  return promisify(brotliDecompress)(blob);
}

/** For each file a line `[name, size]` in JSON, then its bytes. It holds no times or modes, so equal files hash alike. */
export async function archiveOf(part: Part): Promise<Buffer> {
  const pieces: Buffer[] = [];
  for (const file of part.files) {
    const content = await readFile(join(part.folder, file));
    pieces.push(Buffer.from(`${JSON.stringify([file, content.length])}\n`), content);
  }
  return Buffer.concat(pieces);
}

export function* filesOf(archive: Buffer): Generator<[name: string, content: Buffer]> {
  for (let start = 0; start < archive.length; ) {
    const body = archive.indexOf('\n', start) + 1;
    const [name, size]: [string, number] = JSON.parse(archive.toString('utf8', start, body));
    start = body + size;
    yield [name, archive.subarray(body, start)];
  }
}

/** Packs the site's share of a built package. */
export async function packRelease(root: string): Promise<Release> {
  const blobs = new Map<string, Buffer>();
  const add = async (content: Buffer): Promise<BlobName> => {
    const blob = await promisify(brotliCompress)(content, {
      params: { [constants.BROTLI_PARAM_QUALITY]: BROTLI_QUALITY },
    });
    const name = nameOf(blob);
    blobs.set(name.sha256, blob);
    return name;
  };
  const parts: ManifestPart[] = [];
  for (const part of siteParts(root)) {
    const archive = await archiveOf(part);
    parts.push({ path: part.path, archive: nameOf(archive), blob: await add(archive) });
  }
  const manifest = await add(Buffer.from(JSON.stringify({ v: MANIFEST_VERSION, parts })));
  return { version: versionOf(root), manifest, blobs };
}

/** The parts that a manifest lists. Its hash has been checked, so it is the operator's own. */
export async function readManifest(blob: Buffer): Promise<ManifestPart[]> {
  const { v, parts }: { v: number; parts: ManifestPart[] } = JSON.parse((await decompress(blob)).toString());
  if (v !== MANIFEST_VERSION) {
    throw new Error(`the update has format ${v}, and this site knows ${MANIFEST_VERSION}: send it with an older ctl`);
  }
  return parts;
}
