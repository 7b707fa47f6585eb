// One small network for the scenarios: whatever else goes wrong, its step of 100 mm must be raised within a minute.
import * as assert from 'uvu/assert';
import { addSeconds, formatGpsTime } from '../../src/gnss/time.ts';
import { encodeRecord } from '../../src/link/records.ts';
import { step } from '../../src/sim/motion.ts';
import { until } from '../support/cli.ts';
import { simulate, writeNetwork } from './rig.ts';

export const STEP_RULE = { name: 'step', displacement: { horizontalMm: 30 } };
/** The index of the first epoch after HKLT's step. */
export const STEP_AT = 50;

export const { simulated, epochs, ids } = simulate({
  durationS: 1800,
  motion: { HKLT: step(30 * STEP_AT, [0.1, 0, 0]) },
});
export const lastMs = epochs.at(-1).gpsMs;

export const without = (...absent) => ids.filter((id) => !absent.includes(id));

export const writeScenario = ({ hub = {}, ...rest } = {}, folder = undefined) =>
  writeNetwork(simulated, { alarms: [STEP_RULE], ...rest, hub: { deadlineSeconds: 1, ...hub } }, folder);

/** An epoch's record, with another time tag. */
export const misdated = (epoch, byS) =>
  encodeRecord({ kind: 'epoch', epoch: { ...epoch, time: addSeconds(epoch.time, byS) } });

/** The step is raised live, within a minute of data, and no other alarm has been told. */
export async function assertStepRaised({ heard }) {
  await until('the alarm', () => heard.on('alarm/HKLT/step').length > 0);
  const alarms = heard.on('alarm');
  assert.equal(
    alarms.map(({ station, state, live }) => [station, state, live]),
    [['HKLT', 'raised', true]],
  );
  assert.ok(alarms[0].gpsTime <= formatGpsTime(epochs[STEP_AT].gpsMs + 60_000), alarms[0].gpsTime);
}
