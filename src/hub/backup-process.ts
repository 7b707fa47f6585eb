/** Makes one scheduled backup, in a process of its own since that takes minutes. It ends when the hub lets go of it. */
import { messageOf } from '../errors.js';
import type { BackupAnswer, BackupJob } from './backups.js';
import { lowerPriority } from './child-process.js';
import { backUp, DamagedStoreError } from './store/backup.js';

function run({ config, path }: BackupJob): BackupAnswer {
  lowerPriority();
  try {
    backUp(config, path);
    return {};
  } catch (error) {
    return { failure: messageOf(error), isDamaged: error instanceof DamagedStoreError };
  }
}

process.on('message', (job: BackupJob) => process.send?.(run(job), (): void => {}));
