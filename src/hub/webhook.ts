import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError, messageOf } from '../errors.js';
import { writeDurably } from '../files/durable.js';
import type { AlarmEvent } from '../monitor/alarms.js';
import { type AlarmJson, alarmJson } from './http/json.js';

export interface WebhookOptions {
  config: { url: string; token?: string };
  network: string;
  /** The file in which undelivered messages outlast a restart. */
  path: string;
  warn(text: string): void;
  /** The first wait after a failure, which doubles up to five minutes. Default 1000. */
  retryMs?: number;
  /** Default 10,000. */
  timeoutMs?: number;
}

interface Message extends AlarmJson {
  /** The same in every try, so that the receiver can drop repeats. */
  id: string;
  network: string;
  /** Chat services show this field. */
  text: string;
}

const OUTBOX_VERSION: number = 1;
const MAX_WAITING: number = 5000;
const LONGEST_RETRY_MS: number = 300_000;
/** These say that the message is at fault, so it must not hold up those behind it for ever. */
const REJECTIONS: readonly number[] = [400, 413, 422];
const TRIES_IF_REJECTED: number = 5;

/** Posts alarms in order, each at least once. Its warnings never quote the address, which may hold a secret. */
export class Webhook {
  private readonly options: WebhookOptions;
  private readonly outbox: Message[];
  private readonly stopping: AbortController = new AbortController();
  private delivering?: Promise<void>;

  constructor(options: WebhookOptions) {
    this.options = options;
    this.outbox = this.load();
    this.start();
  }

  get waiting(): number {
    return this.outbox.length;
  }

  send(events: readonly AlarmEvent[]): void {
    if (events.length === 0) return;
    const { network, warn } = this.options;
    for (const alarm of events.map(alarmJson)) {
      const state = alarm.acknowledged ? 'acknowledged' : alarm.state;
      const text = `${network} ${alarm.station}: ${alarm.rule} (${alarm.level}) ${state}: ${alarm.message}, at ${alarm.utcTime}${alarm.live ? '' : ' (found in late data)'}`;
      this.outbox.push({ id: randomUUID(), network, ...alarm, text });
    }
    // The first may be on its way.
    const dropped = this.outbox.splice(1, Math.max(0, this.outbox.length - MAX_WAITING)).length;
    if (dropped > 0) warn(`webhook: more than ${MAX_WAITING} alarms wait; the oldest ${dropped} are given up`);
    this.save();
    this.start();
  }

  /** What still waits is sent after the next start. */
  async stop(): Promise<void> {
    this.stopping.abort();
    await this.delivering;
  }

  private start(): void {
    if (this.outbox.length > 0 && !this.stopping.signal.aborted) this.delivering ??= this.deliver();
  }

  private async deliver(): Promise<void> {
    const { warn, retryMs = 1000 } = this.options;
    const { signal } = this.stopping;
    for (let failures = 0; this.outbox.length > 0 && !signal.aborted; ) {
      const answer = await this.post(this.outbox[0]);
      const isRejected = REJECTIONS.includes(Number(answer)) && failures + 1 >= TRIES_IF_REJECTED;
      if (isRejected) warn(`webhook: it keeps answering ${answer}, so this is given up: ${this.outbox[0].text}`);
      if (isRejected || (typeof answer === 'number' && answer >= 200 && answer < 300)) {
        this.outbox.shift();
        this.save();
        failures = 0;
      } else if (!signal.aborted) {
        const waitMs = Math.min(LONGEST_RETRY_MS, retryMs * 2 ** failures++);
        const cause = typeof answer === 'number' ? `it answered ${answer}` : answer;
        warn(`webhook: ${cause}; ${this.outbox.length} waiting, next try in ${waitMs / 1000} s`);
        await sleep(waitMs, undefined, { signal }).catch(() => {});
      }
    }
    this.delivering = undefined;
  }

  /** The answer's status, or why there was none. */
  private async post(message: Message): Promise<number | string> {
    const { config, timeoutMs = 10_000 } = this.options;
    const request = new AbortController();
    const abort = (): void => request.abort();
    const timer = setTimeout(abort, timeoutMs);
    this.stopping.signal.addEventListener('abort', abort);
    try {
      const url = new URL(config.url);
      const login =
        url.username &&
        `Basic ${Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64')}`;
      const authorization = config.token ? `Bearer ${config.token}` : login;
      const response = await fetch(Object.assign(url, { username: '', password: '' }), {
        method: 'POST',
        headers: { 'Content-Type': 'application/json', ...(authorization && { Authorization: authorization }) },
        body: JSON.stringify(message),
        // A redirected POST arrives as a GET with no alarm in it, and would pass for delivered.
        redirect: 'manual',
        signal: request.signal,
      });
      await response.body?.cancel();
      return response.status;
    } catch (error) {
      const { code } = ((error as Error).cause ?? {}) as NodeJS.ErrnoException;
      return request.signal.aborted ? 'no answer in time' : `cannot reach it (${code ?? 'check its url and token'})`;
    } finally {
      clearTimeout(timer);
      this.stopping.signal.removeEventListener('abort', abort);
    }
  }

  private load(): Message[] {
    const { path, warn } = this.options;
    try {
      const { version, messages } = JSON.parse(readFileSync(path, 'utf8'));
      if (version > OUTBOX_VERSION) throw new InputError(`${path} was written by a newer groundwatch; update this one`);
      return messages.filter((message: Message) => typeof message.id === 'string');
    } catch (error) {
      if (error instanceof InputError) throw error;
      const isAbsent = (error as NodeJS.ErrnoException).code === 'ENOENT';
      if (!isAbsent) warn(`webhook: cannot read ${path}, so alarms that waited in it are lost: ${messageOf(error)}`);
      return [];
    }
  }

  /** A full disk must not keep an alarm from going out. */
  private save(): void {
    const { path, warn } = this.options;
    try {
      writeDurably(path, JSON.stringify({ version: OUTBOX_VERSION, messages: this.outbox }));
    } catch (error) {
      warn(`webhook: cannot write ${path}, so waiting alarms would not outlast a restart: ${messageOf(error)}`);
    }
  }
}
