import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { InputError } from '../errors.js';
import { type Action, RESET_KINDS, type ResetKind } from '../link/commands.js';
import { packRelease, type Release } from '../link/release.js';
import { OWN_PACKAGE } from '../link/release-parts.js';
import { durationMs, lineCount, settingChanges, stationsOf, timeRange } from './ctl/arguments.js';
import { BrokerError, Desk, nowGpsMs, type Ticket } from './ctl/desk.js';
import { follow, lineOf, stateOf } from './ctl/follow.js';
import { loadOperator, USUAL_PLACE } from './ctl/operator.js';
import { statusJson, statusText } from './ctl/status.js';

interface Options {
  as?: string;
  expires: string;
  wait: string;
}

const say = (text: string): void => void process.stderr.write(`${text}\n`);
const print = (text: string): void => void process.stdout.write(`${text}\n`);
const operatorOption = (): Option => new Option('--as <file>', `the operator's file; default: ${USUAL_PLACE}`);
const waitOption = (): Option =>
  new Option('--wait <time>', 'how long to follow it here; 0 only leaves it').default('30m');

export function define(ctl: Command): void {
  ctl.addOption(operatorOption().env('GROUNDWATCH_OPERATOR'));
  const add = (parent: Command, name: string, summary: string): Command =>
    parent.command(name).description(summary).addOption(operatorOption());
  const toSites = (parent: Command, name: string, summary: string): Command =>
    add(parent, name, summary)
      .argument('<sites>', 'a station, several with commas between them, or all')
      .option('--expires <time>', 'how long it may wait for a site, such as 90s, 15m, 12h or 7d', '1d')
      .addOption(waitOption());
  const atDesk = (options: Options, work: (desk: Desk) => Promise<boolean>): Promise<void> =>
    withDesk(options.as ?? ctl.opts().as, work);
  const order = (sites: string, options: Options, action: Action, release?: Release): Promise<void> => {
    const times = { lifeMs: durationMs('--expires', options.expires), waitMs: durationMs('--wait', options.wait) };
    if (times.lifeMs === 0) throw new InputError('--expires: give a time above 0, such as 15m');
    return atDesk(options, (desk) => send(desk, sites, action, times, release));
  };

  add(ctl, 'status', 'show every site, and the commands that are open')
    .option('--json', 'for programs')
    .action((options: Options & { json?: boolean }) =>
      atDesk(options, async (desk): Promise<boolean> => {
        print(options.json ? statusJson(desk) : statusText(desk));
        return true;
      }),
    );
  toSites(ctl, 'logs', 'show recent log lines')
    .option('--lines <count>', 'how many', '50')
    .action((sites: string, options: Options & { lines: string }) =>
      order(sites, options, { kind: 'logs', lines: lineCount(options.lines) }),
    );

  const config = ctl.command('config').description("read or change a site's settings");
  toSites(config, 'get', 'show the settings, without secrets').action((sites: string, options: Options) =>
    order(sites, options, { kind: 'config-get' }),
  );
  toSites(config, 'set', 'try settings, and roll back if they fail')
    .argument('<key=value...>', 'such as receiver.intervalSeconds=5')
    .action((sites: string, words: string[], options: Options) =>
      order(sites, options, { kind: 'config-set', changes: settingChanges(words, true) }),
    );
  toSites(config, 'unset', 'go back to what site.yaml says')
    .argument('<keys...>')
    .action((sites: string, words: string[], options: Options) =>
      order(sites, options, { kind: 'config-set', changes: settingChanges(words, false) }),
    );

  toSites(ctl, 'reset', 'reset the receiver')
    .addOption(new Option('--start <kind>', 'cold forgets the most').choices(RESET_KINDS).default('hot'))
    .action((sites: string, options: Options & { start: ResetKind }) =>
      order(sites, options, { kind: 'reset', start: options.start }),
    );
  toSites(ctl, 'resend', 'send a time range of the spool again')
    .argument('<from>', 'GPS time such as 2025-03-01T06:00, or UTC with a closing Z')
    .argument('<to>')
    .action((sites: string, from: string, to: string, options: Options) =>
      order(sites, options, { kind: 'resend', ...timeRange(from, to) }),
    );
  toSites(ctl, 'restart', 'restart the site program').action((sites: string, options: Options) =>
    order(sites, options, { kind: 'restart' }),
  );
  toSites(ctl, 'reboot', "reboot the site's computer").action((sites: string, options: Options) =>
    order(sites, options, { kind: 'reboot' }),
  );
  toSites(ctl, 'update', 'try another version, and roll back if it fails')
    .option('--from <folder>', 'an installed package or a built checkout; default: this one')
    .action(async (sites: string, options: Options & { from?: string }): Promise<void> => {
      const release = await packRelease(resolve(options.from ?? OWN_PACKAGE));
      await order(sites, options, { kind: 'update', version: release.version, manifest: release.manifest }, release);
    });

  add(ctl, 'wait', 'follow commands that were sent earlier')
    .argument('[id]', 'default: all of them')
    .addOption(waitOption())
    .action((id: string | undefined, options: Options) =>
      atDesk(options, (desk) => follow(desk, ticketsOf(desk, id), durationMs('--wait', options.wait))),
    );
  add(ctl, 'cancel', 'take back a command that has not started')
    .argument('<id>')
    .action((id: string, options: Options) => atDesk(options, (desk) => cancel(desk, ticketsOf(desk, id)[0])));
}

