import { mkdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '../../errors.js';
import { writeDurably } from '../../files/durable.js';
import type { GpsMs } from '../../gnss/time.js';
import { type Command, isFinal, type Report } from '../../link/commands.js';

const LEDGER_VERSION: number = 1;
const ENTRIES_KEPT: number = 100;

/** What a command was waiting for when the site last wrote of it, so that the next run can go on from there. */
export type Awaiting =
  | { what: 'download' }
  | { what: 'restart' }
  | { what: 'reboot'; bootId: string }
  | { what: 'trial'; needsEpochs: boolean };

export interface Entry {
  command: Command;
  /** The public key that signed it. */
  key: string;
  report: Report;
  awaiting?: Awaiting;
}

interface Contents {
  v: number;
  /** Commands issued up to this time may have run and been forgotten. Null until a lost ledger has been dated. */
  forgottenGpsMs: GpsMs | null;
  entries: Entry[];
}

/** Every command that has been started. It is entered on disk before it runs, so it runs at most once. */
export class Ledger {
  private readonly contents: Contents = { v: LEDGER_VERSION, forgottenGpsMs: 0, entries: [] };

  constructor(
    private readonly path: string,
    warn: (message: string) => void,
  ) {
    try {
      const contents: Contents = JSON.parse(readFileSync(path, 'utf8'));
      if (contents.v !== LEDGER_VERSION) throw new Error(`it has version ${contents.v}`);
      if (!contents.entries.every((entry) => entry.command.id && entry.report.state)) throw new Error('damaged');
      this.contents = contents;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return;
      warn(`${path} is damaged or from a newer version; commands issued before this start will be refused`);
      this.contents.forgottenGpsMs = null;
    }
  }

  find(id: string): Entry | undefined {
    return this.contents.entries.find((entry) => entry.command.id === id);
  }

  unfinished(): Entry[] {
    return this.contents.entries.filter((entry) => !isFinal(entry.report));
  }

  /** Whether a command that is not in the ledger might have run all the same. */
  mayHaveForgotten(command: Command, startedGpsMs: GpsMs): boolean {
    this.contents.forgottenGpsMs ??= startedGpsMs;
    return command.issuedGpsMs <= this.contents.forgottenGpsMs;
  }

  /**
   * Enters a command, in memory; `trySave` must follow. Only commands from the past are forgotten to make room, so that
   * one from an operator whose clock runs years ahead cannot shut out all later ones.
   */
  add(entry: Entry, nowGpsMs: GpsMs): void {
    const { contents } = this;
    contents.entries.push(entry);
    const old = contents.entries
      .slice(0, -ENTRIES_KEPT)
      .filter(({ command, report }) => isFinal(report) && command.issuedGpsMs < nowGpsMs);
    for (const { command } of old)
      contents.forgottenGpsMs = Math.max(contents.forgottenGpsMs ?? 0, command.issuedGpsMs);
    contents.entries = contents.entries.filter((each) => !old.includes(each));
  }

  /** Says why, if it could not. Logs and settings that were sent are left out, to spare the card. */
  trySave(): string | undefined {
    const entries = this.contents.entries.map((entry) =>
      entry.report.state === 'done' ? { ...entry, report: { ...entry.report, output: undefined } } : entry,
    );
    try {
      mkdirSync(dirname(this.path), { recursive: true });
      writeDurably(this.path, JSON.stringify({ ...this.contents, entries }), 0o600);
      return undefined;
    } catch (error) {
      return `the site cannot write to its disk (${messageOf(error)})`;
    }
  }
}
