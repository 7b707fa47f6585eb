import { encodeHealth, offlineHealth } from '../../link/health.js';
import { parseSiteTopic } from '../../link/topics.js';
import type { Database } from '../store/database.js';

/** Below one site's name: its health, its waiting commands and its reports. */
const MAX_SITE_TOPICS: number = 1000;
const MAX_SITE_BYTES: number = 4 * 1024 * 1024;
/** All the rest, which is mostly software updates. */
const MAX_OTHER_TOPICS: number = 20_000;
const MAX_OTHER_BYTES: number = 128 * 1024 * 1024;

interface Share {
  bytes: number;
  sizes: Map<string, number>;
}

/** Keeps the embedded broker's retained messages across restarts, and gives each site a bounded share of them. */
export class Retained {
  private readonly shares: Map<string, Share> = new Map();

  constructor(private readonly database: Database) {}

  /** What was kept. No site is connected to a broker that has just started, whatever its last report said. */
  load(): { topic: string; payload: Buffer }[] {
    return this.database.rows<[string, Buffer]>('SELECT topic, payload FROM retained').map(([topic, payload]) => {
      this.admit(topic, payload);
      const offline = isHealth(topic) && encodeHealth(offlineHealth('it has not connected since the hub started'));
      return { topic, payload: offline ? Buffer.from(offline) : payload };
    });
  }

  /** Whether there is room for a message. If so, it is counted. */
  admit(topic: string, payload: Buffer): boolean {
    const site = parseSiteTopic(topic);
    const owner = site ? `${site.network}/${site.station}` : '';
    const share = this.shares.get(owner) ?? { bytes: 0, sizes: new Map<string, number>() };
    const size = payload.length === 0 ? 0 : topic.length + payload.length;
    const bytes = share.bytes - (share.sizes.get(topic) ?? 0) + size;
    const full = !share.sizes.has(topic) && share.sizes.size >= (site ? MAX_SITE_TOPICS : MAX_OTHER_TOPICS);
    // Health always has room, or a site whose share is full could never report again.
    if (size > 0 && !isHealth(topic) && (full || bytes > (site ? MAX_SITE_BYTES : MAX_OTHER_BYTES))) return false;
    if (size === 0) share.sizes.delete(topic);
    else share.sizes.set(topic, size);
    share.bytes = bytes;
    this.shares.set(owner, share);
    return true;
  }

  /** An empty message clears its topic. Of health only the topic is kept, which spares the disk a write a report. */
  save(topic: string, payload: Buffer): void {
    if (payload.length === 0) this.database.run('DELETE FROM retained WHERE topic = ?', topic);
    else if (isHealth(topic)) this.database.run("INSERT OR IGNORE INTO retained VALUES (?, x'00')", topic);
    else this.database.run('REPLACE INTO retained VALUES (?, ?)', topic, payload);
  }
}

function isHealth(topic: string): boolean {
  return parseSiteTopic(topic)?.levels.join('/') === 'health';
}
