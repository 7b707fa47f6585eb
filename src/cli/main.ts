#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { InputError, messageOf } from '../errors.js';
import { allowSlowLinks } from '../link/slow-links.js';
import { completeHelp } from './help.js';

interface CommandModule {
  /** Adds the command's arguments, options and action. */
  define(command: Command): void;
}

/** Only the command that runs is loaded, so that a site does not carry the hub in its memory. */
const COMMANDS: Readonly<Record<string, readonly [summary: string, load: () => Promise<CommandModule>]>> = {
  demo: ['run a simulated network live, with a station that starts to slide', () => import('./demo.js')],
  init: ['write a network.yaml for a set of recordings', () => import('./init.js')],
  inspect: ['summarise a UBX, RTCM 3 or RINEX file', () => import('./inspect.js')],
  survey: ["find the stations' positions from their data", () => import('./survey.js')],
  process: ['solve recorded files', () => import('./process.js')],
  replay: ['send recorded files through real sites, a broker and a hub', () => import('./replay.js')],
  simulate: ['write a seeded network with known truth', () => import('./simulate.js')],
  hub: ['run the hub: store, solve, alarm and serve', () => import('./hub.js')],
  site: ['run a site: read the receiver, spool and publish', () => import('./site.js')],
  export: ['write results or observations in other formats', () => import('./export.js')],
  report: ["write a hub's report of any period", () => import('./report.js')],
  notify: ['list who is told of alarms, or try each route', () => import('./notify.js')],
  backup: ["copy a hub's database safely while it runs", () => import('./backup.js')],
  restore: ["put a backup in place of a hub's database, or mend a damaged one", () => import('./restore.js')],
  aside: ['list, readmit or purge the records that a hub has set aside', () => import('./aside.js')],
  provision: ["write a site's configuration and credentials", () => import('./provision.js')],
  ctl: ['maintain sites over MQTT', () => import('./ctl.js')],
  doctor: ['diagnose a site', () => import('./doctor.js')],
};

async function run(argv: readonly string[]): Promise<void> {
  const manifest: { version: string; description: string } = JSON.parse(
    readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
  );
  const program = new Command('groundwatch').description(manifest.description).version(manifest.version);
  program.enablePositionalOptions().exitOverride();
  program.addHelpText('after', "\nFor a command's options and an example: groundwatch COMMAND --help");
  const wanted = argv[2] === 'help' ? argv[3] : argv[2];
  for (const [name, [summary, load]] of Object.entries(COMMANDS)) {
    const command = program.command(name).description(summary);
    if (name !== wanted) continue;
    (await load()).define(command);
    completeHelp(command);
  }
  await program.parseAsync(argv);
}

// A reader such as `head` may close the pipe early; that is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException): void => {
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});

allowSlowLinks();
try {
  await run(process.argv);
} catch (error) {
  if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : 2);
  const expected = error instanceof InputError;
  const text = expected || !(error instanceof Error) ? messageOf(error) : error.stack;
  process.stderr.write(`groundwatch: ${text}\n`, () => process.exit(expected ? 2 : 1));
}
