import { InputError } from '../../errors.js';
import { type Account, usernameOf } from '../access.js';
import { formatAccounts, generatePassword, hashPassword, readAccounts, type StoredAccount } from '../credentials.js';
import { ACCOUNTS, hubPasswordFile } from './broker.js';
import type { SecretsFolder } from './folder.js';

/** The first operator, and every hub, when no name is given. */
export const DEFAULT_NAME: string = 'main';

/** Where an account's password is kept, within the folder of secrets. */
export function fileOf({ role, network, name }: Account): string {
  return role === 'hub' ? hubPasswordFile(network) : `${network}/${role}s/${name}.yaml`;
}

/** The accounts of one broker, which may serve several networks. */
export class AccountBook {
  private readonly accounts: Map<string, StoredAccount>;

  constructor(private readonly folder: SecretsFolder) {
    this.accounts = new Map(readAccounts(folder.path(ACCOUNTS)).map((account) => [usernameOf(account), account]));
  }

  get all(): StoredAccount[] {
    return [...this.accounts.values()];
  }

  of(network: string, role: Account['role']): StoredAccount[] {
    return this.all.filter((account) => account.network === network && account.role === role);
  }

  /** Returns the password, if it is a new one. None is replaced unasked, since that cuts its holder off. */
  admit(account: Omit<StoredAccount, 'passwordHash'>, renew: boolean): string | undefined {
    const username = usernameOf(account);
    const twin = [...this.accounts.keys()].find(
      (other) => other !== username && other.toLowerCase() === username.toLowerCase(),
    );
    if (twin) throw new InputError(`${username} differs from the account ${twin} only in letter case; spell it alike`);
    const known = this.accounts.get(username);
    const password = known && !renew ? undefined : generatePassword();
    const passwordHash = password ? hashPassword(password) : (known?.passwordHash ?? '');
    this.accounts.set(username, { ...known, passwordHash, ...account });
    return password;
  }

  revoke(account: Account): void {
    this.accounts.delete(usernameOf(account));
    this.folder.remove(fileOf(account));
  }

  save(): void {
    const inOrder = this.all.map(({ role, network, name, shares, publicKey, passwordHash }) => ({
      role,
      network,
      name,
      shares,
      publicKey,
      passwordHash,
    }));
    this.folder.write(ACCOUNTS, formatAccounts(inOrder));
  }
}
