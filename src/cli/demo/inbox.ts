import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';

/** Stands in for an ntfy server on loopback, and prints what a phone would show. Gives the address of a topic. */
export async function openInbox(): Promise<string> {
  const server = createServer((request, response): void => {
    json(request).then(
      (body): void => {
        const { title, message } = body as { title?: string; message?: string };
        process.stdout.write(`\n  To the phone on duty: ${title}\n  ${message?.replaceAll('\n', '\n  ')}\n\n`);
        response.end();
      },
      () => response.writeHead(400).end(),
    );
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/duty`;
}
