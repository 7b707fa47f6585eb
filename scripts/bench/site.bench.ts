// `npm run bench -- site [HOURS] [EPOCHS_A_SECOND]`: the built site, fed F9P data at 1 Hz through the real serial
// binding on a pty, faster than real time. It needs Linux and socat.
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { openPty } from '../../test/site/pty.ts';
import { Store, startBroker, startHub, startLink, writeSite } from '../../test/site/rig.ts';
import { scratch, startCli, until } from '../../test/support/cli.ts';
import { f9pSeconds } from './f9p-stream.ts';
import { cpuMs, residentMb } from './usage.ts';

const hours = Number(process.argv[2] ?? 24);
const pace = Number(process.argv[3] ?? 400);
const total = Math.round(hours * 3600);

const broker = await startBroker();
const link = await startLink(broker);
const store = new Store();
const counted = { epochs: 0, signals: 0 };
store.keep = ({ kind, epoch }) => {
  if (kind !== 'epoch') return;
  counted.epochs++;
  counted.signals += epoch.signals.length;
};
await startHub(broker, { store });
const port = join(scratch(), 'gnss');
const pty = await openPty(port);
const site = startCli(['site', writeSite(link.url, { port, baud: 460_800, configure: false })]);
const { pid } = site.child;
await until('the site', () => /opened/.test(site.output.stderr) && /connected to/.test(site.output.stderr));

const { origin, seconds } = f9pSeconds();
console.log(`${hours} h of ${origin}, ${pace} epochs a second`);
const [startCpuMs, startMs] = [cpuMs(pid), performance.now()];
const residents = [];
let serialBytes = 0;
for (let second = 1; second <= total; second++) {
  const bytes = seconds.next().value;
  serialBytes += bytes.length;
  if (!pty.input.write(bytes)) await once(pty.input, 'drain');
  await sleep(Math.max(0, startMs + (1000 * second) / pace - performance.now()));
  if (second % Math.ceil(total / 96) === 0) residents.push(residentMb(pid).now);
}
await until('the last epoch', () => counted.epochs === total);

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const quarters = [0, 1, 2, 3].map((quarter) => median(residents.slice(24 * quarter, 24 * quarter + 24)));
const [peakMb, epochCpuMs] = [residentMb(pid).peak, (cpuMs(pid) - startCpuMs) / total];
const perDay = (bytes) => ((bytes / total) * 86_400) / 1e6;
const growthMb = quarters[3] - quarters[1];
console.log(`
| measure | result | limit |
|---|---|---|
| epochs stored | ${counted.epochs} of ${total}, ${(counted.signals / total).toFixed(0)} signals each | all |
| resident, peak | ${peakMb.toFixed(1)} MB | 80 |
| resident, median of each quarter | ${quarters.map((mb) => mb.toFixed(1)).join(', ')} MB | the last within 2 of the second |
| CPU an epoch | ${epochCpuMs.toFixed(2)} ms | 1 |
| MQTT bytes a signal, both ways | ${(link.bytes / counted.signals).toFixed(1)} | 16 |
| a day on the link | ${perDay(link.bytes).toFixed(1)} MB, of ${perDay(serialBytes).toFixed(0)} MB from the receiver | |`);
await site.stop();
await pty.remove();
process.exit(peakMb < 80 && growthMb < 2 && epochCpuMs < 1 ? 0 : 1);
