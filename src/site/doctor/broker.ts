import type { MqttClient } from 'mqtt';
import type { SiteConfig } from '../../config/site.js';
import { createClient, explainBrokerError } from '../../link/client.js';
import { ackTopic, dataTopic } from '../../link/topics.js';
import { drawIdentity, encodeBatch } from '../../link/wire.js';
import { absentHub } from '../uplink/connection.js';
import { SILENCE_MS } from '../uplink/hub-state.js';
import { about, type Finding } from './finding.js';

/** Gives why it failed, if it did. */
function connect(client: MqttClient): Promise<string | undefined> {
  return new Promise((resolve) => {
    client.on('connect', () => resolve(undefined));
    client.on('error', (error) => resolve(explainBrokerError(error)));
    client.on('close', () => resolve('it closed the connection; check whether broker.url needs mqtts://'));
    client.connect();
  });
}

/** Asks the hubs a question that stores nothing, and gives the networks of those that answer. */
function askHubs(client: MqttClient, config: SiteConfig, networks: readonly string[]): Promise<Set<string>> {
  const answered = new Set<string>();
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(answered), SILENCE_MS);
    client.on('message', (topic) => {
      for (const network of networks) if (topic === ackTopic(config, network)) answered.add(network);
      if (answered.size < networks.length) return;
      clearTimeout(timer);
      resolve(answered);
    });
    const question = encodeBatch({ run: drawIdentity(), first: 0, live: false, wantsAck: true, records: [] });
    const topics = networks.map((network) => ackTopic(config, network));
    client.subscribe(topics, () => client.publish(dataTopic(config), question));
  });
}

/** It has an id of its own and no last will, so a running site is not disturbed. */
export async function checkBroker(config: SiteConfig): Promise<Finding[]> {
  const [broker, hub] = [about('broker'), about('hub')];
  const client = createClient(config.broker, { reconnectPeriod: 0 });
  try {
    const failure = await connect(client);
    if (failure) return [broker.fault(`${config.broker.url}: ${failure}`)];
    const networks = [...new Set([config.network, ...config.alsoServes])];
    const answered = await askHubs(client, config, networks);
    return [
      broker.ok(config.broker.url),
      ...networks.map((network) =>
        answered.has(network) ? hub.ok(`the hub of ${network} answers`) : hub.fault(absentHub(network, config.station)),
      ),
    ];
  } finally {
    client.end(true);
  }
}
