import { InputError } from '../../errors.js';
import type { Action } from '../commands.js';
import type { Release } from '../release.js';
import { follow, lineOf, print, say, stateOf } from './follow.js';
import { nowGpsMs, type OperatorSession, type Ticket } from './session.js';

/** Leaves a command for each station, and follows them for `waitMs`. Gives whether all were done. */
export async function send(
  session: OperatorSession,
  stations: readonly string[],
  action: Action,
  times: { lifeMs: number; waitMs: number },
  release?: Release,
): Promise<boolean> {
  if (release) await session.upload(release);
  const tickets: Ticket[] = [];
  for (const station of stations) {
    const ticket = await session.send(station, action, times.lifeMs);
    tickets.push(ticket);
    const { state = 'offline', burstS } = session.health.get(station) ?? {};
    const waits = `Command ${ticket.id} waits for it at the broker, also if you stop this.`;
    if (times.waitMs === 0) print(lineOf(ticket));
    else if (state === 'offline') say(`${station} is offline. ${waits}`);
    else if (burstS) say(`${station} connects every ${burstS / 60} minutes. ${waits}`);
  }
  return times.waitMs === 0 || follow(session, tickets, times.waitMs);
}

export function ticketsOf(session: OperatorSession, id: string | undefined): Ticket[] {
  const tickets = [...session.tickets.values()].filter((ticket) => id === undefined || ticket.id === id.toLowerCase());
  if (id !== undefined && tickets.length === 0) {
    throw new InputError(`the broker holds no command ${id}; \`groundwatch ctl status\` lists those that it has`);
  }
  if (tickets.length === 0) say('No command is open.');
  return tickets;
}

export async function cancel(session: OperatorSession, ticket: Ticket): Promise<boolean> {
  if (!['waiting', 'expired'].includes(stateOf(ticket).state)) {
    // A site that was lost in the middle of a command would leave it on the list for ever.
    const abandoned = (ticket.command?.expiresGpsMs ?? 0) < nowGpsMs();
    if (abandoned) await session.clear(ticket);
    say(`Too late${abandoned ? ', but taken off the list' : ''}: ${lineOf(ticket)}`);
    return false;
  }
  await session.clear(ticket);
  print(`${ticket.station}: command ${ticket.id} is taken back`);
  return true;
}
