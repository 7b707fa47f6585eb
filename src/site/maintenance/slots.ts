/**
 * The site's side of scripts/launch-site.sh. A slot is a folder with one version and its settings:
 *
 *     slots/ID/release        a link to releases/ID; absent for the installed software
 *     slots/ID/settings.json  what `ctl config set` has laid over site.yaml
 *     slots/ID/seconds        how long its trial may take
 *
 * `current`, `next` and `trial` link to slots, and every change of state is one rename.
 */
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { messageOf } from '../../errors.js';
import { syncFolder, writeDurably } from '../../files/durable.js';

/** The exit code on which the launcher starts the site again: EX_TEMPFAIL of sysexits.h. */
export const RESTART_EXIT_CODE: number = 75;

export interface SlotContents {
  /** A folder's name under `releases`. */
  release: string | undefined;
  settings: string | undefined;
}

function linkTarget(link: string): string | undefined {
  return existsSync(link) ? basename(readlinkSync(link)) : undefined;
}

export class Slots {
  private running: string;

  private constructor(
    readonly folder: string,
    running: string,
    /** Why the launcher has just given up a trial, with that run's last log lines. */
    readonly rollbackReason: string | undefined,
  ) {
    this.running = running;
  }

  /** Undefined when no launcher started this process, so that nothing would start it again. */
  static of(environment: NodeJS.ProcessEnv): Slots | undefined {
    const { GROUNDWATCH_STATE, GROUNDWATCH_SLOT = 'current', GROUNDWATCH_ROLLBACK } = environment;
    return GROUNDWATCH_STATE
      ? new Slots(GROUNDWATCH_STATE, GROUNDWATCH_SLOT, GROUNDWATCH_ROLLBACK || undefined)
      : undefined;
  }

  get onTrial(): boolean {
    return this.running === 'trial';
  }

  /** The id of the command that made the running slot. */
  get id(): string | undefined {
    return linkTarget(join(this.folder, this.running));
  }

  /** How long the running trial may take. */
  get trialS(): number {
    return Number(readFileSync(join(this.folder, this.running, 'seconds'), 'utf8'));
  }

  /** The last log lines of the latest run that ended badly. */
  crashLog(): string[] {
    const path = join(this.folder, 'crash.log');
    return existsSync(path) ? readFileSync(path, 'utf8').trimEnd().split('\n') : [];
  }

  contents(): SlotContents {
    const settings = join(this.folder, this.running, 'settings.json');
    return {
      release: linkTarget(join(this.folder, this.running, 'release')),
      settings: existsSync(settings) ? readFileSync(settings, 'utf8') : undefined,
    };
  }

  releaseFolder(name: string): string {
    return join(this.folder, 'releases', name);
  }

  /** Makes the slot that the launcher tries next: the running one, with changes. */
  stage(id: string, changes: Partial<SlotContents>, trialS: number): void {
    const { release, settings } = { ...this.contents(), ...changes };
    const slot = join(this.folder, 'slots', id);
    rmSync(slot, { recursive: true, force: true });
    mkdirSync(slot, { recursive: true });
    if (release) symlinkSync(join('../../releases', release), join(slot, 'release'));
    if (settings) writeDurably(join(slot, 'settings.json'), settings, 0o600);
    writeDurably(join(slot, 'seconds'), `${trialS}\n`);
    syncFolder(dirname(slot));
    rmSync(join(this.folder, 'next'), { force: true });
    symlinkSync(join('slots', id), join(this.folder, 'next'));
    syncFolder(this.folder);
  }

  /** Ends the trial well. */
  confirm(): void {
    renameSync(join(this.folder, 'trial'), join(this.folder, 'current'));
    syncFolder(this.folder);
    this.running = 'current';
  }

  /** Removes the slots and releases that are not running. Never during a trial, which may need the way back. */
  sweep(warn: (message: string) => void): void {
    const kept = { slots: this.id, releases: this.contents().release };
    for (const [name, keep] of Object.entries(kept)) {
      const folder = join(this.folder, name);
      for (const entry of existsSync(folder) ? readdirSync(folder) : []) {
        try {
          if (entry !== keep) rmSync(join(folder, entry), { recursive: true, force: true });
        } catch (error) {
          warn(`cannot remove an old version: ${messageOf(error)}`);
        }
      }
    }
  }
}
