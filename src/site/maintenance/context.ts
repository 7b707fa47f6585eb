import type { MqttClient } from 'mqtt';
import type { GpsMs } from '../../gnss/time.js';
import type { ResetKind } from '../../link/commands.js';
import type { Health } from '../../link/health.js';
import type { Log } from '../log.js';
import type { Notices } from '../notices.js';
import type { Secrets } from './secrets.js';
import type { Settings } from './settings.js';
import type { Slots } from './slots.js';
import type { Clocks } from './time-bounds.js';

/** What maintenance needs of the running site. */
export interface MaintainedSite extends Clocks {
  readonly client: MqttClient;
  health(): Health;
  /** Settled once a hub has answered, and once one has decoded an epoch of this run. */
  readonly reachedHub: Promise<void>;
  readonly deliveredEpoch: Promise<void>;
  resetReceiver(start: ResetKind): Promise<void>;
  /** Returns the number of epochs that will be sent again. */
  resend(fromGpsMs: GpsMs, toGpsMs: GpsMs): Promise<number>;
}

export interface Machine {
  /** Differs after each boot. */
  readonly bootId: string;
  /** Asks for a reboot, and returns at once. Undefined where the site may not. */
  readonly reboot: (() => void) | undefined;
  /** Stops the site cleanly, for the launcher to start it again. */
  restart(): void;
}

export interface Context {
  readonly site: MaintainedSite;
  readonly machine: Machine;
  readonly settings: Settings;
  /** Undefined when no launcher runs the site. */
  readonly slots: Slots | undefined;
  /** The package that is running, and its version. */
  readonly software: { readonly folder: string; readonly version: string };
  readonly secrets: Secrets;
  readonly log: Log;
  readonly notices: Notices;
}
