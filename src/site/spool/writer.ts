import { closeSync, constants, fdatasync, openSync, writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { messageOf } from '../../errors.js';

/** Writes at a position, and gives the number of bytes written. */
export type WriteAt = (fd: number, bytes: Uint8Array, position: number) => number;

const writeToFile: WriteAt = (fd, bytes, position) => writeSync(fd, bytes, 0, bytes.length, position);
const sync: (fd: number) => Promise<void> = promisify(fdatasync);

/**
 * Appends to one file. Bytes go to the kernel at once, which is all that it takes to survive the death of the process
 * and costs the SD card nothing; only `sync` writes to the card. What the disk refuses waits in memory for a retry.
 */
export class SegmentWriter {
  written: number = 0;
  readonly unwritten: Uint8Array[] = [];
  private fd: number | undefined;
  private synced: number = 0;
  private syncing: Promise<void> = Promise.resolve();

  constructor(
    private readonly path: string,
    private readonly writeAt: WriteAt = writeToFile,
  ) {}

  /** Throws what the disk said. */
  flush(): void {
    while (this.unwritten.length > 0) {
      this.fd ??= openSync(this.path, constants.O_WRONLY | constants.O_CREAT);
      const bytes = this.unwritten[0];
      const count = this.writeAt(this.fd, bytes, this.written);
      this.written += count;
      if (count === bytes.length) this.unwritten.shift();
      else this.unwritten[0] = bytes.subarray(count);
    }
  }

  sync(): Promise<void> {
    const { fd } = this;
    if (fd === undefined || this.synced === this.written) return this.syncing;
    this.synced = this.written;
    const run = (): Promise<void> => sync(fd);
    this.syncing = this.syncing.then(run, run);
    return this.syncing;
  }

  async close(): Promise<void> {
    try {
      await this.sync();
    } finally {
      if (this.fd !== undefined) closeSync(this.fd);
    }
  }
}

export function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? messageOf(error);
}

export function isFull(error: unknown): boolean {
  return codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT';
}
