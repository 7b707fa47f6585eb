import { basename } from 'node:path';
import { USUAL_PLACE } from '../operator/account.js';
import { ACCOUNTS, CERT } from './broker.js';
import type { SecretsFolder } from './folder.js';

/** Where the files that have just changed must go, as numbered lines. None if nothing has changed. */
export function nextSteps(networkPath: string, folder: SecretsFolder, isFirstOperator: boolean): string[] {
  const written = [...new Set(folder.written)];
  const [sites, operators, viewers] = ['sites', 'operators', 'viewers'].map((kind) =>
    written.filter((name) => name.split('/')[1] === kind),
  );
  const station = sites.length === 1 ? basename(sites[0]) : 'STATION.yaml';
  const steps = [
    ...operators.map(
      (name) =>
        `${isFirstOperator ? 'For ctl, copy' : 'Give its holder'} ${folder.path(name)}${isFirstOperator ? ' to' : ', to keep as'} ${USUAL_PLACE}`,
    ),
    ...viewers.map((name) => `Give its holder ${folder.path(name)}`),
    (written.includes(ACCOUNTS) || written.includes(CERT)) &&
      `Take ${folder.path('broker')} to the hub (or ${folder.path('mosquitto')} to a Mosquitto), and on the hub run: sudo package/scripts/install-hub.sh ${basename(networkPath)}`,
    sites.length > 0 &&
      `Copy each site's file from ${folder.path(sites[0].replace(/\/[^/]+$/, ''))} to that site, and there run: sudo package/scripts/install-site.sh ${station}`,
    written.length > 0 && 'See that every site is ok: groundwatch ctl status --check',
  ];
  return steps.filter(Boolean).map((step, index) => `  ${index + 1}. ${step}`);
}
