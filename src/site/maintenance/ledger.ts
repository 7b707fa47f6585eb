import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '../../errors.js';
import type { GpsMs } from '../../gnss/time.js';
import { type Command, isFinal, type Report } from '../../link/commands.js';
import { isMissing, SparedFile } from '../spared-file.js';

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

function parseLedger(content: Buffer): Contents {
  const contents: Contents = JSON.parse(content.toString());
  const { v, forgottenGpsMs, entries } = contents;
  const isWhole = ({ command, report }: Entry): boolean =>
    [command.id, command.action.kind, report.state, report.message].every((text) => typeof text === 'string');
  const isDated = forgottenGpsMs === null || Number.isFinite(forgottenGpsMs);
  if (v !== LEDGER_VERSION || !isDated || !entries.every(isWhole)) throw new Error('it is no ledger of this version');
  return contents;
}

/** Every command that has been started. It is entered on disk before it runs, so it runs at most once. */
export class Ledger {
  private readonly contents: Contents = { v: LEDGER_VERSION, forgottenGpsMs: 0, entries: [] };
  private readonly file: SparedFile;

  constructor(path: string, warn: (message: string) => void) {
    this.file = new SparedFile(path);
    try {
      const { value, damage } = this.file.read(parseLedger);
      this.contents = value;
      if (damage) warn('the ledger of commands was damaged on the card, and has been restored');
    } catch (error) {
      if (isMissing(error)) return;
      warn('the ledger of commands is damaged or from a newer version; commands from before this start are refused');
      this.contents.forgottenGpsMs = null;
    }
  }

  find(id: string): Entry | undefined {
    return this.contents.entries.find((entry) => entry.command.id === id);
  }

  unfinished(): Entry[] {
    return this.contents.entries.filter((entry) => !isFinal(entry.report));
  }

  /**
   * Whether a command that is not in the ledger might have run all the same. Nothing from the future can have been
   * forgotten: such a date came from a wrong clock, and would shut out every command until that day.
   */
  mayHaveForgotten(command: Command, startedGpsMs: GpsMs, nowGpsMs: GpsMs): boolean {
    const { contents } = this;
    if (contents.forgottenGpsMs === null || contents.forgottenGpsMs > nowGpsMs) contents.forgottenGpsMs = startedGpsMs;
    return command.issuedGpsMs <= contents.forgottenGpsMs;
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
      mkdirSync(dirname(this.file.path), { recursive: true });
      this.file.write(JSON.stringify({ ...this.contents, entries }));
      return undefined;
    } catch (error) {
      return `the site cannot write to its disk (${messageOf(error)})`;
    }
  }
}
