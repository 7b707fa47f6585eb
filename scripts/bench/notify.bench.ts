// How long a step takes from being raised in a real hub to reaching each route: a real SMTP server and a mock of each
// service, on loopback. `npm run bench -- notify`
import { step } from '../../src/sim/motion.js';
import { withServices } from '../../test/hub/notify/services.js';
import { simulate, withHub, writeNetwork } from '../../test/hub/rig.js';
import { until } from '../../test/support/cli.js';
import { printHead, printRow } from './accuracy/table.js';

const LONGEST_MS: number = 5000;

const { simulated, epochs } = simulate({ motion: { HKLT: step(1200, [0.1, 0, 0]) } });
const alarms = [{ name: 'step', displacement: { horizontalMm: 40 } }];

await withServices(({ routes, got }) =>
  withHub(writeNetwork(simulated, { alarms, hub: { notify: { routes } } }), async ({ hub, sites }) => {
    const { onAlarms } = hub.parts;
    let raisedMs = 0;
    hub.parts.onAlarms = (events): void => {
      raisedMs ||= performance.now();
      onAlarms?.(events);
    };
    sites?.send(epochs);
    await until('every route', () => Object.keys(routes).every((name) => got(name).length > 0));
    printHead(['route', 'ms after the alarm was raised']);
    for (const name of Object.keys(routes)) {
      const tookMs = got(name)[0].atMs - raisedMs;
      printRow([name, tookMs.toFixed(0)]);
      if (tookMs > LONGEST_MS) process.exitCode = 1;
    }
  }),
);
