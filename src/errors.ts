/**
 * Bad input or configuration, which the user can mend. The message names the file, the place and the mend;
 * the command line prints it with no stack trace and exits 2.
 */
export class InputError extends Error {
  override readonly name: string = 'InputError';
}

/** The text of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
