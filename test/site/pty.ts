import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { VirtualReceiver } from '../../src/sim/receiver.ts';
import { until } from '../support/cli.ts';
import { epochAt } from './rig.ts';

/** A real pty behind a symbolic link. Its far end is `input` and `output`; it goes when this process does. */
export async function openPty(link) {
  const socat = spawn('socat', [`pty,rawer,link=${link}`, 'stdio'], { stdio: ['pipe', 'pipe', 'ignore'] });
  socat.stdin.on('error', () => {});
  const closed = once(socat, 'close');
  await until('the pty', () => existsSync(link));
  return {
    input: socat.stdin,
    output: socat.stdout,
    /** A pty carries bytes at any speed, but it does remember the one that it was set to. */
    baud() {
      try {
        return Number(execFileSync('stty', ['-F', link, 'speed'], { stdio: ['ignore', 'pipe', 'ignore'] }));
      } catch {
        return 0;
      }
    },
    async remove() {
      socat.kill();
      await closed;
    },
  };
}

/** A virtual receiver on a pty, which gives five of its seconds in each of ours. */
export async function plugReceiver(link, options, firstSecond = 0) {
  const pty = await openPty(link);
  let baud = 0;
  const receiver = new VirtualReceiver({ ...options, hostBaud: () => baud, send: (bytes) => pty.input.write(bytes) });
  pty.output.on('data', (chunk) => {
    baud = pty.baud();
    receiver.receive(chunk);
  });
  const plugged = { receiver, pty, second: firstSecond, unplug };
  const timer = setInterval(() => receiver.measure(epochAt(plugged.second++)), 200);
  function unplug() {
    clearInterval(timer);
    return pty.remove();
  }
  return plugged;
}
