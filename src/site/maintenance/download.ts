import { once } from 'node:events';
import { appendFile, mkdir, readFile, rm, stat, truncate } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { MqttClient } from 'mqtt';
import { CHUNK_BYTES, chunkCount, chunkTopic } from '../../link/commands.js';
import { type BlobName, nameOf } from '../../link/release.js';

/** A broker sends a retained message straight after its answer to the subscription. */
const RETAINED_WAIT_MS: number = 1500;
const EMPTY_ANSWERS_ALLOWED: number = 3;

export interface DownloadOptions {
  client: MqttClient;
  network: string;
  /** Where the pieces stay until the update is installed, also across restarts. */
  folder: string;
  signal: AbortSignal;
  onChunk(bytes: number): void;
}

/** How much of a blob an earlier try left in whole chunks. */
async function heldBytes(path: string, blob: BlobName): Promise<number> {
  const size = (await stat(path).catch(() => undefined))?.size ?? 0;
  if (size >= blob.bytes) return blob.bytes;
  if (size % CHUNK_BYTES !== 0) await truncate(path, size - (size % CHUNK_BYTES));
  return size - (size % CHUNK_BYTES);
}

/** Fetches what is missing of a blob, a chunk at a time so that live data keep their turn, and checks its hash. */
export async function download(blob: BlobName, options: DownloadOptions): Promise<Buffer> {
  const path = join(options.folder, blob.sha256);
  await mkdir(options.folder, { recursive: true });
  const held = await heldBytes(path, blob);
  options.onChunk(held);
  const count = chunkCount(blob);
  for (let index = Math.ceil(held / CHUNK_BYTES); index < count; index++) {
    const chunk = await fetchRetained(chunkTopic(options.network, blob.sha256, index), options);
    const wanted = Math.min(CHUNK_BYTES, blob.bytes - index * CHUNK_BYTES);
    if (chunk?.length !== wanted) {
      const fault = chunk ? `has ${chunk.length} of ${wanted} bytes` : 'is not on the broker';
      throw new Error(
        `the download is truncated: chunk ${index + 1} of ${count} of ${blob.sha256.slice(0, 8)} ${fault}`,
      );
    }
    await appendFile(path, chunk);
    options.onChunk(chunk.length);
  }
  const content = await readFile(path);
  if (nameOf(content).sha256 === blob.sha256) return content;
  await rm(path);
  // A power cut can leave rubbish in what was held.
  if (held === 0) throw new Error(`the download is damaged: ${blob.sha256.slice(0, 8)} does not match its signed hash`);
  options.onChunk(-blob.bytes);
  return download(blob, options);
}

/** A topic's retained message. It outwaits any outage; undefined only when a working broker has none. */
async function fetchRetained(topic: string, { client, signal }: DownloadOptions): Promise<Buffer | undefined> {
  for (let emptyAnswers = 0; emptyAnswers < EMPTY_ANSWERS_ALLOWED; ) {
    while (!client.connected) await sleep(200, undefined, { signal });
    signal.throwIfAborted();
    const { payload, linkHeld } = await askOnce(client, topic);
    if (payload) return payload;
    if (linkHeld) emptyAnswers++;
  }
  return undefined;
}

async function askOnce(client: MqttClient, topic: string): Promise<{ payload?: Buffer; linkHeld: boolean }> {
  const over = new AbortController();
  const arrival = new AbortController();
  let payload: Buffer | undefined;
  const listen = (heard: string, message: Buffer): void => {
    if (heard !== topic || message.length === 0) return;
    payload = message;
    arrival.abort();
  };
  const ask = async (): Promise<boolean> => {
    // A refused subscription is an empty answer.
    await client.subscribeAsync(topic, { qos: 0 }).catch(() => undefined);
    await sleep(RETAINED_WAIT_MS, undefined, { signal: arrival.signal }).catch(() => undefined);
    // The answer to this queues behind the chunk, so no time-out has to guess at the link's speed.
    await client.unsubscribeAsync(topic);
    return true;
  };
  client.on('message', listen);
  const cut = once(client as unknown as NodeJS.EventEmitter, 'close', { signal: over.signal }).then(() => false);
  const linkHeld = await Promise.race([ask(), cut]).catch(() => false);
  over.abort();
  client.off('message', listen);
  return { payload, linkHeld };
}
