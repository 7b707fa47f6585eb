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

/** What a reader saw and rejected. A flood of one kind of trouble is counted in full, but told only a few times. */
export class Findings {
  readonly counts: Record<string, number> = {};

  constructor(private readonly onWarning?: (message: string) => void) {}

  count(name: string): number {
    this.counts[name] = (this.counts[name] ?? 0) + 1;
    return this.counts[name];
  }

  warn(name: string, message: string): void {
    const count = this.count(name);
    if (count < WARNINGS_OF_A_KIND) this.onWarning?.(message);
    if (count === WARNINGS_OF_A_KIND) this.onWarning?.(`${message} (any more of these are only counted)`);
  }
}
