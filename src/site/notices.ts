import { MS_PER_HOUR } from '../gnss/time.js';

/**
 * Things that went wrong and are over, such as a file that was damaged and has been restored. Each stays among the
 * problems of health until an hour after a report has first carried it, however long the link is down.
 */
export class Notices {
  /** By kind. */
  private readonly notices: Map<string, { text: string; lasts: boolean; reportedAtMs?: number }> = new Map();

  constructor(private readonly nowMs: () => number = (): number => performance.now()) {}

  /** It replaces an earlier notice of the same kind. */
  add(text: string, kind: string = text): void {
    this.notices.set(kind, { text, lasts: false });
  }

  /** For what holds until the site is started again. */
  addLasting(text: string): void {
    this.notices.set(text, { text, lasts: true });
  }

  get problems(): string[] {
    const nowMs = this.nowMs();
    for (const [kind, { reportedAtMs = nowMs }] of this.notices) {
      if (nowMs - reportedAtMs >= MS_PER_HOUR) this.notices.delete(kind);
    }
    return [...this.notices.values()].map(({ text }) => text);
  }

  /** Call when health has gone out. */
  reported(): void {
    for (const notice of this.notices.values()) if (!notice.lasts) notice.reportedAtMs ??= this.nowMs();
  }
}
