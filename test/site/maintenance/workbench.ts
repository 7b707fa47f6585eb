import { createPrivateKey, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { Aedes } from 'aedes';
import { connect } from 'mqtt';
import { commandTopic, isFinal } from '../../../src/link/commands.js';
import { nowGpsMs, OperatorSession } from '../../../src/link/operator/session.js';
import { generatePrivateKey, publicKeyOf, seal } from '../../../src/link/signatures.js';
import { Log } from '../../../src/site/log.js';
import { Maintenance } from '../../../src/site/maintenance/maintenance.js';
import { Secrets } from '../../../src/site/maintenance/secrets.js';
import { Settings } from '../../../src/site/maintenance/settings.js';
import { Slots } from '../../../src/site/maintenance/slots.js';
import { Notices } from '../../../src/site/notices.js';
import { scratch, until } from '../../support/cli.js';
import { logIn } from '../../support/secured.js';

export const SITE = { network: 'net', station: 'ROVR' };
export const PASSWORD = 'correct-horse';

/** A tiny built package, with the given files beside the usual ones. */
export function packageWith(version, files = {}) {
  const root = scratch();
  const manifest = JSON.stringify({ version });
  for (const [name, text] of Object.entries({
    'package.json': manifest,
    'dist/cli/main.js': '',
    'dist/cli/site.js': '',
    ...files,
  })) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text);
  }
  return root;
}

/** A real broker, an operator's session and a site's maintenance, with the receiver and the machine played by the test. */
export async function workbench(software = packageWith('1.0.0')) {
  const broker = await Aedes.createBroker();
  const server = createServer(broker.handle).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `mqtt://127.0.0.1:${server.address().port}`;
  const key = createPrivateKey(generatePrivateKey());
  const folder = scratch();
  const path = join(folder, 'site.yaml');
  writeFileSync(
    path,
    `network: net\nstation: ROVR\nReceiver: { port: gnss } # was ${PASSWORD}-old\nbroker: { url: "${url}", username: u, password: ${PASSWORD} }\nmaintenance: { operatorKeys: ["${publicKeyOf(key)}"] }\n`,
  );
  const session = await OperatorSession.open({
    path: 'operator.yaml',
    network: 'net',
    broker: { url, keepaliveSeconds: 30 },
    key,
  });
  const raw = await logIn({ url });
  let running: { maintenance: Maintenance; client: ReturnType<typeof connect> } | undefined;
  const bench = {
    url,
    session,
    raw,
    key,
    folder,
    path,
    state: join(folder, 'launcher'),
    calls: [],
    logged: [],
    bootId: 'first',
    receiverGpsMs: nowGpsMs,
    otherClocksGpsMs: () => [nowGpsMs()],
    notices: new Notices(),
    /** Starts the site, or starts it again with nothing but its disk. */
    async start(environment = {}) {
      await bench.stop();
      bench.notices = new Notices();
      const slots = Slots.of({ GROUNDWATCH_STATE: bench.state, ...environment });
      const settings = Settings.load(path, slots, bench.notices);
      const client = connect(url, { reconnectPeriod: 50, resubscribe: false });
      const secrets = new Secrets();
      secrets.add(PASSWORD);
      const log = new Log((line) => bench.logged.push(secrets.hide(line)));
      const site = {
        client,
        receiverGpsMs: () => bench.receiverGpsMs(),
        otherClocksGpsMs: () => bench.otherClocksGpsMs(),
        health: () => ({ state: 'ok' }),
        reachedHub: Promise.resolve(),
        deliveredEpoch: Promise.resolve(),
        resetReceiver: async (start) => void bench.calls.push(start),
        resend: async () => 0,
      };
      const machine = {
        bootId: bench.bootId,
        reboot: () => bench.calls.push('reboot'),
        restart: () => bench.calls.push('restart'),
      };
      const maintenance = new Maintenance({
        site,
        machine,
        settings,
        slots,
        secrets,
        log,
        notices: bench.notices,
        software: { folder: software, version: '1.0.0' },
      });
      maintenance.start();
      running = { maintenance, client };
      await once(client, 'connect');
      return { client, log };
    },
    async stop() {
      running?.maintenance.stop();
      await running?.client.endAsync(true);
      running = undefined;
    },
    send: (action, lifeMs = 600_000) => session.send('ROVR', action, lifeMs),
    outcome: (ticket) => until('a last report', () => ticket.report && isFinal(ticket.report) && ticket.report),
    run: async (action) => bench.outcome(await bench.send(action)),
    /** Publishes a command made by hand, and gives its last report. */
    async post(fields, wrap = (body) => seal(body, SITE, key)) {
      const command = {
        id: randomBytes(6).toString('hex'),
        issuedGpsMs: nowGpsMs(),
        expiresGpsMs: nowGpsMs() + 600_000,
        action: { kind: 'reset', start: 'hot' },
        ...fields,
      };
      session.tickets.delete(`ROVR/${command.id}`);
      await raw.publishAsync(commandTopic(SITE, command.id), wrap(JSON.stringify(command)), { qos: 1, retain: true });
      return bench.outcome(await until('a report', () => session.tickets.get(`ROVR/${command.id}`)));
    },
    async close() {
      await bench.stop();
      await Promise.all([session.close(), raw.endAsync(true)]);
      broker.close();
      server.close();
    },
  };
  return bench;
}

/** A test with a workbench of its own. */
export const onBench = (body, software?) => async () => {
  const bench = await workbench(software?.());
  await body(bench).finally(() => bench.close());
};
