import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../errors.js';
import { formatGpsTime, type GpsMs } from '../../gnss/time.js';
import {
  COMMAND_ID_PATTERN,
  type Command,
  parseCommand,
  parseTimeProof,
  REPORT_VERSION,
  type Report,
  TIME_LEVEL,
} from '../../link/commands.js';
import { type Envelope, unseal } from '../../link/signatures.js';
import { siteTopic } from '../../link/topics.js';
import { type Job, type Outcome, onlyReads, passTrial, perform, resume } from './actions.js';
import type { Context } from './context.js';
import { type Awaiting, type Entry, Ledger } from './ledger.js';
import { guardRelease, reportDamagedRelease } from './release-guard.js';
import { Reporter } from './reporter.js';
import { isSecretKey } from './secrets.js';
import { TimeBounds } from './time-bounds.js';

const MAX_WAITING: number = 50;
/** Retained commands arrive in any order; this long after one, those that have come run in the order of their issue. */
const GATHER_MS: number = 250;
const RECONSIDER_MS: number = 1000;
/** Refusals beyond this are only counted, so that rubbish cannot run up the bill of a metered link. */
const REFUSALS_A_MINUTE: number = 10;
/** How long an operator is given to answer a challenge, or to send a further command. */
const LINGER_MS: number = 15_000;

/** Hears a site's commands, checks them, and runs each at most once. */
export class Maintenance {
  private readonly ledger: Ledger;
  private readonly reporter: Reporter;
  private readonly time: TimeBounds;
  private readonly prefix: string;
  private readonly waiting: Map<string, Entry> = new Map();
  private readonly stopped: AbortController = new AbortController();
  /** While a command that changes something is at work, only those that read may start. */
  private busy: boolean = false;
  private hearing: boolean = false;
  /** When a command last came, or was reported on. */
  private activeAtMs: number = -Infinity;
  private timer?: NodeJS.Timeout;
  private refused: { total: number; lately: number; sinceMs: number } = { total: 0, lately: 0, sinceMs: -Infinity };

  constructor(private readonly context: Context) {
    const { site, settings, secrets, notices } = context;
    this.ledger = new Ledger(join(settings.config.dataDir, 'commands.json'), (message) => notices.add(message));
    this.reporter = new Reporter(site.client, settings.config, secrets);
    this.time = new TimeBounds(site);
    this.prefix = `${siteTopic(settings.config, 'command')}/`;
  }

  start(): void {
    const { client } = this.context.site;
    client.on('message', this.onMessage).on('connect', this.subscribe).on('close', this.forgetWaiting);
    if (client.connected) this.subscribe();
    this.busy = true;
    this.recover().catch((error) => {
      if (!this.stopped.signal.aborted) this.context.log.warn(`maintenance: ${messageOf(error)}`);
    });
  }

  stop(): void {
    this.stopped.abort();
    clearTimeout(this.timer);
    this.context.site.client
      .off('message', this.onMessage)
      .off('connect', this.subscribe)
      .off('close', this.forgetWaiting);
  }

  /** Whether a site that sends in bursts should stay connected. */
  get needsLink(): boolean {
    return this.busy || performance.now() - this.activeAtMs < LINGER_MS;
  }

  private readonly subscribe = (): void => {
    const { client } = this.context.site;
    client.subscribe(`${this.prefix}+`, { qos: 1 }, (error) => {
      this.hearing = !error;
      if (error && client.connected) this.context.log.warn(`cannot hear commands: ${error.message}`);
    });
  };

  /** One may be taken back while the link is down. The others come again with the next connection. */
  private readonly forgetWaiting = (): void => this.waiting.clear();

  private async recover(): Promise<void> {
    const { slots, notices, log } = this.context;
    if (slots) reportDamagedRelease(slots, notices);
    const unfinished = this.ledger.unfinished();
    for (const { command } of unfinished) this.learnSecrets(command);
    if (slots?.onTrial) {
      const awaiting = this.ledger.find(slots.id ?? '')?.awaiting;
      // A state in which the site cannot be commanded could never be undone.
      while (!this.hearing) await sleep(GATHER_MS, undefined, { signal: this.stopped.signal });
      await passTrial(this.context, slots, awaiting?.what !== 'trial' || awaiting.needsEpochs, this.stopped.signal);
    }
    slots?.sweep((message) => log.warn(message));
    if (slots?.contents().release) await guardRelease(slots, log);
    for (const entry of unfinished) if (!(await this.run(entry, resume))) return;
    this.release();
  }

  private readonly onMessage = (topic: string, payload: Buffer): void => {
    if (!topic.startsWith(this.prefix)) return;
    const id = topic.slice(this.prefix.length);
    // An empty message is a command taken back, or the echo of the site's own clearing.
    if (payload.length === 0) return void this.waiting.delete(id);
    const known = this.ledger.find(id) ?? this.waiting.get(id);
    if (known) return void this.reporter.publish(id, known.report);
    try {
      const { config } = this.context.settings;
      this.take(id, unseal(payload, config, config.maintenance.operatorKeys));
    } catch (error) {
      this.refuse(id, messageOf(error));
    }
  };

