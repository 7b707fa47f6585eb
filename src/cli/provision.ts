import type { Command } from 'commander';
import { type ProvisionOptions, provision } from '../link/provision/provision.js';

export function define(command: Command): void {
  command
    .argument('<network.yaml>', 'the stations and the hub')
    .argument('[stations...]', 'default: every station that needs a site')
    .option('--broker <url>', 'how sites reach the broker (required the first time)')
    .option('--ca <file>', "the authority that signed the broker's certificate; default: make both here")
    .option('--out <folder>', 'where to write; default: "secrets" beside network.yaml')
    .option('--port <device>', "the receiver's serial port; default: /dev/gnss, a u-blox on USB")
    .option('--operator <name>', 'an account and a signing key for `ctl`')
    .option('--viewer <name>', 'an account that can only read')
    .option('--renew', 'replace the passwords of those named; the old ones stop working')
    .option('--revoke', 'remove the accounts of those named')
    .action((path: string, stations: string[], options: ProvisionOptions): void => {
      const { written, messages } = provision(path, stations, options);
      for (const file of written) process.stdout.write(`${file}\n`);
      for (const message of messages) process.stderr.write(`${message}\n`);
    });
}
