import { encodeRecord } from '../../../src/link/records.ts';
import { until } from '../../../test/support/cli.ts';

const AHEAD = 40;

/** Sends epochs as live data, as fast as the hub solves them. Returns the records of those that `isHeld` keeps back. */
export async function sendPaced(hub, epochs, isHeld) {
  const held = [];
  const solved = () => hub.metric('epochs_solved_total.*pass="live"');
  // On a starved machine the hub may close an idle connection just as it is used again.
  let sent = await solved().catch(solved);
  for (const epoch of epochs) {
    const ids = [...epoch.stations.keys()];
    for (const id of ids.filter((each) => isHeld(each, epoch.gpsMs)))
      held.push(new Uint8Array(encodeRecord({ kind: 'epoch', epoch: epoch.stations.get(id) })));
    hub.sites.send([epoch], { only: ids.filter((id) => !isHeld(id, epoch.gpsMs)) });
    // Asking costs the hub more, the more stations it has.
    const everyMs = Math.max(50, 5 * ids.length);
    if (++sent % AHEAD === 0)
      await until('the hub', async () => (await solved()) >= sent - AHEAD / 2, 600_000, everyMs);
  }
  await until('the hub', async () => (await solved()) >= sent, 600_000);
  return held;
}
