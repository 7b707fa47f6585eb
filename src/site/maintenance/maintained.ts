import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import type { SiteConfig } from '../../config/site.js';
import { OWN_PACKAGE } from '../../link/release-parts.js';
import { Log } from '../log.js';
import { Notices } from '../notices.js';
import type { Site } from '../site.js';
import type { Machine } from './context.js';
import { Maintenance } from './maintenance.js';
import { Secrets } from './secrets.js';
import { Settings } from './settings.js';
import { RESTART_EXIT_CODE, Slots } from './slots.js';

const BOOT_ID: string = '/proc/sys/kernel/random/boot_id';

export interface Maintained {
  /** site.yaml, with what has been set from afar. */
  config: SiteConfig;
  /** It hides the site's secrets. */
  log: Log;
  notices: Notices;
  /** Has the site hear commands, until the function that it returns is called. */
  attach(site: Site): () => void;
}

export function loadMaintained(path: string, version: string): Maintained {
  const slots = Slots.of(process.env);
  const notices = new Notices();
  const settings = Settings.load(path, slots, notices);
  const secrets = new Secrets();
  secrets.add(settings.config.broker.password);
  const log = new Log((line) => process.stderr.write(secrets.hide(line)));
  const attach = (site: Site): (() => void) => {
    const machine = thisMachine(process.env, () => site.stop(RESTART_EXIT_CODE, 'it restarts at a command'));
    const software = { folder: OWN_PACKAGE, version };
    const maintenance = new Maintenance({ site, machine, settings, slots, software, secrets, log, notices });
    site.isLinkNeeded = (): boolean => maintenance.needsLink;
    maintenance.start();
    return (): void => maintenance.stop();
  };
  return { config: settings.config, log, notices, attach };
}

/**
 * The site has no right to reboot. It creates a file, for which systemd/groundwatch-reboot.path watches. The file
 * lies in memory, so it is gone after the boot and cannot cause another.
 */
function thisMachine(environment: NodeJS.ProcessEnv, restart: () => void): Machine {
  const request = environment.GROUNDWATCH_REBOOT_FILE;
  return {
    bootId: existsSync(BOOT_ID) ? readFileSync(BOOT_ID, 'utf8').trim() : '',
    reboot: request ? (): void => writeFileSync(request, '') : undefined,
    restart,
  };
}
