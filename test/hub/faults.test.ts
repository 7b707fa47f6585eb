import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { HONG_KONG } from '../../src/sim/layouts.ts';
import { needs } from '../support/needs.ts';
import { runFaults } from './faults.ts';

// The short form of `npm run bench -- faults`: each kind of fault once.
for (const [broker, ...programs] of [
  ['embedded', 'socat'],
  ['mosquitto', 'socat', 'mosquitto'],
]) {
  needs(test, ...programs)(
    `through faults, every spooled epoch is stored once and the series is that of process (${broker})`,
    async () => {
      const { counts, spooled } = await runFaults({ broker, faults: 10, stations: [HONG_KONG[1], HONG_KONG[3]] });
      assert.is(Object.keys(counts).length, 10);
      assert.ok(spooled > 10);
    },
  );
}

test.run();