/** `work` says whether all went well. */
async function withDesk(operatorFile: string | undefined, work: (desk: Desk) => Promise<boolean>): Promise<void> {
  try {
    const desk = await Desk.open(loadOperator(operatorFile));
    if (!(await work(desk).finally(() => desk.close()))) process.exitCode = 1;
  } catch (error) {
    if (!(error instanceof BrokerError)) throw error;
    say(`groundwatch: ${error.message}`);
    process.exitCode = 1;
  }
}

async function send(
  desk: Desk,
  sites: string,
  action: Action,
  times: { lifeMs: number; waitMs: number },
  release?: Release,
): Promise<boolean> {
  const stations = stationsOf(sites, [...desk.health.keys()], say);
  if (release) await desk.upload(release);
  const tickets: Ticket[] = [];
  for (const station of stations) {
    const ticket = await desk.send(station, action, times.lifeMs);
    tickets.push(ticket);
    if (times.waitMs === 0) print(lineOf(ticket));
    else if ((desk.health.get(station)?.state ?? 'offline') === 'offline') {
      say(`${station} is offline. Command ${ticket.id} waits for it at the broker, also if you stop this.`);
    }
  }
  return times.waitMs === 0 || follow(desk, tickets, times.waitMs);
}

function ticketsOf(desk: Desk, id: string | undefined): Ticket[] {
  const tickets = [...desk.tickets.values()].filter((ticket) => id === undefined || ticket.id === id.toLowerCase());
  if (id !== undefined && tickets.length === 0) {
    throw new InputError(`the broker holds no command ${id}; \`groundwatch ctl status\` lists those that it has`);
  }
  if (tickets.length === 0) say('No command is open.');
  return tickets;
}

async function cancel(desk: Desk, ticket: Ticket): Promise<boolean> {
  if (!['waiting', 'expired'].includes(stateOf(ticket).state)) {
    // A site that was lost in the middle of a command would leave it on the list for ever.
    const abandoned = (ticket.command?.expiresGpsMs ?? 0) < nowGpsMs();
    if (abandoned) await desk.clear(ticket);
    say(`Too late${abandoned ? ', but taken off the list' : ''}: ${lineOf(ticket)}`);
    return false;
  }
  await desk.clear(ticket);
  print(`${ticket.station}: command ${ticket.id} is taken back`);
  return true;
}
