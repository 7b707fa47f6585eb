import type { ChannelConfig } from '../../../config/channels.js';
import type { RouteConfig } from '../../../config/notify.js';
import { isWebAddress, tokenSchema } from '../../../config/secret.js';
import { InputError } from '../../../errors.js';
import { secretOf } from '../../secrets.js';
import type { Channel } from './channel.js';
import { discord, ntfy, slack, teams, telegram, webhook } from './chat.js';
import { email } from './email.js';
import { template } from './template.js';

function channelOf(config: ChannelConfig): Channel {
  if (config.kind === 'email') return email(config);
  const token = config.token && secretOf(config.token);
  if (token && !tokenSchema.safeParse(token).success) throw new InputError('its tokenFile must hold the token alone');
  if (config.kind === 'telegram') return telegram(config.url, token ?? '', config.chat);
  if (config.kind === 'http') {
    const { login } = config;
    const basic = login && Buffer.from(`${login.username}:${secretOf(login.password)}`).toString('base64');
    return template(config, token ? `Bearer ${token}` : basic && `Basic ${basic}`);
  }
  const url = secretOf(config.url);
  if (!isWebAddress(url)) throw new InputError('its urlFile must hold an address that starts http:// or https://');
  return { slack, discord, teams, ntfy, webhook }[config.kind]({ url, token });
}

/** Reads the route's secrets now, so that a missing one stops the start and not an alarm. */
export function openChannel({ name, channel }: RouteConfig): Channel {
  try {
    return channelOf(channel);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`route ${name}: ${error.message}`) : error;
  }
}
