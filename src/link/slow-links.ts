import { setDefaultAutoSelectFamilyAttemptTimeout } from 'node:net';

/** Longer than the round trip of a satellite link or a busy 2G cell, which reaches 2 s. */
const ADDRESS_ATTEMPT_MS: number = 3000;

/**
 * When a name has several addresses, Node tries them in turn, and gives each but the last a quarter of a second. On a
 * slower link it so abandons the address that works, and ends on one that has no route. This gives each address enough
 * time, for every connection that the calling thread makes from now on.
 */
export function allowSlowLinks(): void {
  setDefaultAutoSelectFamilyAttemptTimeout(ADDRESS_ATTEMPT_MS);
}
