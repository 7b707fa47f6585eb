// What `--help` shows beside each command's own arguments and options.
import type { Command } from 'commander';

/** By command, the arguments of a typical use. A test parses each. */
export const EXAMPLES: Readonly<Record<string, string>> = {
  demo: '--seconds 60',
  init: 'recordings/ --fiducials RIDG,VALE,EAST',
  inspect: 'recordings/TOE1.ubx',
  survey: 'network.yaml --all',
  process: 'network.yaml --out results',
  replay: 'network.yaml --out results --speed 60',
  simulate: '--out sim --hours 2 --step HKLT,3600,0.03,0,-0.02',
  hub: 'network.yaml',
  site: 'site.yaml',
  export: 'results --span hourly --out hourly.csv',
  report: 'network.yaml --last 7d --out week.html',
  notify: 'network.yaml --test',
  backup: 'network.yaml --out hub-2025-03-01.db',
  restore: 'network.yaml hub-2025-03-01.db',
  aside: 'network.yaml readmit --station RIDG --reason changed-base',
  provision: 'network.yaml --broker mqtts://hub.example.org:8883',
  ctl: 'status',
  'ctl status': '--check TOE1,HEAD',
  'ctl logs': 'TOE1 --lines 100',
  'ctl config': 'get TOE1',
  'ctl config get': 'TOE1',
  'ctl config set': 'TOE1 receiver.intervalSeconds=5',
  'ctl config unset': 'TOE1 receiver.intervalSeconds',
  'ctl reset': 'TOE1 --start cold',
  'ctl resend': 'TOE1 2025-03-01T06:00 2025-03-01T09:00',
  'ctl restart': 'all',
  'ctl reboot': 'TOE1 --expires 1h',
  'ctl update': 'TOE1 --from .',
  'ctl wait': '--wait 2h',
  'ctl cancel': '3f9a1c2e07b4',
  doctor: 'site.yaml',
};

/** Marks what is required, and adds the example, to a command that has been defined and to those below it. */
export function completeHelp(command: Command, path: string = command.name()): void {
  const required = [
    ...command.registeredArguments.filter((argument) => argument.required),
    ...command.options.filter((option) => option.mandatory),
  ];
  for (const each of required) each.description += ' (required)';
  command.addHelpText('after', `\nExample:\n  groundwatch ${path} ${EXAMPLES[path]}`);
  for (const below of command.commands) completeHelp(below, `${path} ${below.name()}`);
}
