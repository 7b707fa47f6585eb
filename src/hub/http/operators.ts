// Operators' actions, as people see them: in words, and as the mutes that they leave in force.
import { gpsToUnixMs, MS_PER_MINUTE } from '../../gnss/time.js';
import type { OperatorAction } from '../store/actions.js';

export type Mute = Extract<OperatorAction, { kind: 'mute' }>;

/** The mute of each station that has one at `unixMs`. The latest action that covers a station decides. */
export function mutesIn(
  actions: readonly OperatorAction[],
  stations: readonly string[],
  unixMs: number,
): Map<string, Mute> {
  const mutes = new Map<string, Mute>();
  for (const action of actions) {
    if (action.kind !== 'mute' && action.kind !== 'unmute') continue;
    for (const id of action.station === undefined ? stations : [action.station]) {
      if (action.kind === 'mute' && action.untilUnixMs > unixMs) mutes.set(id, action);
      else mutes.delete(id);
    }
  }
  return mutes;
}

function deedOf(action: OperatorAction, timeText: (unixMs: number) => string): string {
  const whom = action.station ?? 'all stations';
  switch (action.kind) {
    case 'acknowledge':
      return `acknowledged ${action.rule} at ${whom}`;
    case 'zero': {
      const length = action.durationMs ? `, over ${action.durationMs / MS_PER_MINUTE} min` : '';
      return `set a new zero for ${whom} from ${timeText(gpsToUnixMs(action.fromMs))}${length}`;
    }
    case 'event': {
      const offset = action.offsetEnuM.map((valueM) => (1000 * valueM).toFixed(1)).join(' / ');
      return `recorded an event of ${offset} mm east / north / up at ${whom}, at ${timeText(gpsToUnixMs(action.atMs))}`;
    }
    case 'mute':
      return `muted ${whom} until ${timeText(action.untilUnixMs)}`;
    case 'unmute':
      return `ended the mute of ${whom}`;
  }
}

/** Such as `Anna muted TOE1 until 2025-03-01 18:00:00 +01:00: new antenna`. */
export function actionText(action: OperatorAction, timeText: (unixMs: number) => string): string {
  return `${action.by} ${deedOf(action, timeText)}${action.comment ? `: ${action.comment}` : ''}`;
}
