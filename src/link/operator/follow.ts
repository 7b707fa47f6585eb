import { setTimeout as sleep } from 'node:timers/promises';
import { isFinal, REPORT_VERSION, type Report } from '../commands.js';
import { nowGpsMs, type OperatorSession, type Ticket } from './session.js';

/** After its expiry a command may still be on the point of starting, if the two clocks differ. */
const EXPIRY_GRACE_MS: number = 60_000;

/** Progress goes to standard error, and results to standard output. */
export const say = (text: string): void => void process.stderr.write(`${text}\n`);
export const print = (text: string): void => void process.stdout.write(`${text}\n`);

/** A site's words must not be able to drive the operator's terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]|\p{Bidi_Control}/gu, '?');
}

/** A ticket's report, or what stands for it while the site has said nothing. */
export function stateOf({ command, report }: Ticket): Report {
  if (report && report.state !== 'waiting') return report;
  const kind = command?.action.kind;
  if (command && nowGpsMs() > command.expiresGpsMs + EXPIRY_GRACE_MS) {
    return { v: REPORT_VERSION, kind, state: 'expired', message: 'the site did not report starting it in time' };
  }
  return report ?? { v: REPORT_VERSION, kind, state: 'waiting', message: 'the site has not collected it yet' };
}

export function lineOf(ticket: Ticket): string {
  const { kind = ticket.command?.action.kind ?? 'command', state, message } = stateOf(ticket);
  return printable(`${ticket.station} ${kind} ${ticket.id}: ${state}: ${message}`);
}

/** Shows progress on stderr and results on stdout. True if every command was done within the time. */
export async function follow(session: OperatorSession, tickets: readonly Ticket[], waitMs: number): Promise<boolean> {
  const open = new Map(tickets.map((ticket) => [ticket, '']));
  const showProgress = (ticket: Ticket): void => {
    const line = lineOf(ticket);
    if (!open.has(ticket) || open.get(ticket) === line || isFinal(stateOf(ticket))) return;
    open.set(ticket, line);
    process.stderr.write(`${line}\n`);
  };
  session.onReport = showProgress;
  for (const ticket of tickets) if (ticket.report) showProgress(ticket);
  let allDone = true;
  const startMs = performance.now();
  do {
    await sleep(50);
    for (const ticket of [...open.keys()].filter((each) => isFinal(stateOf(each)))) {
      const { state, output } = stateOf(ticket);
      process.stdout.write(`${lineOf(ticket)}\n${output ? `${printable(output)}\n` : ''}`);
      allDone &&= state === 'done';
      open.delete(ticket);
      await session.clear(ticket);
    }
  } while (open.size > 0 && performance.now() - startMs < waitMs);
  for (const ticket of open.keys()) {
    process.stderr.write(`${lineOf(ticket)}; \`groundwatch ctl wait ${ticket.id}\` follows it further\n`);
  }
  return allDone && open.size === 0;
}
