// The store that release ad47961 left behind; test/fixtures/ad47961/hub/README.md tells how it was made.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { epochMsOf } from '../../src/link/records.ts';
import { scratch } from '../support/cli.ts';

const fixture = (name) => new URL(`../fixtures/ad47961/hub/${name}`, import.meta.url);

export const RELEASED_ZEROS = { HKKT: [0.0002, -0.0072, -0.0104], HKLT: [0.0027, 0.0023, 0.0067] };

/** A copy of the released hub's folder. */
export function releasedHub() {
  const folder = scratch();
  const [path, dataDir] = [join(folder, 'network.yaml'), join(folder, 'data')];
  cpSync(fixture('network.yaml'), path);
  mkdirSync(dataDir);
  writeFileSync(join(dataDir, 'hub.db'), gunzipSync(readFileSync(fixture('hub.db.gz'))));
  return { path, dataDir, file: join(dataDir, 'hub.db') };
}

/** The epochs after the store's last, each as the records that every station sent. */
export function followingEpochs() {
  return JSON.parse(gunzipSync(readFileSync(fixture('next.json.gz'))).toString()).map((epoch) => {
    const batches = epoch.map(([station, records]) => [station, records.map((text) => Buffer.from(text, 'base64'))]);
    return { gpsMs: epochMsOf(batches[0][1].at(-1)), batches };
  });
}
