import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { step } from '../../../src/sim/motion.ts';
import { freePort, startCli, until } from '../../support/cli.ts';
import { connectSites, simulate, writeNetwork } from '../rig.ts';
import { withServices } from './services.ts';

test('steps reach every route from a real hub, in order and at least once though the hub is killed', () =>
  withServices(async (services) => {
    const motion = { HKLT: step(900, [0.1, 0, 0]), HKKT: step(1350, [0, 0.1, 0]) };
    const { simulated, epochs } = simulate({ motion });
    const names = Object.keys(services.routes);
    const [mqtt, http] = [await freePort(), await freePort()];
    const hub = {
      mqtt: { listen: mqtt },
      http: { listen: http },
      notify: { routes: services.routes },
      heartbeat: `${services.url}/beat`,
    };
    const path = writeNetwork(simulated, { alarms: [{ name: 'step', displacement: { horizontalMm: 40 } }], hub });
    const get = async (route) => (await fetch(`http://127.0.0.1:${http}/api/${route}`)).json();
    const toldOf = (name) => services.got(name).flatMap(({ read }) => read.match(/HK\w\w(?=: step raised)/g) ?? []);

    const first = startCli(['hub', path]);
    await until('the hub', () => /hub of/.test(first.output.stderr));
    const sites = await connectSites(`mqtt://127.0.0.1:${mqtt}`);
    sites.send(epochs.slice(0, 42));
    await until('the first step', () => names.every((name) => toldOf(name).length > 0));
    assert.match(services.got('slack')[0].read, `http://127.0.0.1:${http}/#station=HKLT`);
    await until('a heartbeat', () => services.got('beat').length > 0);

    for (const name of names) services.answers[name] = name === 'email' ? [451] : [503, ''];
    sites.send(epochs.slice(42));
    await until(
      'the failures',
      async () => (await get('status')).problems.filter((text) => /fails/.test(text)).length === 7,
    );
    await first.stop('SIGKILL');
    sites.client.end(true);
    for (const name of names) delete services.answers[name];
    const second = startCli(['hub', path]);
    await until('the second step', () => names.every((name) => toldOf(name).includes('HKKT')));
    assert.is((await second.stop()).code, 0);
    for (const name of names) assert.equal([...new Set(toldOf(name))], ['HKLT', 'HKKT'], name);
  }));

test.run();
