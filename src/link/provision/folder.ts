import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileError } from '../../config/file-error.js';
import { writeDurably } from '../../files/durable.js';
import { decodeText } from '../../formats/text.js';

/** The folder of secrets. Only its owner can read it, and a file is written only when it changes. */
export class SecretsFolder {
  /** By their names within the folder. */
  readonly written: string[] = [];

  constructor(readonly root: string) {}

  path(name: string): string {
    return join(this.root, name);
  }

  read(name: string): string | undefined {
    try {
      return existsSync(this.path(name)) ? decodeText(readFileSync(this.path(name))) : undefined;
    } catch (error) {
      throw fileError(this.path(name), 'read', error);
    }
  }

  write(name: string, content: string): void {
    if (this.read(name) === content) return;
    try {
      mkdirSync(dirname(this.path(name)), { recursive: true, mode: 0o700 });
      writeDurably(this.path(name), content, 0o600);
    } catch (error) {
      throw fileError(this.path(name), 'write', error);
    }
    this.written.push(name);
  }

  remove(name: string): void {
    rmSync(this.path(name), { force: true });
  }
}
