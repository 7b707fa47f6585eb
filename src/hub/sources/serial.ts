import { existsSync } from 'node:fs';
import { addAbortSignal, PassThrough } from 'node:stream';
import { SourceProblem } from './problem.js';

const PRESENCE_CHECK_MS: number = 1000;

/** The bytes of a serial device, which is read as it is and never configured. */
export async function* readSerial(path: string, baudRate: number, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const { SerialPort } = await import('serialport');
  const port = new SerialPort({ path, baudRate, autoOpen: false });
  await new Promise<void>((resolve, reject) => port.open((error) => (error ? reject(error) : resolve())));
  // Destroying the port would leave the device open, so the reader gets a stream of its own.
  const bytes = addAbortSignal(signal, new PassThrough());
  const lose = (): void => void bytes.destroy(new SourceProblem('the device has gone; check its cable and power'));
  bytes.on('error', () => {});
  port.on('error', lose).on('close', lose).pipe(bytes);
  // A port that is removed under load often gives no event, and spins until it is closed.
  const presence = setInterval(() => path.startsWith('/') && !existsSync(path) && lose(), PRESENCE_CHECK_MS);
  try {
    yield* bytes;
  } finally {
    clearInterval(presence);
    if (port.isOpen) await new Promise((resolve) => port.close(resolve));
  }
}
