import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { MAX_PACKET_BYTES } from '../../link/mosquitto.js';
import { monotonicMs } from '../log.js';
import type { Refusal } from '../refusals.js';

/** Before it has logged in, a client has no reason to send much. */
const MAX_FIRST_PACKET_BYTES: number = 16_384;
/** Far above a site that drains its backlog. A client that passes either is read no further until the next second. */
const PACKETS_PER_S: number = 5000;
const BYTES_PER_S: number = 8 * 1024 * 1024;
/** A reader is dropped when it is this far behind, or has taken nothing of what waits for it for this long. */
const MAX_UNSENT_BYTES: number = 32 * 1024 * 1024;
const MAX_STALL_MS: number = 30_000;
const SMALL_UNSENT_BYTES: number = 1024 * 1024;

/** Follows the fixed headers of MQTT packets (MQTT 3.1.1, 2.2), so that a packet's size is known before it is held. */
class PacketMeter {
  packets: number = 0;
  private bodyLeft: number = 0;
  private headerBytes: number = 0;
  private length: number = 0;

  /** False once a packet is too long. */
  take(chunk: Buffer): boolean {
    for (let offset = this.bodyLeft; ; ) {
      this.bodyLeft = Math.max(0, offset - chunk.length);
      if (offset >= chunk.length) return true;
      const byte = chunk[offset++];
      if (this.headerBytes++ === 0) continue;
      this.length += (byte & 127) * 128 ** (this.headerBytes - 2);
      if (this.length > (this.packets === 0 ? MAX_FIRST_PACKET_BYTES : MAX_PACKET_BYTES) || this.headerBytes > 5)
        return false;
      if (byte & 128) continue;
      offset += this.length;
      this.packets++;
      this.headerBytes = 0;
      this.length = 0;
    }
  }
}

/**
 * Stands between a socket and aedes, which would hold a packet of 256 MB, and which halts every delivery while one
 * subscriber's socket is full. So writing never waits here: a client that does not read is dropped instead.
 */
export class GuardedConnection extends Duplex {
  private readonly meter: PacketMeter = new PacketMeter();
  private second: { startMs: number; packets: number; bytes: number } = {
    startMs: monotonicMs(),
    packets: 0,
    bytes: 0,
  };
  private rest?: NodeJS.Timeout;
  private tookAtMs: number = monotonicMs();

  constructor(
    private readonly socket: Socket,
    private readonly onRefusal: (kind: Refusal, what: string) => void,
  ) {
    super({ writableHighWaterMark: MAX_UNSENT_BYTES });
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
    socket.on('error', () => this.push(null));
    socket.on('end', () => this.push(null));
    // What has been read is still to be handled, so a closed socket ends this stream and does not destroy it.
    socket.on('close', () => this.push(null));
  }

  override _read(): void {
    if (!this.rest) this.socket.resume();
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    const unsent = this.socket.writableLength;
    if (unsent === 0) this.tookAtMs = monotonicMs();
    if (unsent > MAX_UNSENT_BYTES || (unsent > SMALL_UNSENT_BYTES && monotonicMs() - this.tookAtMs > MAX_STALL_MS)) {
      this.expel('slow reader', 'it does not read what it subscribed to');
    } else if (this.socket.writable) {
      this.socket.write(Buffer.concat(chunks.map(({ chunk }) => chunk)), (): void => {
        this.tookAtMs = monotonicMs();
      });
    }
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.rest);
    this.socket.destroy();
    done(error);
  }

  private receive(chunk: Buffer): void {
    const nowMs = monotonicMs();
    if (nowMs - this.second.startMs >= 1000) this.second = { startMs: nowMs, packets: this.meter.packets, bytes: 0 };
    if (!this.meter.take(chunk)) {
      this.expel('oversized', 'it sent a packet past the limit');
      return;
    }
    if (!this.push(chunk)) this.socket.pause();
    this.second.bytes += chunk.length;
    const excess = Math.max(
      (this.meter.packets - this.second.packets) / PACKETS_PER_S,
      this.second.bytes / BYTES_PER_S,
    );
    if (excess <= 1 || this.rest) return;
    this.onRefusal('flooding', 'it sends too fast, and is slowed');
    this.socket.pause();
    this.rest = setTimeout(
      (): void => {
        this.rest = undefined;
        this.socket.resume();
      },
      this.second.startMs + 1000 * excess - nowMs,
    );
  }

  private expel(kind: Refusal, what: string): void {
    this.onRefusal(kind, what);
    this.destroy();
  }
}
