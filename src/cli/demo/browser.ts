import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';

/** The port if it is free on loopback, or else 0, which takes any. */
export async function portOrAny(port: number): Promise<number> {
  const probe = createServer().listen(port, '127.0.0.1');
  try {
    await once(probe, 'listening');
    await once(probe.close(), 'close');
    return port;
  } catch {
    return 0;
  }
}

/** Opens a page in the user's browser, where there is a desktop. A failure is no matter: the address is printed too. */
export function openInBrowser(url: string): void {
  const openers: Partial<Record<NodeJS.Platform, string>> = { darwin: 'open', win32: 'explorer' };
  const opener = openers[process.platform] ?? ((process.env.DISPLAY || process.env.WAYLAND_DISPLAY) && 'xdg-open');
  if (opener)
    spawn(opener, [url], { stdio: 'ignore', detached: true })
      .on('error', (): void => {})
      .unref();
}
