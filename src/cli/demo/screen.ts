import mqtt, { type MqttClient } from 'mqtt';
import type { Vector3 } from '../../gnss/frames.js';
import { parseGpsTime } from '../../gnss/time.js';
import type { AlarmJson, SolutionJson } from '../../hub/http/json.js';
import { networkTopic } from '../../link/topics.js';
import type { SimulatedNetwork } from '../../sim/network.js';

/** Of simulated time. */
const ROW_EVERY_MS: number = 120_000;

function millimetres(enuM: Vector3): string {
  return enuM.map((valueM) => (valueM * 1000).toFixed(1).padStart(7)).join('');
}

function rowOf(solution: SolutionJson, simulated: SimulatedNetwork): string | undefined {
  const { station, gpsTime, status, eastM = 0, northM = 0, upM = 0 } = solution;
  const gpsMs = parseGpsTime(gpsTime) ?? 0;
  if (gpsMs % ROW_EVERY_MS !== 0) return undefined;
  const found = status === 'none' ? ''.padEnd(21) : millimetres([eastM, northM, upM]);
  return `${gpsTime}  ${station.padEnd(7)}  ${status.padEnd(6)}${found}   ${millimetres(simulated.truthEnuM(station, gpsMs))}`;
}

/** Prints what the hub publishes, beside the truth. It is an MQTT client like any other. */
export async function showResults(
  brokerUrl: string,
  network: string,
  simulated: SimulatedNetwork,
): Promise<MqttClient> {
  const print = (line: string | undefined): boolean => line !== undefined && process.stdout.write(`${line}\n`);
  const [solutions, alarms] = ['solution', 'alarm'].map((kind) => networkTopic(network, kind));
  const client = await mqtt.connectAsync(brokerUrl, { reconnectPeriod: 0 });
  client.on('error', (): void => {});
  client.on('message', (topic, payload): void => {
    if (topic.startsWith(solutions)) print(rowOf(JSON.parse(payload.toString()), simulated));
    else {
      const { gpsTime, station, rule, state, message }: AlarmJson = JSON.parse(payload.toString());
      print(`${gpsTime}  ${station.padEnd(7)}  ALARM "${rule}" ${state}: ${message}`);
    }
  });
  await client.subscribeAsync([`${solutions}/#`, `${alarms}/#`]);
  print(`${''.padEnd(36)}${'measured, mm'.padStart(21)}   ${'true, mm'.padStart(21)}`);
  const axes = ['east', 'north', 'up'].map((axis) => axis.padStart(7)).join('');
  print(`${'GPS time'.padEnd(19)}  station  status${axes}   ${axes}`);
  return client;
}
