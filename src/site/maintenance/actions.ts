import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatGpsTime } from '../../gnss/time.js';
import type { Action, Report } from '../../link/commands.js';
import type { Context } from './context.js';
import type { Awaiting, Entry } from './ledger.js';
import { checkRelease } from './release-guard.js';
import type { SlotContents, Slots } from './slots.js';
import { fetchRelease, kilobytes } from './update.js';

const REBOOT_WAIT_MS: number = 300_000;
/** A new version or configuration must run for this share of its trial, in case it crashes soon after starting. */
const STEADY_SHARE: number = 1 / 20;

export type Outcome = Pick<Report, 'state' | 'message' | 'output'>;

/** One command at work. */
export interface Job {
  readonly entry: Entry;
  /** Aborted when the site stops. */
  readonly signal: AbortSignal;
  progress(message: string): void;
  /** Notes on disk where the next run is to go on, and tells the operator. */
  note(awaiting: Awaiting, message: string): Promise<void>;
}

const done = (message: string, lines?: string[]): Outcome => ({ state: 'done', message, output: lines?.join('\n') });

/** Whether an action only reads, so that it may run beside another, and on a full disk. */
export function onlyReads({ kind }: Action): boolean {
  return kind === 'logs' || kind === 'config-get';
}

/** Carries a command out. Gives no outcome when the next run of the site will tell it. Throws why it failed. */
export async function perform(job: Job, context: Context): Promise<Outcome | undefined> {
  const { action } = job.entry.command;
  const { site, settings, machine } = context;
  switch (action.kind) {
    case 'logs': {
      const lines = [...(context.slots?.crashLog() ?? []), ...context.log.recent(action.lines)];
      return done('its last log lines', lines.slice(-action.lines));
    }
    case 'config-get':
      return done('its settings', settings.describe());
    case 'reset':
      await site.resetReceiver(action.start);
      return done(`the receiver was told to make a ${action.start} start`);
    case 'resend': {
      const epochs = await site.resend(action.fromGpsMs, action.toGpsMs);
      const range = `${formatGpsTime(action.fromGpsMs)} to ${formatGpsTime(action.toGpsMs)} GPS time`;
      if (epochs === 0) throw new Error(`the site holds nothing from ${range}`);
      return done(`sending ${epochs} epochs again, from ${range}`);
    }
    case 'restart':
      launcherOf(context);
      await job.note({ what: 'restart' }, 'restarting');
      machine.restart();
      return undefined;
    case 'reboot':
      if (!machine.reboot) throw new Error('this site may not reboot its machine; install it with install-site.sh');
      await job.note({ what: 'reboot', bootId: machine.bootId }, 'rebooting');
      machine.reboot();
      await sleep(REBOOT_WAIT_MS, undefined, { signal: job.signal });
      throw new Error('the machine did not reboot; is groundwatch-reboot.path enabled?');
    case 'config-set':
      return beginTrial(job, context, { settings: settings.changed(action.changes, job.entry.key) }, 'the settings');
    case 'update':
      return update(job, context, action);
  }
}

function launcherOf({ slots }: Context): Slots {
  if (slots) return slots;
  throw new Error('nothing would start the site again: run it with launch-site.sh, as install-site.sh arranges');
}

async function update(job: Job, context: Context, action: Action & { kind: 'update' }): Promise<undefined> {
  const slots = launcherOf(context);
  const release = job.entry.command.id;
  await job.note({ what: 'download' }, `fetching version ${action.version}`);
  const bytes = await fetchRelease(action.manifest, {
    client: context.site.client,
    network: context.settings.config.network,
    running: context.software.folder,
    downloadFolder: join(slots.folder, 'download'),
    releaseFolder: slots.releaseFolder(release),
    signal: job.signal,
    onProgress: job.progress,
  });
  return beginTrial(job, context, { release }, `version ${action.version} (a download of ${kilobytes(bytes)})`);
}

async function beginTrial(
  job: Job,
  context: Context,
  changes: Partial<SlotContents>,
  what: string,
): Promise<undefined> {
  const slots = launcherOf(context);
  const { site, settings } = context;
  // A site whose receiver is dead already must still take the change that mends it.
  const needsEpochs = site.health().state !== 'fault';
  await job.note({ what: 'trial', needsEpochs }, `restarting to try ${what}`);
  // A failed trial goes back to the running version, and the launcher does not check it on that way.
  if (slots.contents().release) await checkRelease(slots, context.log);
  slots.stage(
    job.entry.command.id,
    { settings: settings.stored, ...changes },
    settings.config.maintenance.trialSeconds,
  );
  context.machine.restart();
  return undefined;
}

/** Confirms the running trial once it works as well as what it replaces. The launcher ends one that never does. */
export async function passTrial(
  context: Context,
  slots: Slots,
  needsEpochs: boolean,
  signal: AbortSignal,
): Promise<void> {
  const { site, log } = context;
  const steady = sleep(1000 * slots.trialS * STEADY_SHARE, undefined, { signal }).catch(() => undefined);
  log.info('on trial: waiting for the hub to answer');
  await site.reachedHub;
  if (needsEpochs) {
    log.info('on trial: waiting for the hub to decode an epoch');
    await site.deliveredEpoch;
  }
  await steady;
  signal.throwIfAborted();
  slots.confirm();
}

/** Goes on with a command that an earlier run of the site left unfinished. */
export async function resume(job: Job, context: Context): Promise<Outcome | undefined> {
  const { awaiting, command } = job.entry;
  const { slots, software, machine } = context;
  switch (awaiting?.what) {
    case 'download':
      return perform(job, context);
    case 'restart':
      return done('restarted');
    case 'reboot':
      if (awaiting.bootId === machine.bootId) throw new Error('the site started again, but the machine did not reboot');
      return done('rebooted');
    case 'trial': {
      if (slots?.id === command.id) {
        return done(command.action.kind === 'update' ? `now runs version ${software.version}` : 'the settings hold');
      }
      const [reason, ...lines] = (slots?.rollbackReason ?? 'its trial was cut short').split('\n');
      const back = command.action.kind === 'update' ? `version ${software.version}` : 'the earlier settings';
      return { state: 'rolled-back', message: `back on ${back}, since ${reason}`, output: lines.join('\n') };
    }
    default:
      throw new Error('the site stopped while it ran, and it is not run twice');
  }
}
