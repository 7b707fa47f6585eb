import { existsSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { formatGpsTime } from '../../src/gnss/time.js';
import { nowGpsMs } from '../../src/link/operator/session.js';
import { until } from '../support/cli.js';
import { check, goodAndBrokenUpdate, inTheField } from '../support/field.js';
import { needs } from '../support/needs.js';

needs(
  test,
  'socat',
  'systemctl',
)(
  'on the embedded broker a command outwaits the site and a restart of the hub; a good update holds, a broken one rolls back',
  inTheField('embedded', async (field) => {
    await field.listening();
    const left = check(await field.ctl('config', 'get', 'ROVR', '--wait', '0'), 0, /waiting/);
    assert.match(left.stderr, 'ROVR has never reported');
    await field.hub.stop();
    field.hub = field.startHub();
    field.site = field.startSite();
    await field.flowing(field.version);
    check(await field.ctl('wait'), 0, /done: its settings\n[\s\S]*broker.password=\(hidden\)/);

    await goodAndBrokenUpdate(field);

    const range = [nowGpsMs() - 3_600_000, nowGpsMs()].map(formatGpsTime);
    check(await field.ctl('resend', 'rovr', ...range), 0, /done: sending [1-9]\d* epochs again/);
    await field.ctl('reboot', 'ROVR', '--wait', '0');
    await until('the request to reboot', () => existsSync(field.at('reboot')));
    check(await field.ctl('logs', 'ROVR'), 0, /groundwatch 9.0.0, site ROVR[\s\S]*rebooting/);
    check(await field.ctl('status'), 0, /^SITE +STATE.*\nROVR +(ok|degraded) .* 9\.0\.0[\s\S]*reboot \w+: running/);
    assert.not.match(field.site.output.stderr + field.hub.output.stderr, field.password);
  }),
);

test.run();
