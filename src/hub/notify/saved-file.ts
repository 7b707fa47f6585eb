import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { InputError, messageOf } from '../../errors.js';
import { writeDurably } from '../../files/durable.js';

const VERSION: number = 1;

/** JSON that outlasts a restart. It lies outside the database, since a damaged store or a full disk must stop no alarm. */
export class SavedFile<Content extends object> {
  private isFailing: boolean = false;

  /** `holds` says what the file holds, for warnings. */
  constructor(
    private readonly path: string,
    private readonly holds: string,
    private readonly warn: (text: string) => void,
  ) {}

  /** `check` gives what is sound of the content, or throws. Undefined if the file is absent or damaged. */
  read(check: (content: Content) => Content): Content | undefined {
    const { path } = this;
    try {
      const { version, ...content } = JSON.parse(readFileSync(path, 'utf8'));
      if (version > VERSION) throw new InputError(`${path} was written by a newer groundwatch; update this one`);
      return check(content);
    } catch (error) {
      if (error instanceof InputError) throw error;
      const isAbsent = (error as NodeJS.ErrnoException).code === 'ENOENT';
      if (!isAbsent) this.warn(`cannot read ${path}, so ${this.holds} in it are lost: ${messageOf(error)}`);
      return undefined;
    }
  }

  /** Waiting for the disk holds up the hub and the other routes, so content that may be lost is written without. */
  write(content: Content, mayBeLost: boolean = false): void {
    const { path } = this;
    try {
      mkdirSync(dirname(path), { recursive: true });
      (mayBeLost ? writeFileSync : writeDurably)(path, JSON.stringify({ version: VERSION, ...content }));
      this.isFailing = false;
    } catch (error) {
      const warning = `cannot write ${path}, so ${this.holds} would not outlast a restart: ${messageOf(error)}`;
      if (!this.isFailing) this.warn(warning);
      this.isFailing = true;
    }
  }
}
