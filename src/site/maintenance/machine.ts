import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import type { Machine } from './context.js';

const BOOT_ID: string = '/proc/sys/kernel/random/boot_id';

/**
 * The site has no right to reboot. It creates a file, for which systemd/groundwatch-reboot.path watches. The file
 * lies in memory, so it is gone after the boot and cannot cause another.
 */
export function thisMachine(environment: NodeJS.ProcessEnv, restart: () => void): Machine {
  const request = environment.GROUNDWATCH_REBOOT_FILE;
  return {
    bootId: existsSync(BOOT_ID) ? readFileSync(BOOT_ID, 'utf8').trim() : '',
    reboot: request ? (): void => writeFileSync(request, '') : undefined,
    restart,
  };
}
