import { messageOf } from '../../errors.js';

/** Why a source gives no data, with the mend. It quotes no password and no free text of the other end. */
export class SourceProblem extends Error {
  constructor(
    message: string,
    /** Trying again will not help until someone acts, and a caster may ban those who keep trying. */
    readonly lasting: boolean = false,
  ) {
    super(message);
  }
}

const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/^ECONNREFUSED/, 'nothing listens there; check the host and the port'],
  [/^(ENOTFOUND|EAI_)/, "the host's name is not known; check its spelling, and the hub's network"],
  [/^(ECONNRESET|EPIPE)/, 'the other end broke the connection'],
  [/^(ETIMEDOUT|EHOSTUNREACH|ENETUNREACH)/, "the host cannot be reached; check the hub's network and any firewall"],
  [/ALTNAME/, 'its TLS certificate is for another host name; use that name in the url'],
  [/CERT_(HAS_EXPIRED|NOT_YET_VALID)/, "its TLS certificate is out of date, or the hub's clock is wrong"],
  [/SELF_SIGNED|UNABLE_TO_(VERIFY|GET)/, 'its TLS certificate is not trusted; give its signer\'s PEM file as "ca"'],
  [/^(ERR_SSL|EPROTO)/, 'it does not speak TLS on this port; check the port, or write ntrip://'],
  [/No such file/, 'there is no such device; check the cable and the port'],
  [/Permission denied/, "permission is denied; add the hub's user to the group dialout"],
  [/Cannot lock|busy/, 'another program has the port open; stop it'],
];

export function problemOf(error: unknown): SourceProblem {
  if (error instanceof SourceProblem) return error;
  // Errors of the serial binding have no code.
  const sign = (error as NodeJS.ErrnoException | undefined)?.code ?? messageOf(error);
  return new SourceProblem(CAUSES.find(([pattern]) => pattern.test(sign))?.[1] ?? messageOf(error));
}
