import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ExternalBroker } from '../../../src/hub/broker/external.ts';
import { startBroker, startLink } from '../../site/rig.ts';
import { freePort, until } from '../../support/cli.ts';

const WILL = { topic: 'hub', payload: '{"state":"offline"}' };

async function connect(url, lines = []) {
  const log = { info: () => {}, warn: (line) => lines.push(line) };
  const bus = new ExternalBroker({ kind: 'external', url }, WILL, log, 2);
  const seen = { connections: 0 };
  await bus.subscribe({ filters: ['in'], onMessage: () => {}, onConnect: () => seen.connections++ });
  return { bus, seen };
}

test('an idle link stays up; one that swallows bytes is noticed while the hub publishes, and made anew', async () => {
  const broker = await startBroker();
  const link = await startLink(broker);
  const { bus, seen } = await connect(link.url);
  await until('the connection', () => seen.connections === 1);
  await sleep(4500);
  assert.is(link.connections, 1);

  link.swallowing = true;
  const chatter = setInterval(() => bus.publish('out', 'x'), 50);
  await until('the loss', () => bus.problem);
  link.swallowing = false;
  await until('the new connection', () => seen.connections === 2 && !bus.problem);
  clearInterval(chatter);
  await bus.close();
  link.close();
  broker.close();
});

test('a broker that is away is named without its password, and closing does not wait for it', async () => {
  const lines = [];
  const { bus } = await connect(`mqtt://hub:hush-hush@127.0.0.1:${await freePort()}`, lines);
  await until('the complaint', () => lines.length > 0);
  bus.publish('out', 'x');
  await bus.close();
  assert.match(bus.problem, /cannot use the broker at mqtt:\/\/127\.0\.0\.1:\d+: /);
  assert.not.match([bus.url, bus.problem, ...lines].join(), 'hush');
});

test.run();
