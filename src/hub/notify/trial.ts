import { hostname } from 'node:os';
import { formatAddress, type ListenAddress } from '../../config/hub.js';
import type { NetworkConfig } from '../../config/network.js';
import type { RouteConfig } from '../../config/notify.js';
import { InputError } from '../../errors.js';
import { openChannel } from './channels/open.js';
import { Notices } from './notice.js';
import { tryDelivery, USUAL_PACE } from './route.js';

/** The dashboard's address for a reader elsewhere, as far as the hub can guess it. */
export function dashboardUrl({ host, port }: ListenAddress): string {
  return `http://${formatAddress({ host: ['0.0.0.0', '::'].includes(host) ? hostname() : host, port })}`;
}

/** Sends one test, past the route's queue, so that a hub may be running. Gives what went wrong, if anything did. */
export async function tryRoute(config: NetworkConfig, route: RouteConfig): Promise<string | undefined> {
  const notices = new Notices(config);
  notices.dashboardUrl = config.hub.url ?? dashboardUrl(config.hub.http.listen);
  const message = `This is a test of the route ${route.name}. No alarm is raised by it.`;
  const notice = notices.other(
    { kind: 'test', state: 'noted', level: 'info', station: '', rule: 'test', message },
    'test',
  );
  try {
    const channel = openChannel(route);
    const error = await tryDelivery((signal) => channel.deliver([notice], signal), USUAL_PACE.timeoutMs);
    return error?.message ?? channel.caveat;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}