  private take(id: string, { body, key }: Envelope): void {
    if (id === TIME_LEVEL) this.time.accept(parseTimeProof(body));
    else {
      const command = parseCommand(body);
      if (command.id !== id) throw new Error('it was signed with another id');
      if (this.waiting.size >= MAX_WAITING) throw new Error(`${MAX_WAITING} commands are waiting already`);
      this.learnSecrets(command);
      this.waiting.set(id, { command, key, report: reportOf(command, { state: 'waiting', message: 'received' }) });
    }
    this.activeAtMs = performance.now();
    this.considerIn(GATHER_MS);
  }

  private learnSecrets({ action }: Command): void {
    if (action.kind !== 'config-set') return;
    for (const [key, value] of Object.entries(action.changes)) if (isSecretKey(key)) this.context.secrets.add(value);
  }

  private refuse(id: string, reason: string): void {
    const { refused } = this;
    if (performance.now() - refused.sinceMs > 60_000) Object.assign(refused, { lately: 0, sinceMs: performance.now() });
    refused.total++;
    if (++refused.lately > REFUSALS_A_MINUTE) return;
    this.context.log.warn(`refused a command (${refused.total} so far): ${reason}`);
    if (COMMAND_ID_PATTERN.test(id))
      void this.reporter.publish(id, { v: REPORT_VERSION, state: 'refused', message: reason });
  }

  private considerIn(delayMs: number): void {
    clearTimeout(this.timer);
    if (this.waiting.size === 0 || this.stopped.signal.aborted) return;
    this.timer = setTimeout((): void => {
      const entries = [...this.waiting.values()].sort((a, b) => a.command.issuedGpsMs - b.command.issuedGpsMs);
      for (const entry of entries) this.consider(entry);
      this.considerIn(RECONSIDER_MS);
    }, delayMs);
  }

  private consider(entry: Entry): void {
    const { command } = entry;
    const { earliest, latest } = this.time.now(command.issuedGpsMs);
    if (earliest > command.expiresGpsMs) {
      this.dismiss(entry, 'expired', `it expired at ${formatGpsTime(Math.round(command.expiresGpsMs))} GPS time`);
    } else if (latest > command.expiresGpsMs) {
      this.hold(entry, 'the site is not sure of the time, and waits for a ctl to tell it', this.time.challenge());
    } else if (this.ledger.mayHaveForgotten(command, latest - performance.now(), latest)) {
      this.dismiss(entry, 'refused', 'it is older than what the site remembers, and may have run; send it again');
    } else if (this.busy && !onlyReads(command.action)) {
      this.hold(entry, 'an earlier command is still at work');
    } else this.begin(entry, earliest);
  }

  private hold(entry: Entry, message: string, challenge?: string): void {
    if (entry.report.message === message && entry.report.challenge === challenge) return;
    entry.report = { ...reportOf(entry.command, { state: 'waiting', message }), challenge };
    void this.reporter.publish(entry.command.id, entry.report);
  }

  private dismiss(entry: Entry, state: 'expired' | 'refused', message: string): void {
    this.waiting.delete(entry.command.id);
    void this.tell(entry, { state, message });
  }

  private begin(entry: Entry, nowGpsMs: GpsMs): void {
    this.waiting.delete(entry.command.id);
    entry.report = reportOf(entry.command, { state: 'running', message: 'started' });
    this.ledger.add(entry, nowGpsMs);
    const fault = this.ledger.trySave();
    if (onlyReads(entry.command.action)) void this.run(entry, perform);
    else if (fault) void this.tell(entry, { state: 'failed', message: `it was not run, since ${fault}` });
    else {
      this.busy = true;
      void this.run(entry, perform).then((ended) => ended && this.release());
    }
  }

  private release(): void {
    this.busy = false;
    this.considerIn(GATHER_MS);
  }

  /** False when the site is stopping, and its next run will end the command. */
  private async run(
    entry: Entry,
    work: (job: Job, context: Context) => Promise<Outcome | undefined>,
  ): Promise<boolean> {
    const { signal } = this.stopped;
    const job: Job = {
      entry,
      signal,
      progress: (message: string): void => void this.tell(entry, { state: 'running', message }),
      note: async (awaiting: Awaiting, message: string): Promise<void> => {
        entry.awaiting = awaiting;
        entry.report = reportOf(entry.command, { state: 'running', message });
        const fault = this.ledger.trySave();
        if (fault) throw new Error(fault);
        await this.tell(entry, { state: 'running', message });
      },
    };
    const outcome = await work(job, this.context).catch((error): Outcome | undefined =>
      signal.aborted ? undefined : { state: 'failed', message: messageOf(error) },
    );
    if (!outcome) return false;
    entry.report = reportOf(entry.command, outcome);
    this.ledger.trySave();
    await this.tell(entry, outcome);
    return true;
  }

  private tell(entry: Entry, outcome: Outcome): Promise<void> {
    const { id, action } = entry.command;
    entry.report = reportOf(entry.command, outcome);
    this.activeAtMs = performance.now();
    this.context.log.info(`command ${id} (${action.kind}): ${outcome.state}: ${outcome.message}`);
    return this.reporter.publish(id, entry.report);
  }
}

function reportOf(command: Command, outcome: Outcome): Report {
  return { v: REPORT_VERSION, kind: command.action.kind, ...outcome };
}
