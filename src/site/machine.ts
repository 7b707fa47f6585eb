import { readdirSync, readFileSync, statfsSync } from 'node:fs';
import { join } from 'node:path';

/** The kernel shows a dip in the supply for two seconds. Health shows it for long enough to be seen. */
const DIP_SHOWN_MS: number = 600_000;

/** What cannot be measured on this machine is undefined. */
export interface MachineState {
  diskFreeMb?: number;
  temperatureC?: number;
  underVoltage?: boolean;
  underVoltageCount?: number;
  batteryV?: number;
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

/** The folders of the devices of a class in which a file has a matching text. */
function devicesOf(sysFolder: string, className: string, file: string, pattern: RegExp): string[] {
  const folder = join(sysFolder, 'class', className);
  const devices = attempt(() => readdirSync(folder).sort())?.map((name) => join(folder, name)) ?? [];
  return devices.filter((device) =>
    pattern.test(attempt(() => readFileSync(join(device, file), 'latin1').trim()) ?? ''),
  );
}

/** From a current monitor of the INA family, whose `in1` is the bus in mV; or else from a battery's driver, in µV. */
function batteryVolts(sysFolder: string): number | undefined {
  const [volts] = [
    ...devicesOf(sysFolder, 'hwmon', 'name', /^ina\d+$/).map(
      (device) => (numberIn(join(device, 'in1_input')) ?? -1) / 1e3,
    ),
    ...devicesOf(sysFolder, 'power_supply', 'type', /^(Battery|UPS)$/).map(
      (device) => (numberIn(join(device, 'voltage_now')) ?? -1) / 1e6,
    ),
  ].filter((each) => each >= 0);
  return volts === undefined ? undefined : Math.round(volts * 100) / 100;
}

/** The disk, the temperature and the power of the computer that a site runs on. Times are monotonic. */
export class MachineSensors {
  /** As of the last `read` and `watchSupply`. */
  state: MachineState = {};
  /** A Raspberry Pi's firmware reports low voltage in this file. */
  private alarmPath: string | undefined;
  private dips: number = 0;
  private wasLow: boolean = false;
  private lowAtMs: number = -Infinity;

  constructor(
    private readonly dataDir: string,
    private readonly sysFolder: string = '/sys',
    /** A site that reports seldom shows a dip for that much longer. */
    private readonly reportPeriodMs: number = 0,
  ) {}

  /** Sensors are looked for each time, since their drivers may load after the site starts. */
  read(nowMs: number = performance.now()): MachineState {
    const { sysFolder } = this;
    const disk = attempt(() => statfsSync(this.dataDir));
    const milliC = numberIn(join(sysFolder, 'class/thermal/thermal_zone0/temp'));
    const [supply] = devicesOf(sysFolder, 'hwmon', 'name', /^rpi_volt$/);
    this.alarmPath = supply && join(supply, 'in0_lcrit_alarm');
    this.state = {
      diskFreeMb: disk && Math.floor((disk.bavail * disk.bsize) / 1e6),
      temperatureC: milliC === undefined ? undefined : Math.round(milliC / 1000),
      batteryV: batteryVolts(sysFolder),
    };
    this.watchSupply(nowMs);
    return this.state;
  }

  /** Call every second, so that no dip is missed. */
  watchSupply(nowMs: number): void {
    if (!this.alarmPath) return;
    const isLow = numberIn(this.alarmPath) === 1;
    if (isLow) this.lowAtMs = nowMs;
    if (isLow && !this.wasLow) this.dips++;
    this.wasLow = isLow;
    this.state.underVoltage = nowMs - this.lowAtMs < DIP_SHOWN_MS + this.reportPeriodMs;
    this.state.underVoltageCount = this.dips;
  }
}
