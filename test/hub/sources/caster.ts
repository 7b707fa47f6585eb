import { createServer } from 'node:net';

/**
 * A server on loopback that hands each client's request to `answer(socket, request)`.
 * `serve` may be `tls.createServer` with its options bound.
 */
export async function listen(answer, serve = createServer) {
  const sockets = new Set();
  const requests = [];
  const server = serve((socket) => {
    sockets.add(socket);
    socket
      .setNoDelay()
      .on('error', () => {})
      .on('close', () => sockets.delete(socket));
    socket.once('data', (request) => {
      requests.push(String(request));
      answer(socket, String(request));
    });
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const close = () => {
    for (const socket of sockets) socket.destroy();
    server.close();
  };
  return { port: server.address().port, requests, sockets, close };
}

export const CHUNKED_HEAD = 'HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\nTransfer-Encoding: chunked\r\n\r\n';

export const chunk = (bytes) =>
  Buffer.concat([Buffer.from(`${bytes.length.toString(16)}\r\n`), bytes, Buffer.from('\r\n')]);
