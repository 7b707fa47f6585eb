import { mkdir, open, readdir, readFile, rm, statfs } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { MqttClient } from 'mqtt';
import { syncFolder } from '../../files/durable.js';
import {
  archiveOf,
  type BlobName,
  decompress,
  filesOf,
  type ManifestPart,
  nameOf,
  readManifest,
} from '../../link/release.js';
import { type Part, siteParts } from '../../link/release-parts.js';
import { type DownloadOptions, download } from './download.js';

/** Small files take a whole block each, and the spool needs room to go on. */
const SPARE_BYTES: number = 16_000_000;

export interface UpdateOptions {
  client: MqttClient;
  network: string;
  /** The package that is running, whose unchanged parts need not travel. */
  running: string;
  downloadFolder: string;
  releaseFolder: string;
  signal: AbortSignal;
  onProgress(message: string): void;
}

/** Builds a release beside the running one, which it never touches. Returns the bytes that were not already here. */
export async function fetchRelease(manifest: BlobName, options: UpdateOptions): Promise<number> {
  const { client, network, signal, downloadFolder, releaseFolder } = options;
  const transfer: DownloadOptions = { client, network, signal, folder: downloadFolder, onChunk: (): void => {} };
  await rm(releaseFolder, { recursive: true, force: true });
  const parts = await readManifest(await download(manifest, transfer));
  const held = await partsByHash(options.running);
  const missing = parts.filter((part) => !held.has(part.archive.sha256));
  const totalBytes = missing.reduce((sum, part) => sum + part.blob.bytes, 0);
  const wanted = new Set([manifest, ...missing.map((part) => part.blob)].map((blob) => blob.sha256));
  for (const name of await readdir(downloadFolder)) if (!wanted.has(name)) await rm(join(downloadFolder, name));
  await checkRoom(downloadFolder, totalBytes + parts.reduce((sum, part) => sum + part.archive.bytes, SPARE_BYTES));

  let doneBytes = 0;
  let toldTenths = -1;
  transfer.onChunk = (bytes: number): void => {
    doneBytes += bytes;
    const tenths = Math.floor((10 * doneBytes) / totalBytes);
    if (bytes > 0 && tenths !== toldTenths)
      options.onProgress(`has ${kilobytes(doneBytes)} of ${kilobytes(totalBytes)}`);
    if (bytes > 0) toldTenths = tenths;
  };
  await mkdir(releaseFolder, { recursive: true });
  const folders = new Set([dirname(releaseFolder), releaseFolder]);
  try {
    for (const part of parts) {
      signal.throwIfAborted();
      const own = held.get(part.archive.sha256);
      if (own) await reuse(own, within(releaseFolder, part.path), folders);
      else await unpack(part, await decompress(await download(part.blob, transfer)), releaseFolder, folders);
    }
    for (const folder of folders) syncFolder(folder);
  } catch (error) {
    await rm(releaseFolder, { recursive: true, force: true });
    throw error;
  }
  await rm(downloadFolder, { recursive: true });
  return manifest.bytes + totalBytes;
}

export function kilobytes(bytes: number): string {
  return `${(bytes / 1000).toFixed(1)} kB`;
}

async function partsByHash(root: string): Promise<Map<string, Part>> {
  const byHash = new Map<string, Part>();
  try {
    for (const part of siteParts(root)) byHash.set(nameOf(await archiveOf(part)).sha256, part);
  } catch {
    // A damaged installation is a reason to update; what cannot be read of it is downloaded.
  }
  return byHash;
}

async function checkRoom(folder: string, neededBytes: number): Promise<void> {
  const { bavail, bsize } = await statfs(folder);
  if (bavail * bsize >= neededBytes) return;
  throw new Error(
    `the disk is full: the update needs ${kilobytes(neededBytes)}, and ${kilobytes(bavail * bsize)} are free`,
  );
}

/** Files are copied and never linked, so that a bad block cannot spoil both this version and the one to fall back on. */
async function reuse(part: Part, target: string, folders: Set<string>): Promise<void> {
  for (const name of part.files) {
    const to = join(target, name);
    await makeFolder(dirname(to), folders);
    await writeSynced(to, await readFile(join(part.folder, name)));
  }
}

async function unpack(part: ManifestPart, archive: Buffer, releaseFolder: string, folders: Set<string>): Promise<void> {
  if (nameOf(archive).sha256 !== part.archive.sha256) throw new Error(`${part.path} does not match its signed hash`);
  for (const [name, content] of filesOf(archive)) {
    const path = within(releaseFolder, join(part.path, name));
    await makeFolder(dirname(path), folders);
    await writeSynced(path, content);
  }
}

function within(releaseFolder: string, name: string): string {
  const path = join(releaseFolder, name);
  if (`${path}/`.startsWith(`${releaseFolder}/`)) return path;
  throw new Error(`${name} lies outside the release`);
}

/** `folders` holds those made so far, for syncing at the end. */
async function makeFolder(path: string, folders: Set<string>): Promise<void> {
  if (!folders.has(path)) await mkdir(path, { recursive: true });
  for (let folder = path; !folders.has(folder); folder = dirname(folder)) folders.add(folder);
}

/** Each file reaches the card before the release is tried, since a power cut may follow its confirmation. */
async function writeSynced(path: string, content: Buffer): Promise<void> {
  // Never into a file that is there: two parts must not overlap.
  const file = await open(path, 'wx');
  await file
    .writeFile(content)
    .then(() => file.sync())
    .finally(() => file.close());
}
