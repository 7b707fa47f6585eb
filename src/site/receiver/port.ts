import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { SerialPort } from 'serialport';
import { messageOf } from '../../errors.js';

/** An open serial port. */
export interface Port {
  write(bytes: Uint8Array): Promise<void>;
  setBaud(baud: number): Promise<void>;
  /** Why it can no longer be used, if that is known. */
  failure(): string | undefined;
  close(): Promise<void>;
}

/** `onData` may keep nothing of its chunk. */
export type OpenPort = (path: string, baud: number, onData: (chunk: Uint8Array) => void) => Promise<Port>;

/** As much as Linux gives in one read. */
const READ_BYTES: number = 4096;
/** A UART hands over a few bytes at a time. A pause after a short read gathers them, for a tenth of the CPU time. */
const SHORT_READ_BYTES: number = 1024;
const GATHER_MS: number = 40;

/** Changes when the device behind a path is removed or replaced. */
function deviceAt(path: string): string {
  try {
    const { dev, ino, rdev, birthtimeMs } = statSync(path);
    return `${dev} ${ino} ${rdev} ${birthtimeMs}`;
  } catch {
    return '';
  }
}

/** Reads the binding itself into one buffer. The stream above it would read without pause, into ever new ones. */
export const openSerialPort: OpenPort = async (path, baudRate, onData) => {
  const port = await SerialPort.binding.open({ path, baudRate });
  const device = deviceAt(path);
  const buffer = Buffer.alloc(READ_BYTES);
  let failure: string | undefined;
  const fail = (error: unknown): undefined => {
    failure = `was lost (${messageOf(error)})`;
  };
  void (async (): Promise<void> => {
    while (port.isOpen) {
      const read = await port.read(buffer, 0, READ_BYTES).catch(fail);
      if (!read) return;
      onData(buffer.subarray(0, read.bytesRead));
      if (read.bytesRead < SHORT_READ_BYTES) await sleep(GATHER_MS);
    }
  })();
  return {
    write: (bytes) => port.write(Buffer.from(bytes)),
    setBaud: (baud) => port.update({ baudRate: baud }),
    // The binding gives no event when a device goes, and spins until it is closed.
    failure: () => (deviceAt(path) === device ? failure : 'was unplugged'),
    close: () => port.close().catch(() => undefined),
  };
};

const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/No such (file|device)|not found/i, 'does not exist; check the cable, the power and receiver.port'],
  [/denied|not permitted/i, "is closed to this user; add the user to the port's group, as a rule dialout"],
  [/busy|Cannot lock|unavailable/i, 'is held by another program, such as gpsd or a second site; stop that'],
  [
    /ioctl|Is a directory|Invalid argument/i,
    'is not a serial port; to read a file, pipe it to a site whose port is "-"',
  ],
];

/** What is wrong with a port that would not open, to follow its name. */
export function explainPortError(error: unknown): string {
  const text = messageOf(error);
  return CAUSES.find(([pattern]) => pattern.test(text))?.[1] ?? `cannot be opened (${text})`;
}
