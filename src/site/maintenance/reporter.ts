import { setTimeout as sleep } from 'node:timers/promises';
import type { MqttClient } from 'mqtt';
import { commandTopic, isFinal, MAX_REPORT_TEXT_BYTES, type Report, reportTopic } from '../../link/commands.js';
import type { SiteAddress } from '../../link/topics.js';
import type { Secrets } from './secrets.js';

/** No command waits longer than this on a dead link for its report to go out. */
const PUBLISH_WAIT_MS: number = 3000;
const MAX_MESSAGE_CHARACTERS: number = 1000;

/** The one way by which replies leave the site. */
export class Reporter {
  constructor(
    private readonly client: MqttClient,
    private readonly site: SiteAddress,
    private readonly secrets: Secrets,
  ) {}

  /**
   * A command is taken off the broker only after its last report. If that is lost, the command comes again with the
   * next connection and is answered from the ledger.
   */
  async publish(id: string, report: Report): Promise<void> {
    if (!this.client.connected) return;
    const message = this.secrets.hide(report.message).slice(0, MAX_MESSAGE_CHARACTERS);
    const output = report.output ? lastThatFit(this.secrets.hide(report.output)) : undefined;
    const options = { qos: 1, retain: true } as const;
    const send = async (): Promise<void> => {
      await this.client.publishAsync(
        reportTopic(this.site, id),
        JSON.stringify({ ...report, message, output }),
        options,
      );
      if (isFinal(report)) await this.client.publishAsync(commandTopic(this.site, id), '', options);
    };
    await Promise.race([send().catch(() => undefined), sleep(PUBLISH_WAIT_MS, undefined, { ref: false })]);
  }
}

function lastThatFit(output: string): string {
  const lines = output.split('\n');
  while (Buffer.byteLength(JSON.stringify(lines)) > MAX_REPORT_TEXT_BYTES) lines.shift();
  return lines.join('\n');
}
