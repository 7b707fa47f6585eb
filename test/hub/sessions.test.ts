// Precise orbits, sessions and the final series, from a hub's files to its plots.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { formatGpsTime, MS_PER_HOUR } from '../../src/gnss/time.ts';
import { step } from '../../src/sim/motion.ts';
import { scratch } from '../support/cli.ts';
import { sp3Text, trueOrbits } from '../support/sp3.ts';
import { withHubProcess } from './field.ts';
import { simulate, writeNetwork } from './rig.ts';

test('a hub with only an SP3 file solves, and serves and plots the final series and a fiducial', () => {
  const { simulated, epochs } = simulate({
    durationS: 3720,
    intervalS: 60,
    motion: { HKLT: step(1200, [0.1, 0, 0]) },
  });
  const folder = scratch();
  writeFileSync(join(folder, 'orbits.sp3'), sp3Text(trueOrbits('G'), simulated.startMs - 3 * MS_PER_HOUR, 8));
  const range = `from=${formatGpsTime(simulated.startMs)}&to=${formatGpsTime(epochs.at(-1).gpsMs)}`;
  return withHubProcess(writeNetwork(simulated, { navigation: ['orbits.sp3'] }, folder), async (hub) => {
    hub.sites.send(epochs.map((epoch) => ({ ...epoch, ephemerides: [] })));
    await hub.settled(epochs.at(-1).gpsMs);
    const live = await hub.series('HKLT');
    assert.is(live.at(-1).status, 'fixed');
    assert.ok(Math.abs(live.at(-1).eastM - 0.1) < 0.02, String(live.at(-1).eastM));

    const { rows } = await hub.get(`/api/stations/HKLT/final?${range}`);
    assert.equal(
      rows.map(({ gpsTime, status }) => [gpsTime, status]),
      epochs.slice(0, 30).map(({ gpsMs }) => [formatGpsTime(gpsMs), 'fixed']),
    );
    for (const [at, { eastM }] of rows.entries()) assert.ok(Math.abs(eastM - (at < 20 ? 0 : 0.1)) < 0.02, `${at}`);

    const plot = (station, choice = '') => hub.get(`/plot/displacement/${station}?${range}${choice}`);
    const [east] = (await plot('HKLT', '&final')).axes;
    assert.is(east.fixed.length, rows.length);
    assert.ok(Math.abs(east.fixed[20] - east.fixed[19] - 1000 * (rows[20].eastM - rows[19].eastM)) < 0.3);
    const [hour] = (await hub.get(`/api/stations/HKFN/hourly?${range}`)).rows;
    assert.ok(hour.status === 'fixed' && Math.hypot(hour.eastM, hour.northM) < 0.02, JSON.stringify(hour));
    const { resolution, axes } = await plot('HKFN');
    assert.equal([resolution, axes[0].fixed.length], ['hourly', 1]);
    assert.ok(Math.abs(axes[0].fixed[0] - 1000 * hour.eastM) < 0.2, JSON.stringify([axes[0], hour]));
  });
});

test.run();
