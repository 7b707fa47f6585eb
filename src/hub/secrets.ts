import { readFileSync } from 'node:fs';
import { fileError } from '../config/file-error.js';
import type { Secret } from '../config/secret.js';
import { InputError } from '../errors.js';
import { decodeText } from '../formats/text.js';

/** A password, token, key or certificate from a file of its own, however an editor saved it. */
export function readSecret(path: string): string {
  let text: string;
  try {
    text = decodeText(readFileSync(path)).trim();
  } catch (error) {
    throw fileError(path, 'read', error);
  }
  if (text === '') throw new InputError(`${path}: is empty; put the secret in it`);
  return text;
}

export function secretOf(secret: Secret): string {
  return 'text' in secret ? secret.text : readSecret(secret.path);
}
