/**
 * The site's side of scripts/launch-site.sh. A slot is a folder with one version and its settings:
 *
 *     slots/ID/release        a link to releases/ID; absent for the installed software
 *     slots/ID/settings.json  what `ctl config set` has laid over site.yaml
 *     slots/ID/seconds        how long its trial may take
 *
 * `current`, `next` and `trial` link to slots, and every change of state is one rename. While an update runs and no
 * trial is due, `next` links to the folder `guard`; see release-guard.ts.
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
import { attempt } from '../machine.js';
import { SparedFile } from '../spared-file.js';

/** The exit code on which the launcher starts the site again: EX_TEMPFAIL of sysexits.h. */
export const RESTART_EXIT_CODE: number = 75;

/** As the launcher takes it, where a slot does not say. */
const USUAL_TRIAL_S: number = 600;
export const GUARD_FOLDER: string = 'guard';

export interface SlotContents {
  /** A folder's name under `releases`. */
  release: string | undefined;
  settings: string | undefined;
}

function linkTarget(link: string): string | undefined {
  return existsSync(link) ? attempt(() => basename(readlinkSync(link))) : undefined;
}

function textAt(...path: string[]): string | undefined {
  return attempt(() => readFileSync(join(...path), 'utf8'));
}

export class Slots {
  private running: string;
  /** Why the launcher has just given up a trial, with that run's last log lines. */
  readonly rollbackReason: string | undefined;
  /** Why the launcher runs the installed software in the place of the slot's. */
  readonly fallbackReason: string | undefined;
  /** The launcher has found the installed software damaged, and uses the installer's spare copy for it. */
  readonly usesSpare: boolean;

  private constructor(
    readonly folder: string,
    environment: NodeJS.ProcessEnv,
  ) {
    this.running = environment.GROUNDWATCH_SLOT ?? 'current';
    this.rollbackReason = environment.GROUNDWATCH_ROLLBACK || undefined;
    this.fallbackReason = environment.GROUNDWATCH_FALLBACK || undefined;
    this.usesSpare = Boolean(environment.GROUNDWATCH_SPARE);
  }

  /** Undefined when no launcher started this process, so that nothing would start it again. */
  static of(environment: NodeJS.ProcessEnv): Slots | undefined {
    return environment.GROUNDWATCH_STATE ? new Slots(environment.GROUNDWATCH_STATE, environment) : undefined;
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
    return Number(textAt(this.folder, this.running, 'seconds')) || USUAL_TRIAL_S;
  }

  /** The last log lines of the latest run that ended badly. */
  crashLog(): string[] {
    return textAt(this.folder, 'crash.log')?.replaceAll('\0', '').match(/.+/g) ?? [];
  }

  get settingsPath(): string {
    return join(this.folder, this.running, 'settings.json');
  }

  /** What is running. */
  contents(): SlotContents {
    return { release: this.fallbackReason ? undefined : this.linkedRelease, settings: textAt(this.settingsPath) };
  }

  private get linkedRelease(): string | undefined {
    return linkTarget(join(this.folder, this.running, 'release'));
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
    if (settings) new SparedFile(join(slot, 'settings.json')).write(settings);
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
    const kept = { slots: this.id, releases: this.linkedRelease };
    if (!kept.releases) attempt(() => rmSync(join(this.folder, GUARD_FOLDER), { recursive: true, force: true }));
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
