import { PLACEHOLDER, type TemplateConfig } from '../../../config/channels.js';
import { type Digest, digestOf, plainText } from '../digest.js';
import { type Channel, DeliveryError } from './channel.js';
import { deliverBy } from './request.js';

type Escape = (value: string) => string;

const FORM_TYPE: string = 'application/x-www-form-urlencoded';

/** One character outside the GSM alphabet would cut an SMS from 160 characters to 70. */
function smsText(digest: Digest): string {
  return plainText(digest).replaceAll('\n', ' | ').replaceAll('±', '+/-').replaceAll('²', '2');
}

/** Through a Buffer, since `encodeURIComponent` throws on half of a surrogate pair. */
const inAddress: Escape = (value) => encodeURIComponent(Buffer.from(value).toString());

function bodyType({ headers, form, body = '' }: TemplateConfig): string {
  const named = [...headers].find(([name]) => name.toLowerCase() === 'content-type')?.[1];
  if (named ?? form) return named ?? FORM_TYPE;
  if (/^\s*(\[|\{(?!\{))/.test(body)) return 'application/json';
  if (/^\s*</.test(body)) return 'application/xml';
  return /^[\w.[\]-]+=/.test(body) ? FORM_TYPE : 'text/plain; charset=utf-8';
}

function escapeFor(type: string): Escape {
  if (/json/i.test(type)) return (value) => JSON.stringify(value).slice(1, -1);
  if (/xml|html/i.test(type)) return (value) => value.replace(/[&<>"']/g, (special) => `&#${special.charCodeAt(0)};`);
  return /urlencoded/i.test(type) ? inAddress : (value) => value;
}

/** A request of the user's own, as SMS gateways need. `authorization` is the whole value of that header. */
export function template(config: TemplateConfig, authorization: string | undefined): Channel {
  const { url, method, form, maxLength, expect } = config;
  const type = bodyType(config);
  const hasBody = (form ?? config.body) !== undefined;
  const headers = {
    ...(hasBody && { 'Content-Type': type }),
    ...(authorization && { Authorization: authorization }),
    ...Object.fromEntries(config.headers),
  };
  return {
    takesDigests: true,
    async deliver(notices, signal): Promise<void> {
      const digest = digestOf(notices, (each) => smsText(each).length <= maxLength);
      const { level, station, network, id } = digest.lead;
      const { title, link = '' } = digest;
      const values: Record<string, string> = { text: smsText(digest), title, link, level, station, network, id };
      const fill = (text: string, escaped: Escape): string =>
        text.replace(PLACEHOLDER, (_, name: string) => escaped(values[name]));
      const fields = [...(form ?? [])].map(([name, value]) => [name, fill(value, (each) => each)]);
      const body = form ? new URLSearchParams(fields).toString() : config.body && fill(config.body, escapeFor(type));
      const answer = await deliverBy({ url: fill(url, inAddress), method, headers, body }, signal);
      if (expect && !answer.text.includes(expect)) throw new DeliveryError(`its answer did not hold "${expect}"`);
    },
  };
}
