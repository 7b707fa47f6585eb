import type { Level } from '../../monitor/settings.js';
import { stationsNamedIn } from '../station-names.js';
import { SavedFile } from './saved-file.js';

/** Something that is wrong now, other than an alarm. */
export interface Problem {
  /** The same for as long as it lasts, though its text may change. */
  key: string;
  /** `problem`, `route`, or a health rule's name. */
  rule: string;
  text: string;
  level: Level;
  /** Those that it names. */
  stations: string[];
  /** It is told once it has lasted this long. */
  afterMs: number;
  /** Its end is told once it has been gone for this long. */
  endsAfterMs: number;
  /** The route that it is about, and so cannot be told through. */
  route?: string;
}

/** A sentence of the hub's `problems`. Its counts and times may change while it stays the same problem. */
export function problemIn(text: string, stations: ReadonlySet<string>, afterMs: number): Problem {
  const key = text.replace(/[A-Za-z0-9][\w-]*(?:[.:]\d+)*/g, (word) => {
    if (/^(ms|s|min|h|(second|minute|hour|day)s?)$/.test(word)) return '#';
    return stations.has(word) || !/^\d/.test(word) ? word : '#';
  });
  return {
    key,
    rule: 'problem',
    text,
    level: 'warning',
    stations: stationsNamedIn(text, stations),
    afterMs,
    endsAfterMs: afterMs,
  };
}

/** Says which problems have lasted, and which of those have ended. What has been told outlasts a restart. */
export class LastingProblems {
  private readonly file: SavedFile<{ problems: Problem[] }>;
  private readonly told: Map<string, Problem>;
  /** Since when each untold problem has been there, and each told one has been gone. */
  private sinceMs: Map<string, number> = new Map();
  private isChanged: boolean = false;

  constructor(path: string, warn: (text: string) => void) {
    this.file = new SavedFile(path, 'the problems that were told', warn);
    const saved = this.file.read(({ problems }) => ({
      problems: problems.filter(({ stations }) => stations.length >= 0),
    }));
    this.told = new Map(saved?.problems.map((problem) => [problem.key, problem]));
  }

  /** `nowMs` is monotonic. A muted problem is not told until its mute ends. */
  review(
    problems: readonly Problem[],
    nowMs: number,
    isMuted: (problem: Problem) => boolean,
  ): { begun: Problem[]; ended: Problem[] } {
    const present = new Map(problems.map((problem) => [problem.key, problem]));
    const untold = [...present.values()].filter(({ key }) => !this.told.has(key));
    const gone = [...this.told.values()].filter(({ key }) => !present.has(key));
    this.sinceMs = new Map([...untold, ...gone].map(({ key }) => [key, this.sinceMs.get(key) ?? nowMs]));
    const lastedMs = ({ key }: Problem): number => nowMs - (this.sinceMs.get(key) ?? nowMs);
    const begun = untold.filter((problem) => lastedMs(problem) >= problem.afterMs && !isMuted(problem));
    const ended = gone.filter((problem) => lastedMs(problem) >= problem.endsAfterMs);
    for (const problem of begun) this.told.set(problem.key, problem);
    for (const { key } of ended) this.told.delete(key);
    for (const { key } of [...begun, ...ended]) this.sinceMs.delete(key);
    this.isChanged ||= begun.length + ended.length > 0;
    return { begun, ended };
  }

  save(): void {
    if (this.isChanged) this.file.write({ problems: [...this.told.values()] });
    this.isChanged = false;
  }
}
