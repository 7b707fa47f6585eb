import { InputError } from '../errors.js';

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder; check the path',
  EACCES: 'permission is denied; change its owner or mode, or choose another place',
  EPERM: 'permission is denied; change its owner or mode, or choose another place',
  EROFS: 'the file system is read-only; choose another place',
  EISDIR: 'it is a folder; give a file',
  EEXIST: 'a file stands where a folder is needed; choose another path',
  ENOTDIR: 'a file stands where a folder is needed; choose another path',
  ENAMETOOLONG: 'the name is too long; shorten it',
  ELOOP: 'its symbolic links form a loop; mend them',
  ENOSPC: 'the disk is full; free some space',
  EDQUOT: 'the disk quota is used up; free some space',
  EMFILE: 'too many files are open; raise the limit with "ulimit -n"',
};

/** A file system failure that the user can mend, as an `InputError`; any other failure as it is. */
export function fileError(path: string, action: 'read' | 'write', error: unknown): unknown {
  const cause = CAUSES[(error as NodeJS.ErrnoException | undefined)?.code ?? ''];
  return cause ? new InputError(`cannot ${action} ${path}: ${cause}`) : error;
}
