import { existsSync } from 'node:fs';
import { Socket } from 'node:net';
import type { EmailConfig } from '../../../config/channels.js';
import { isLoopback } from '../../../config/hub.js';
import { readSecret, secretOf } from '../../secrets.js';
import { digestOf } from '../digest.js';
import { urgency } from '../notice.js';
import { type Channel, DeliveryError } from './channel.js';

const MAX_LINES: number = 1000;

interface SmtpFailure {
  code?: string;
  command?: string;
  responseCode?: number;
  message?: string;
}

function deliveryError({ code, command, responseCode, message = '' }: SmtpFailure): DeliveryError {
  if (code === 'EAUTH') return new DeliveryError('the mail server refused the login');
  if (/certificate/i.test(message)) return new DeliveryError("the mail server's certificate is not trusted; see ca");
  if (code === 'ETLS') return new DeliveryError('the mail server offers no TLS, which a login needs');
  if (!responseCode)
    return new DeliveryError(`cannot reach the mail server (${/\bE[A-Z]{4,}\b/.exec(message) ?? code})`);
  const refused = code === 'EMESSAGE' && responseCode >= 500;
  return new DeliveryError(`the mail server answered ${responseCode} to ${command}`, { refused });
}

export function email(config: EmailConfig): Channel {
  const { host, port, secure, login, from, to } = config;
  const options = {
    host,
    port,
    secure,
    auth: login && { user: login.username, pass: secretOf(login.password) },
    requireTLS: login !== undefined && !isLoopback(host),
    tls: config.ca ? { ca: readSecret(config.ca) } : undefined,
  };
  // Only a hub that sends mail holds the package in memory. It is loaded now, so that no alarm waits for it.
  const mailer = import('nodemailer');
  return {
    takesDigests: true,
    async deliver(notices, signal): Promise<void> {
      const { createTransport } = await mailer;
      const { title, lines, link, lead } = digestOf(notices, (digest) => digest.lines.length <= MAX_LINES);
      const attachments = notices.flatMap(({ attachment }) =>
        attachment && existsSync(attachment.path) ? { filename: attachment.name, path: attachment.path } : [],
      );
      // The socket is ours, so that a stop or a time-out can close it.
      const socket = new Socket();
      const close = (): void => void socket.destroy();
      signal.addEventListener('abort', close);
      try {
        const { rejected } = await createTransport({ ...options, socket }).sendMail({
          from,
          to,
          subject: title,
          text: `${[...lines, ...(link ? [link] : [])].join('\n\n')}\n`,
          // A repeat has the same id, and mail programs show it once.
          messageId: `<${notices[0].id}.${notices.length}@groundwatch.invalid>`,
          priority: urgency(lead) === 3 ? 'high' : 'normal',
          headers: { 'Auto-Submitted': 'auto-generated' },
          attachments,
        });
        this.caveat = rejected.length > 0 ? `the mail server refused the recipient ${rejected.join(', ')}` : undefined;
      } catch (error) {
        throw deliveryError(error as SmtpFailure);
      } finally {
        signal.removeEventListener('abort', close);
      }
    },
  };
}
