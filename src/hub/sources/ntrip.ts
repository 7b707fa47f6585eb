import { STATUS_CODES } from 'node:http';
import { formatAddress } from '../../config/hub.js';
import type { NtripSource } from '../../config/source.js';
import { InputError } from '../../errors.js';
import type { Vector3 } from '../../gnss/frames.js';
import { readSecret } from '../secrets.js';
import { ggaSentence } from './gga.js';
import { SourceProblem } from './problem.js';
import { type ReplyHead, ReplyReader } from './reply.js';
import { openSocket } from './socket.js';
import { missingMountPoint, readMountPoints } from './source-table.js';

const POSITION_INTERVAL_MS: number = 10_000;

interface Reply extends ReplyHead {
  body: AsyncIterable<Buffer>;
}

/** Fetches one mount point. It asks in NTRIP 2, which most casters of version 1 answer too, and else in NTRIP 1. */
export class NtripClient {
  private readonly login: string | undefined;
  private readonly caPem: string | undefined;
  private version: 1 | 2 = 2;

  /** Throws an `InputError` if a file that the source names is of no use. */
  constructor(
    private readonly source: NtripSource,
    private readonly positionEcefM?: Vector3,
  ) {
    const { username, passwordFile, ca } = source;
    const password = passwordFile ? readSecret(passwordFile) : (source.password ?? '');
    this.login = username === undefined ? undefined : Buffer.from(`${username}:${password}`).toString('base64');
    this.caPem = ca && readSecret(ca);
    if (ca && !this.caPem?.includes('-----BEGIN CERTIFICATE-----')) {
      throw new InputError(`${ca}: holds no certificate; give a PEM file, with a line "-----BEGIN CERTIFICATE-----"`);
    }
  }

  /** The stream's bytes. Every connection that this opens ends when `signal` is aborted. */
  async *read(signal: AbortSignal): AsyncGenerator<Uint8Array> {
    const { mountPoint } = this.source;
    const { protocol, status, contentType, body } = await this.request(mountPoint, signal);
    // NTRIP 1 answers an unknown mount point with the source table; NTRIP 2 has to be asked for it.
    if (protocol === 'SOURCETABLE' || contentType.startsWith('gnss/sourcetable')) {
      throw missingMountPoint(mountPoint, await readMountPoints(body));
    }
    if (status === 404) {
      const table = await this.request('', signal).catch(() => undefined);
      throw missingMountPoint(mountPoint, table ? await readMountPoints(table.body) : []);
    }
    if (status !== 200) throw this.refusal(status);
    if (contentType.startsWith('text/html')) {
      throw new SourceProblem('it sends a web page; check the port and the mount point', true);
    }
    yield* body;
  }

  private refusal(status: number): SourceProblem {
    if (status === 401 || status === 403) {
      const mend = this.login
        ? 'the caster refuses the login; check the username and password, and that the account may use this mount point'
        : 'the caster wants a login; give a username and a password';
      return new SourceProblem(mend, true);
    }
    if (status === 400 || status === 501 || status === 505) this.tryOtherVersion();
    // Following a redirection would hand the login to a host that the user did not name.
    const mend = status >= 300 && status < 400 ? "; put the caster's new address in the url" : '';
    return new SourceProblem(`the caster answers ${status} ${STATUS_CODES[status] ?? ''}${mend}`);
  }

  private tryOtherVersion(): void {
    this.version = this.version === 2 ? 1 : 2;
  }

  private async request(mountPoint: string, signal: AbortSignal): Promise<Reply> {
    const socket = openSocket(this.source, signal, this.caPem);
    const fields = [
      `GET /${mountPoint} HTTP/1.${this.version - 1}`,
      `Host: ${formatAddress(this.source)}`,
      this.version === 2 && 'Ntrip-Version: Ntrip/2.0',
      // Casters tell a client from a browser by the first word.
      'User-Agent: NTRIP groundwatch',
      this.login && `Authorization: Basic ${this.login}`,
      'Connection: close',
    ];
    socket.write(`${fields.filter(Boolean).join('\r\n')}\r\n\r\n`);
    const reader = new ReplyReader();
    const incoming: AsyncIterator<Buffer> = socket[Symbol.asyncIterator]();
    let first: Buffer[] = [];
    while (!reader.head) {
      const { done, value } = await incoming.next();
      if (done) {
        this.tryOtherVersion();
        throw new SourceProblem('the caster hung up without a reply; check the port, and whether it needs ntrips://');
      }
      first = reader.push(value);
    }
    const { positionEcefM } = this;
    if (positionEcefM && mountPoint && !socket.destroyed) {
      const report = (): boolean => socket.writable && socket.write(ggaSentence(positionEcefM, new Date()));
      const timer = setInterval(report, POSITION_INTERVAL_MS);
      socket.once('close', () => clearInterval(timer));
      report();
    }
    return { ...reader.head, body: bodyOf(first, incoming, reader) };
  }
}

async function* bodyOf(first: Buffer[], incoming: AsyncIterator<Buffer>, reader: ReplyReader): AsyncGenerator<Buffer> {
  yield* first;
  while (!reader.ended) {
    const { done, value } = await incoming.next();
    if (done) return;
    yield* reader.push(value);
  }
}
