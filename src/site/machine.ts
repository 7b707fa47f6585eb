import { readdirSync, readFileSync, statfsSync } from 'node:fs';
import { join } from 'node:path';

/** What cannot be measured on this machine is undefined. */
export interface MachineState {
  diskFreeMb?: number;
  temperatureC?: number;
  underVoltage?: boolean;
}

/** Undefined where the reading throws. */
export function attempt<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function numberIn(path: string): number | undefined {
  const value = attempt(() => Number.parseInt(readFileSync(path, 'latin1'), 10));
  return Number.isFinite(value) ? value : undefined;
}

/** A Raspberry Pi's firmware reports low voltage through the `rpi_volt` sensor. */
function underVoltage(sysFolder: string): boolean | undefined {
  const sensors = join(sysFolder, 'class/hwmon');
  const isVoltage = (name: string): boolean =>
    attempt(() => readFileSync(join(sensors, name, 'name'), 'latin1').trim()) === 'rpi_volt';
  const sensor = attempt(() => readdirSync(sensors))?.find(isVoltage);
  const alarm = sensor === undefined ? undefined : numberIn(join(sensors, sensor, 'in0_lcrit_alarm'));
  return alarm === undefined ? undefined : alarm !== 0;
}

export function readMachine(dataDir: string, sysFolder = '/sys'): MachineState {
  const disk = attempt(() => statfsSync(dataDir));
  const milliC = numberIn(join(sysFolder, 'class/thermal/thermal_zone0/temp'));
  return {
    diskFreeMb: disk && Math.floor((disk.bavail * disk.bsize) / 1e6),
    temperatureC: milliC === undefined ? undefined : Math.round(milliC / 1000),
    underVoltage: underVoltage(sysFolder),
  };
}
