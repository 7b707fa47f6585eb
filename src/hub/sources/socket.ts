import { connect, isIP, type Socket } from 'node:net';
import { addAbortSignal } from 'node:stream';
import { connect as connectTls } from 'node:tls';

/** Starts to connect. Reading the socket throws if that fails, or once `signal` is aborted. */
export function openSocket(
  { host, port, tls }: { host: string; port: number; tls?: boolean },
  signal: AbortSignal,
  caPem?: string,
): Socket {
  const socket = tls
    ? connectTls({ host, port, ca: caPem, servername: isIP(host) ? undefined : host })
    : connect({ host, port });
  // The reader sees every error; this keeps one that comes after it has left from ending the process.
  socket.on('error', () => {});
  return addAbortSignal(signal, socket);
}
