import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nameOf, parseName, type Segment } from './segment.js';

const SUFFIX: string = '.tally';

/** What a tally says of its file; undefined for any other name. */
export function parseTally(name: string): Segment | undefined {
  return name.endsWith(SUFFIX) ? parseName(`${name.slice(0, -SUFFIX.length)}.full`) : undefined;
}

/**
 * A file beside the one that is being written, whose name has that one's totals so far. A power cut or a bad card can
 * empty a file, but names are kept in the file system's journal. So the next start still knows how much was lost.
 */
export class Tally {
  private path: string | undefined;

  constructor(private readonly folder: string) {}

  update(segment: Segment): void {
    const path = join(this.folder, nameOf({ ...segment, state: 'full' }).replace(/\.full$/, SUFFIX));
    try {
      if (this.path) renameSync(this.path, path);
      else writeFileSync(path, '\n');
      this.path = path;
    } catch {
      // The spool reports a failing disk. Without a tally, only the count of a loss suffers.
      this.remove();
    }
  }

  remove(): void {
    try {
      if (this.path) rmSync(this.path, { force: true });
    } catch {
      // The next start removes it.
    }
    this.path = undefined;
  }
}
