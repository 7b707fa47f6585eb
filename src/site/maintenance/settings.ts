import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { z } from 'zod';
import { fileError } from '../../config/file-error.js';
import { fold } from '../../config/forgive.js';
import { type SiteConfig, siteSchema } from '../../config/site.js';
import { parseYaml, readConfigText } from '../../config/yaml.js';
import { InputError, messageOf } from '../../errors.js';
import { decodeText } from '../../formats/text.js';
import type { SettingChanges } from '../../link/commands.js';
import type { Notices } from '../notices.js';
import { SparedFile } from '../spared-file.js';
import { hideSetting } from './secrets.js';
import type { Slots } from './slots.js';

const SETTINGS_VERSION: number = 1;
/** With another name a site could not be reached to undo the change; with another folder it would strand its spool. */
const FIXED_KEYS = ['network', 'station', 'dataDir'] as const;

type Tree = Map<string, unknown>;
type Overlay = readonly (readonly [key: string, value: string])[];

/** site.yaml, which the site cannot write, with what `ctl config set` has laid over it. */
export class Settings {
  readonly config: SiteConfig;
  private readonly overlay: Overlay;

  constructor(
    private readonly path: string,
    /** What `changed` once returned. */
    readonly stored: string | undefined,
    /** The text of site.yaml. */
    private readonly text: string = readConfigText(path),
  ) {
    this.overlay = stored === undefined ? [] : parseOverlay(stored);
    // Read by itself first, so that a mistake in it is named with its line.
    const written = parseYaml(text, path, siteSchema(path));
    this.config = this.overlay.length === 0 ? written : this.resolve(this.overlay);
  }

  /**
   * Under the launcher nobody is there to mend a file, so a damaged one gives way to its spare copy, and settings from
   * afar that cannot be used give way to site.yaml. During a trial they must not: the trial fails instead.
   */
  static load(path: string, slots: Slots | undefined, notices: Notices): Settings {
    if (!slots) return new Settings(path, undefined);
    const written = Settings.loadWritten(path, slots, notices);
    if (!existsSync(slots.settingsPath)) return written;
    try {
      const overlay = new SparedFile(slots.settingsPath);
      const { value, damage } = overlay.read((content) => new Settings(path, content.toString(), written.text));
      if (damage) notices.add('the settings made with ctl were damaged on the card, and have been restored');
      return value;
    } catch (error) {
      if (slots.onTrial) throw error;
      const why = error instanceof InputError ? 'do not suit this version or site.yaml' : 'were damaged on the card';
      notices.addLasting(`the settings made with ctl ${why}, so the site runs on site.yaml alone; set them again`);
      return written;
    }
  }

  private static loadWritten(path: string, slots: Slots, notices: Notices): Settings {
    const file = new SparedFile(path, { sparePath: join(slots.folder, 'site.yaml.spare'), editedByHand: true });
    try {
      const { value, damage } = file.read((content) => new Settings(path, undefined, decodeText(content)));
      // The cause is left out, since it may quote a secret.
      const text = `${path} is damaged or has a mistake, so the site runs on the copy that it last started with; at the next visit run doctor, and the installer`;
      if (damage) notices.addLasting(text);
      return value;
    } catch (error) {
      throw error instanceof InputError ? error : fileError(path, 'read', error);
    }
  }

  /** The overlay after some changes, as text to store. Throws what is wrong with them. */
  changed(changes: SettingChanges, signingKey: string): string {
    const given = Object.entries(changes);
    const overlay = [
      ...this.overlay.filter(([key]) => !given.some(([other]) => fold(other) === fold(key))),
      ...given.filter((change): change is [string, string] => change[1] !== null),
    ];
    for (const [key, value] of given) {
      if (value === null && !this.isSet(key)) throw new Error(`${key} has not been set from afar`);
    }
    const config = this.resolve(overlay);
    const fixed = FIXED_KEYS.find((key) => config[key] !== this.config[key]);
    if (fixed) throw new Error(`${fixed} can be changed only in site.yaml, at the site`);
    if (!config.maintenance.operatorKeys.includes(signingKey)) {
      throw new Error('that would lock you out: add the new key first, and remove yours with the new one');
    }
    return JSON.stringify({ v: SETTINGS_VERSION, overlay });
  }

  /** A line for each setting that is given, as `ctl config set` takes it. Comments, which may hold anything, stay here. */
  describe(): string[] {
    return leavesOf(this.tree(this.overlay), []).map(([key, value]) => {
      const text = Array.isArray(value) ? `[${value.join(', ')}]` : String(value);
      const shown = text.includes('\n') ? `${text.split('\n')[0]}...` : text;
      return `${key}=${hideSetting(key, shown)}${this.isSet(key) ? '  # set from afar' : ''}`;
    });
  }

  private isSet(key: string): boolean {
    return this.overlay.some(([other]) => fold(other) === fold(key));
  }

  private tree(overlay: Overlay): Tree {
    const tree: Tree = parseYaml(this.text, this.path, z.any());
    for (const [key, value] of overlay) {
      setLeaf(tree, key.split('.'), value.startsWith('[') ? parse(value, { schema: 'failsafe' }) : value);
    }
    return tree;
  }

  private resolve(overlay: Overlay): SiteConfig {
    const text = stringify(this.tree(overlay));
    try {
      return parseYaml(text, 'settings', siteSchema(this.path));
    } catch (error) {
      // The line numbers are those of a text that nobody has seen.
      throw new InputError(messageOf(error).replace(/^settings, line \d+: /gm, ''));
    }
  }
}

function parseOverlay(stored: string): Overlay {
  const { v, overlay }: { v: number; overlay: Overlay } = JSON.parse(stored);
  if (v === SETTINGS_VERSION) return overlay;
  throw new InputError(`the settings made from afar have format ${v}; install a newer groundwatch`);
}

function setLeaf(tree: Tree, [name, ...rest]: readonly string[], value: unknown): void {
  const key = [...tree.keys()].find((known) => fold(known) === fold(name)) ?? name;
  const child = tree.get(key);
  const branch: Tree = child instanceof Map ? child : new Map();
  if (rest.length > 0) setLeaf(branch, rest, value);
  tree.set(key, rest.length > 0 ? branch : value);
}

function leavesOf(value: unknown, path: readonly string[]): [key: string, value: unknown][] {
  if (!(value instanceof Map)) return value === null ? [] : [[path.join('.'), value]];
  return [...value].flatMap(([key, child]) => leavesOf(child, [...path, key]));
}
