import { pbkdf2Sync, randomBytes, timingSafeEqual } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { z } from 'zod';
import { nameSchema } from '../config/fields.js';
import { InputError, messageOf } from '../errors.js';
import { type Account, ROLES, usernameOf } from './access.js';

const FORMAT_VERSION: number = 1;

/**
 * Mosquitto's own `$7$` hash (PBKDF2-HMAC-SHA512), so that one hash serves both brokers. Passwords are 192 random bits
 * and never chosen by people: more rounds would add nothing, and would let wrong logins eat the hub's CPU.
 */
const HASH_ROUNDS: number = 101;
const SALT_BYTES: number = 12;
const HASH_BYTES: number = 64;
const HASH_PATTERN: RegExp = /^\$7\$[1-9]\d{0,4}\$[A-Za-z0-9+/=]+\$[A-Za-z0-9+/]{86}==$/;

export interface StoredAccount extends Account {
  readonly passwordHash: string;
  /** An operator's, for the sites to trust. The broker has no use for it. */
  readonly publicKey?: string;
}

const fileSchema: z.ZodType<{ accounts: StoredAccount[] }> = z.object({
  version: z.literal(FORMAT_VERSION, `this groundwatch reads version ${FORMAT_VERSION} only; install a newer one`),
  accounts: z.array(
    z.object({
      role: z.enum(ROLES),
      network: nameSchema,
      name: nameSchema,
      shares: z.array(z.object({ network: nameSchema, station: nameSchema })).optional(),
      publicKey: z.string().optional(),
      passwordHash: z.string().regex(HASH_PATTERN, 'is not a password hash'),
    }),
  ),
});

export function generatePassword(): string {
  return randomBytes(24).toString('hex');
}

export function hashPassword(password: string): string {
  const salt = randomBytes(SALT_BYTES);
  const hash = pbkdf2Sync(password, salt, HASH_ROUNDS, HASH_BYTES, 'sha512');
  return `$7$${HASH_ROUNDS}$${salt.toString('base64')}$${hash.toString('base64')}`;
}

function passwordMatches(password: string | Buffer, passwordHash: string): boolean {
  const [, , rounds, salt, hash] = passwordHash.split('$');
  const given = pbkdf2Sync(password, Buffer.from(salt, 'base64'), Number(rounds), HASH_BYTES, 'sha512');
  return timingSafeEqual(given, Buffer.from(hash, 'base64'));
}

/** The accounts of a credentials file; none if there is no such file. */
export function readAccounts(path: string): StoredAccount[] {
  const mend = 'Restore it from a backup, or remove it and run `groundwatch provision` again';
  let content: unknown;
  try {
    content = JSON.parse(new TextDecoder().decode(readFileSync(path)));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    // A syntax error quotes the text around it, which may be a hash.
    if (error instanceof SyntaxError) throw new InputError(`${path}: is not JSON. ${mend}.`);
    throw new InputError(`${path}: cannot be read (${messageOf(error)}). Check its owner and mode.`);
  }
  const parsed = fileSchema.safeParse(content);
  if (parsed.success) return parsed.data.accounts;
  const [issue] = parsed.error.issues;
  throw new InputError(`${path}: ${issue.path.join('.')}: ${issue.message}. ${mend}.`);
}

export function formatAccounts(accounts: readonly StoredAccount[]): string {
  return `${JSON.stringify({ version: FORMAT_VERSION, accounts }, null, 2)}\n`;
}

/** A credentials file, read again whenever it has changed. */
export class Credentials {
  private accounts: Map<string, StoredAccount> = new Map();
  private stamp: string = '';

  /** A damaged file is an `InputError` at first. Later the accounts last read stay, and `onDamage` hears of it once. */
  constructor(
    private readonly path: string,
    private readonly onDamage: (message: string) => void = (): void => {},
  ) {
    this.read();
  }

  get size(): number {
    return this.current().size;
  }

  authenticate(username: string | undefined, password: string | Buffer | undefined): StoredAccount | undefined {
    const account = this.current().get(username ?? '');
    return account && password !== undefined && passwordMatches(password, account.passwordHash) ? account : undefined;
  }

  /** False once an account that logged in has been revoked, or given another password or other rights. */
  holds(account: StoredAccount): boolean {
    return JSON.stringify(this.current().get(usernameOf(account))) === JSON.stringify(account);
  }

  private current(): Map<string, StoredAccount> {
    try {
      this.read();
    } catch (error) {
      this.onDamage(messageOf(error));
    }
    return this.accounts;
  }

  private read(): void {
    const stats = statSync(this.path, { throwIfNoEntry: false });
    const stamp = `${stats?.ino} ${stats?.ctimeMs} ${stats?.size}`;
    if (stamp === this.stamp) return;
    this.stamp = stamp;
    this.accounts = new Map(readAccounts(this.path).map((account) => [usernameOf(account), account]));
  }
}
