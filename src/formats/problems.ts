import { InputError } from '../errors.js';

/** A file that stops part-way. Everything whole before the cut has been delivered when this is thrown. */
export class TruncatedError extends InputError {
  override readonly name: string = 'TruncatedError';
}

/** A file of some other kind, which a search through a folder or an archive passes over. */
export class NotARecordingError extends InputError {
  override readonly name: string = 'NotARecordingError';
}

/** A cut-off file, with the one mend that serves them all. */
export function truncated(place: string): TruncatedError {
  return new TruncatedError(`the file is truncated: it ends ${place}. Fetch or copy it again.`);
}

const WARNINGS_OF_A_KIND: number = 3;
const LINES_OF_A_KIND: number = 20;

/** What a reader saw and rejected. A flood of one kind of trouble is counted in full, but told only a few times. */
export class Findings {
  readonly counts: Record<string, number> = {};
  private readonly untold: Map<string, { message: string; lines: number[] }> = new Map();

  constructor(private readonly onWarning?: (message: string) => void) {}

  count(name: string): number {
    this.counts[name] = (this.counts[name] ?? 0) + 1;
    return this.counts[name];
  }

  /** After the last line: where the troubles lay that were only counted. */
  summarise(): void {
    for (const [name, { message, lines }] of this.untold) {
      const more = this.counts[name] - WARNINGS_OF_A_KIND - lines.length;
      this.onWarning?.(
        `line${lines.length > 1 ? 's' : ''} ${lines.join(', ')}${more > 0 ? ` and ${more} more` : ''}: likewise ${message}`,
      );
    }
    this.untold.clear();
  }

  warn(name: string, message: string): void {
    const count = this.count(name);
    if (count < WARNINGS_OF_A_KIND) this.onWarning?.(message);
    if (count === WARNINGS_OF_A_KIND) this.onWarning?.(`${message} (any more of these are not told one by one)`);
  }

  /** As `warn`, and the numbers of some further lines are kept for `summarise`. */
  warnAt(name: string, line: number, what: string): void {
    this.warn(name, `line ${line}: ${what}`);
    const lines = this.untold.get(name)?.lines ?? [];
    if (this.counts[name] <= WARNINGS_OF_A_KIND || lines.length >= LINES_OF_A_KIND) return;
    this.untold.set(name, { message: what, lines: [...lines, line] });
  }
}
