import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stringify } from 'yaml';
import { STANDARD_INPUT } from '../../config/site.js';
import { UbxEncoder } from '../../formats/ubx/encoder.js';
import type { Ephemeris } from '../../gnss/ephemeris.js';
import type { NetworkEpoch } from '../../gnss/observation.js';

/** `.ts` when run from the sources. */
const ENTRY: string = fileURLToPath(new URL(`tethered${extname(import.meta.url)}`, import.meta.url));
const LOG_KEPT_CHARACTERS: number = 2000;

export interface Fleet {
  network: string;
  stations: readonly string[];
  brokerUrl: string;
  /** For their configurations and spools. */
  folder: string;
}

/** A real `site` process for each station, with a pipe in place of its receiver. */
export class Sites {
  /** Rejects if a site ends before it is told to. It never resolves. */
  readonly failed: Promise<never>;
  private readonly children: Map<string, ChildProcess> = new Map();
  private readonly encoder: UbxEncoder = new UbxEncoder();

  constructor({ network, stations, brokerUrl, folder }: Fleet) {
    this.failed = new Promise((_, reject): void => {
      for (const station of stations) {
        const path = join(folder, `site-${station}.yaml`);
        const config = { network, station, dataDir: `site-${station}`, receiver: { port: STANDARD_INPUT } };
        writeFileSync(path, stringify({ ...config, broker: { url: brokerUrl }, spool: { keepHours: 0 } }));
        // Detached, so that Ctrl-C reaches only this program, which then ends the sites.
        const child = fork(ENTRY, ['site', path], { detached: true, stdio: ['pipe', 'ignore', 'pipe', 'ipc'] });
        let log = '';
        child.stderr?.setEncoding('utf8').on('data', (text: string): void => {
          log = (log + text).slice(-LOG_KEPT_CHARACTERS);
        });
        child.stdin?.on('error', (): void => {});
        child.on('error', reject).on('close', () => reject(new Error(`the site of ${station} ended early:\n${log}`)));
        this.children.set(station, child);
      }
    });
    this.failed.catch((): void => {});
  }

  /** Each station gets its epoch as UBX. The first one gets the ephemerides before it, so the hub has them in time. */
  feed({ stations }: NetworkEpoch, ephemerides: readonly Ephemeris[]): void {
    // UBX cannot carry precise orbits. The hub reads those from `navigation` itself.
    let orbits = ephemerides.filter(({ precise }) => !precise).map((ephemeris) => this.encoder.ephemeris(ephemeris));
    for (const [station, epoch] of stations) {
      this.children.get(station)?.stdin?.write(Buffer.concat([...orbits, this.encoder.epoch(epoch)]));
      orbits = [];
    }
  }

  /** Their spools are of no further use, so they are not given time to close them. */
  async stop(): Promise<void> {
    const running = [...this.children.values()].filter(
      ({ pid, exitCode, signalCode }) => pid && exitCode === null && !signalCode,
    );
    const ended = running.map((child) => once(child, 'exit'));
    for (const child of running) child.kill('SIGKILL');
    await Promise.all(ended);
  }
}
