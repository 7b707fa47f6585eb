import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { check, goodAndBrokenUpdate, inTheField } from '../support/field.js';
import { needs } from '../support/needs.js';

needs(
  test,
  'socat',
  'systemctl',
  'mosquitto',
)(
  'on Mosquitto the same updates; then good settings hold, and ones that cannot reach the hub roll back',
  inTheField('mosquitto', async (field) => {
    field.site = field.startSite();
    await field.flowing(field.version);
    await goodAndBrokenUpdate(field);

    check(await field.ctl('config', 'set', 'ROVR', 'maintenance.trialSeconds=5'), 0, /done: the settings hold/);
    const why = /rolled-back: back on the earlier settings, since it did not reach the hub and prove itself within 5 s/;
    const { stdout } = check(await field.ctl('config', 'set', 'ROVR', 'broker.password=mistyped-secret'), 1, why);
    assert.not.match(stdout + field.site.output.stderr, 'mistyped-secret');
    check(await field.ctl('restart', 'ROVR'), 0, /done: restarted/);
    check(await field.ctl('config', 'get', 'ROVR'), 0, /password=\(hidden\)\n[\s\S]*trialSeconds=5 {2}# set from afar/);
    const { sites, commands } = JSON.parse((await field.ctl('status', '--json')).stdout);
    assert.equal([sites.map(({ station, version }) => [station, version]), commands], [[['ROVR', '9.0.0']], []]);
  }),
);

test.run();
