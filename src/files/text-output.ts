import { appendFileSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { fileError } from '../config/file-error.js';

const FLUSH_CHARACTERS: number = 65_536;

export function makeFolder(path: string): void {
  writing(path, () => mkdirSync(path, { recursive: true }));
}

function writing(path: string, action: () => void): void {
  try {
    action();
  } catch (error) {
    throw fileError(path, 'write', error);
  }
}

/**
 * A text file that grows as `NAME.part` and takes its name when it is whole, so that a run that fails leaves the last
 * one's results alone. It is open only while it is written to: a network may have more files than a process may hold.
 */
export class TextOutput {
  private readonly partPath: string;
  private pending: string;

  constructor(
    readonly path: string,
    header: string = '',
  ) {
    this.partPath = `${path}.part`;
    this.pending = header;
    writing(path, () => writeFileSync(this.partPath, ''));
  }

  write(text: string): void {
    this.pending += text;
    if (this.pending.length >= FLUSH_CHARACTERS) this.flush();
  }

  commit(): void {
    this.flush();
    writing(this.path, () => renameSync(this.partPath, this.path));
  }

  discard(): void {
    rmSync(this.partPath, { force: true });
  }

  private flush(): void {
    writing(this.path, () => appendFileSync(this.partPath, this.pending));
    this.pending = '';
  }
}
