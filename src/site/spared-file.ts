import { readFileSync, rmSync, statSync } from 'node:fs';
import { writeDurably } from '../files/durable.js';
import { crc32 } from '../link/crc32.js';

/** A file of the right length that differs from its spare in so few bytes has rotted: no rewriting changes so little. */
const ROTTEN_BYTES: number = 4;
/** A spare starts with the CRC-32 of the rest, and then the time at which the file was last changed. */
const HEAD_BYTES: number = 12;

export interface SparedFileOptions {
  /** Default: the file's own path, with `.spare` added. */
  sparePath?: string;
  /**
   * People write it, and the site cannot. They may change a single byte, so a small difference counts as damage only
   * while the file's time is unchanged.
   */
  editedByHand?: boolean;
}

export interface Reading<Value> {
  value: Value;
  /** Set if the value comes from the spare: what was thrown at the file itself, or that it has rotted. */
  damage?: unknown;
}

/**
 * A small file that a site cannot do without, and a spare copy of it with a checksum. The file itself has no checksum,
 * so that people and older versions can go on writing it.
 */
export class SparedFile {
  private readonly sparePath: string;

  constructor(
    readonly path: string,
    private readonly options: SparedFileOptions = {},
  ) {
    this.sparePath = options.sparePath ?? `${path}.spare`;
  }

  /**
   * Parses the file, or else its spare, and writes the damaged one afresh if it can. `parse` throws at what it cannot
   * use. If neither serves, this throws what was wrong with the file.
   */
  read<Value>(parse: (content: Buffer) => Value): Reading<Value> {
    const spare = this.readSpare();
    try {
      const [content, changedMs] = [readFileSync(this.path), statSync(this.path).mtimeMs];
      const wasEdited = this.options.editedByHand === true && changedMs !== spare?.changedMs;
      if (spare && !wasEdited && isRottenCopy(content, spare.content))
        throw new Error('some of its bytes have changed');
      const value = parse(content);
      if (wasEdited || !spare?.content.equals(content)) this.writeSpare(content, changedMs);
      return { value };
    } catch (damage) {
      if (!spare) throw damage;
      const value = parse(spare.content);
      try {
        if (!this.options.editedByHand) writeDurably(this.path, spare.content, 0o600);
      } catch {
        // On a full or read-only card the spare serves again at the next start.
      }
      return { value, damage };
    }
  }

  /** The spare goes first, so that after a power cut it is never the older of the two. */
  write(content: string | Uint8Array): void {
    this.writeSpare(Buffer.from(content), 0);
    writeDurably(this.path, content, 0o600);
  }

  remove(): void {
    for (const path of [this.sparePath, this.path]) rmSync(path, { force: true });
  }

  private readSpare(): { content: Buffer; changedMs: number } | undefined {
    try {
      const bytes = readFileSync(this.sparePath);
      if (bytes.readUInt32LE(0) !== crc32(bytes.subarray(4))) return undefined;
      return { content: bytes.subarray(HEAD_BYTES), changedMs: bytes.readDoubleLE(4) };
    } catch {
      return undefined;
    }
  }

  private writeSpare(content: Buffer, changedMs: number): void {
    const bytes = Buffer.concat([Buffer.alloc(HEAD_BYTES), content]);
    bytes.writeDoubleLE(changedMs, 4);
    bytes.writeUInt32LE(crc32(bytes.subarray(4)), 0);
    try {
      writeDurably(this.sparePath, bytes, 0o600);
    } catch {
      try {
        // No spare is better than an outdated one.
        rmSync(this.sparePath, { force: true });
      } catch {
        // The card is read-only, so the file cannot change either.
      }
    }
  }
}

function isRottenCopy(content: Buffer, sound: Buffer): boolean {
  if (content.length !== sound.length) return false;
  const differing = content.filter((byte, at) => byte !== sound[at]).length;
  return differing > 0 && differing <= ROTTEN_BYTES;
}

export function isMissing(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code === 'ENOENT';
}
