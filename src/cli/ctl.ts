import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { InputError } from '../errors.js';
import { type Action, RESET_KINDS, type ResetKind } from '../link/commands.js';
import { loadOperator, USUAL_PLACE } from '../link/operator/account.js';
import { follow, print, say } from '../link/operator/follow.js';
import { cancel, send, ticketsOf } from '../link/operator/orders.js';
import { BrokerError, OperatorSession } from '../link/operator/session.js';
import { statusJson, statusText, whyNotOk } from '../link/operator/status.js';
import { packRelease, type Release } from '../link/release.js';
import { OWN_PACKAGE } from '../link/release-parts.js';
import { durationMs, lineCount, settingChanges, stationsOf, timeRange } from './ctl/arguments.js';

interface Options {
  as?: string;
  expires: string;
  wait: string;
}

const operatorOption = (): Option => new Option('--as <file>', `the operator's file; default: ${USUAL_PLACE}`);
const waitOption = (): Option =>
  new Option('--wait <time>', 'how long to wait for the result; 0 returns at once').default('30m');

const stationsAt = (session: OperatorSession, sites: string): string[] =>
  stationsOf(sites, [...session.health.keys()], say);

export function define(ctl: Command): void {
  ctl.addOption(operatorOption().env('GROUNDWATCH_OPERATOR'));
  const add = (parent: Command, name: string, summary: string): Command =>
    parent.command(name).description(summary).addOption(operatorOption());
  const toSites = (parent: Command, name: string, summary: string): Command =>
    add(parent, name, summary)
      .argument('<sites>', 'a station, several with commas between them, or all')
      .option('--expires <time>', 'how long it may wait for a site, such as 90s, 15m, 12h or 7d', '1d')
      .addOption(waitOption());
  const inSession = (options: Options, work: (session: OperatorSession) => Promise<boolean>): Promise<void> =>
    withSession(options.as ?? ctl.opts().as, work);
  const order = (sites: string, options: Options, action: Action, release?: Release): Promise<void> => {
    const times = { lifeMs: durationMs('--expires', options.expires), waitMs: durationMs('--wait', options.wait) };
    if (times.lifeMs === 0) throw new InputError('--expires: give a time above 0, such as 15m');
    return inSession(options, (session) => send(session, stationsAt(session, sites), action, times, release));
  };

  add(ctl, 'status', 'show every site, and the commands that are open')
    .option('--json', 'print JSON')
    .option('--check [sites]', 'exit 1 unless these sites are ok; default: all that have ever reported')
    .action((options: Options & { json?: boolean; check?: string | true }) =>
      inSession(options, async (session): Promise<boolean> => {
        print(options.json ? statusJson(session) : statusText(session));
        if (!options.check) return true;
        const fault = whyNotOk(session, options.check === true ? undefined : stationsAt(session, options.check));
        if (fault) say(fault);
        return fault === undefined;
      }),
    );
  toSites(ctl, 'logs', 'show recent log lines')
    .option('--lines <count>', 'how many lines, up to 200', '50')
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
    .argument('<keys...>', 'such as receiver.intervalSeconds')
    .action((sites: string, words: string[], options: Options) =>
      order(sites, options, { kind: 'config-set', changes: settingChanges(words, false) }),
    );

  toSites(ctl, 'reset', 'reset the receiver')
    .addOption(
      new Option('--start <kind>', 'a cold start also clears the time and the orbits')
        .choices(RESET_KINDS)
        .default('hot'),
    )
    .action((sites: string, options: Options & { start: ResetKind }) =>
      order(sites, options, { kind: 'reset', start: options.start }),
    );
  toSites(ctl, 'resend', 'send a time range of the spool again')
    .argument('<from>', 'GPS time such as 2025-03-01T06:00, or UTC with a closing Z')
    .argument('<to>', 'the end of the range')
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
    .argument('[id]', 'the command to follow; default: all')
    .addOption(waitOption())
    .action((id: string | undefined, options: Options) =>
      inSession(options, (session) => follow(session, ticketsOf(session, id), durationMs('--wait', options.wait))),
    );
  add(ctl, 'cancel', 'take back a command that has not started')
    .argument('<id>', 'as "ctl status" lists it')
    .action((id: string, options: Options) =>
      inSession(options, (session) => cancel(session, ticketsOf(session, id)[0])),
    );
}

/** `work` says whether all went well. */
async function withSession(
  operatorFile: string | undefined,
  work: (session: OperatorSession) => Promise<boolean>,
): Promise<void> {
  try {
    const session = await OperatorSession.open(loadOperator(operatorFile));
    if (!(await work(session).finally(() => session.close()))) process.exitCode = 1;
  } catch (error) {
    if (!(error instanceof BrokerError)) throw error;
    say(`groundwatch: ${error.message}`);
    process.exitCode = 1;
  }
}
