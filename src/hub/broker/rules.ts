import type { AedesOptions, AuthenticateError, Client, PublishPacket } from 'aedes';
import { messageOf } from '../../errors.js';
import { mayPublish, mayReceive, maySubscribe, usernameOf } from '../../link/access.js';
import type { Credentials, StoredAccount } from '../../link/credentials.js';
import type { Refusal, Refusals } from '../refusals.js';
import type { Retained } from './retained.js';

const BAD_LOGIN: number = 4;
const MAX_SUBSCRIPTIONS: number = 4096;
const MAX_CLIENTS_PER_SITE: number = 4;

/** Who may connect to the embedded broker, and what each may do. Without credentials, everyone may do all. */
export class BrokerRules {
  private readonly accounts: Map<Client, StoredAccount> = new Map();

  constructor(
    private readonly credentials: Credentials | undefined,
    private readonly retained: Retained,
    private readonly refusals: Refusals,
  ) {}

  options(): AedesOptions {
    return {
      preConnect: (_, packet, done): void => {
        // A session that outlived its client would queue messages in memory without bound.
        packet.clean = true;
        done(null, true);
      },
      authenticate: (client, username, password, done): void => {
        if (this.logIn(client, username, password)) done(null, true);
        else
          done(
            Object.assign(new Error('bad user name or password'), { returnCode: BAD_LOGIN }) as AuthenticateError,
            false,
          );
      },
      // aedes drops a client whose message is refused: MQTT 3.1.1 has no other way to tell it.
      authorizePublish: (client, packet, done): void => {
        const refusal = this.judge(client, packet);
        if (refusal) this.refusals.add(refusal[0], `a message to ${packet.topic}: ${refusal[1]}`);
        done(refusal && new Error(refusal[1]));
      },
      authorizeSubscribe: (client, subscription, done): void => {
        const room =
          Object.keys((client as Client & { subscriptions: object }).subscriptions).length < MAX_SUBSCRIPTIONS;
        const allowed = room && this.allows(client, (account) => maySubscribe(account, subscription.topic));
        if (!allowed) this.refusals.add('forbidden', `a subscription to ${subscription.topic}`);
        done(null, allowed ? subscription : null);
      },
      authorizeForward: (client, packet) =>
        this.allows(client, (account) => mayReceive(account, packet.topic)) ? packet : null,
    };
  }

  /** Drops the clients whose accounts have been revoked or changed. */
  review(): void {
    for (const [client, account] of this.accounts) {
      if (client.closed) this.accounts.delete(client);
      else if (!this.credentials?.holds(account)) client.close();
    }
  }

  private logIn(client: Client, username: string | undefined, password: Buffer | undefined): boolean {
    if (!this.credentials) return true;
    const account = this.credentials.authenticate(username, password);
    if (!account) {
      // The name is left out, since people type passwords in its place.
      this.refusals.add('login', 'a client gave no account, or a wrong name or password');
      return false;
    }
    const own = usernameOf(account);
    // A client that takes another's id throws it out, so each account has ids of its own.
    (client as { id: string }).id = `${own}/${client.id}`;
    const siblings = [...this.accounts].filter(([other, held]) => !other.closed && usernameOf(held) === own);
    if (account.role === 'site' && siblings.length >= MAX_CLIENTS_PER_SITE) siblings[0][0].close();
    this.accounts.set(client, account);
    return true;
  }

  private allows(client: Client | null, rule: (account: StoredAccount) => boolean): boolean {
    const account = client && this.accounts.get(client);
    return this.credentials === undefined || (!!account && rule(account));
  }

  /** Also saves a retained message that passes, before the broker acknowledges it. */
  private judge(client: Client | null, { topic, payload, retain }: PublishPacket): [Refusal, string] | undefined {
    if (topic.startsWith('$') || !this.allows(client, (account) => mayPublish(account, topic))) {
      return ['forbidden', 'the account may not write there'];
    }
    if (!retain) return undefined;
    const bytes = Buffer.from(payload);
    if (!this.retained.admit(topic, bytes)) return ['flooding', 'too much is retained there already'];
    try {
      this.retained.save(topic, bytes);
    } catch (error) {
      return ['oversized', `it cannot be kept (${messageOf(error)})`];
    }
    return undefined;
  }
}
