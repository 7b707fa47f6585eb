/** Checks of the machine, which only read. `root` is where /proc and /etc are found. */
import {
  accessSync,
  constants,
  existsSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { machineProblems } from '../health.js';
import { attempt, MachineSensors } from '../machine.js';
import { about, type Finding } from './finding.js';

const SERIAL_NAME: RegExp = /^(ttyACM|ttyUSB|ttyAMA|serial)\d+$/;

function textAt(...path: string[]): string {
  return attempt(() => readFileSync(join(...path), 'latin1')) ?? '';
}

function mayUse(path: string): boolean {
  return attempt(() => accessSync(path, constants.R_OK | constants.W_OK) ?? true) ?? false;
}

export function checkFolder(dataDir: string, root: string): Finding[] {
  const { ok, fault } = about('data folder');
  let nearest = join(dataDir, 'spool');
  while (!existsSync(nearest)) nearest = dirname(nearest);
  if (!statSync(nearest).isDirectory()) return [fault(`${nearest} is a file; choose another dataDir`)];
  if (!mayUse(nearest)) return [fault(`this user cannot write to ${nearest}; change its owner, or dataDir`)];
  const machine = new MachineSensors(nearest, join(root, 'sys')).read();
  const battery = machine.batteryV === undefined ? [] : [about('battery').ok(`${machine.batteryV} V`)];
  return [
    ok(`${dataDir}, ${machine.diskFreeMb} MB free`),
    ...battery,
    ...machineProblems(machine).map(about('machine').warning),
  ];
}

export function checkPort(port: string, root: string): Finding[] {
  const { ok, fault } = about('port');
  const status = attempt(() => statSync(port));
  if (!status) {
    const others = attempt(() => readdirSync(join(root, 'dev')))?.filter((name) => SERIAL_NAME.test(name)) ?? [];
    const hint =
      others.length > 0 ? `this machine has /dev/${others.join(', /dev/')}` : 'check the cable and the UART set-up';
    return [fault(`${port} does not exist; ${hint}`)];
  }
  if (!status.isCharacterDevice()) return [fault(`${port} is not a serial port; check receiver.port`)];
  const device = realpathSync(port);
  const findings = [ok(device === port ? port : `${port}, which is ${device}`)];
  if (basename(device) === 'ttyS0' && textAt(root, 'proc/device-tree/model').includes('Raspberry')) {
    findings.push(
      about('port').warning('it is the mini UART, which loses bytes; add dtoverlay=disable-bt to config.txt'),
    );
  }
  const group = textAt(root, 'etc/group').match(new RegExp(`^([^:\\n]+):[^:]*:${status.gid}:`, 'm'))?.[1] ?? status.gid;
  const access = about('permissions');
  findings.push(
    mayUse(port) ? access.ok('this user may use the port') : access.fault(`add this user to the group ${group}`),
  );
  return [...findings, ...checkRivals(device, root)];
}

/** The names of running programs, and of those among them that have a device open, as far as this user can see. */
function programs(device: string, root: string): { running: string[]; holding: string[] } {
  const proc = join(root, 'proc');
  const ids = attempt(() => readdirSync(proc))?.filter((name) => /^\d+$/.test(name)) ?? [];
  const holds = (id: string): boolean | undefined =>
    attempt(() => readdirSync(join(proc, id, 'fd')))?.some(
      (fd) => attempt(() => readlinkSync(join(proc, id, 'fd', fd))) === device,
    );
  const nameOf = (id: string): string => textAt(proc, id, 'comm').trim();
  return { running: ids.map(nameOf), holding: ids.filter(holds).map(nameOf) };
}

function checkRivals(device: string, root: string): Finding[] {
  const { running, holding } = programs(device, root);
  const consoles = [...textAt(root, 'proc/cmdline').matchAll(/\bconsole=([^\s,]+)/g)];
  const isConsole =
    holding.some((name) => name.endsWith('getty')) ||
    consoles.some(([, name]) => attempt(() => realpathSync(join(root, 'dev', name))) === device);
  const [console, gpsd] = [about('console'), about('gpsd')];
  const findings = [
    isConsole
      ? console.fault('a login console is on the port; in raspi-config turn the serial shell off, and the port on')
      : console.ok('none on the port'),
  ];
  const mend = 'sudo systemctl mask --now gpsd.socket gpsd';
  if (holding.includes('gpsd')) findings.push(gpsd.fault(`it has the port open; ${mend}`));
  else if (running.includes('gpsd') || /^USBAUTO=["']?true/m.test(textAt(root, 'etc/default/gpsd'))) {
    findings.push(gpsd.warning(`it is installed, and may take the receiver and change its settings; ${mend}`));
  } else findings.push(gpsd.ok('not running'));
  if (holding.includes('ModemManager')) {
    findings.push(about('port').fault('ModemManager has it open; install the udev rules in hardware/'));
  }
  return findings;
}
