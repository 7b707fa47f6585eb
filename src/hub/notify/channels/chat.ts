// The services that take JSON over HTTP. Each limit is from the service's own documentation.
import { InputError } from '../../../errors.js';
import { type Digest, digestOf, plainText } from '../digest.js';
import { urgency, withoutMentions } from '../notice.js';
import { type Channel, DeliveryError } from './channel.js';
import { type Answer, deliverBy } from './request.js';

export interface Address {
  url: string | URL;
  token?: string;
}

interface Service<Body> {
  body(digest: Digest): Body;
  fits(body: Body): boolean;
  /** Throws if an answer of 2xx tells of a failure. */
  check?(answer: Answer): void;
}

function channelOf<Body>(address: Address, { body, fits, check }: Service<Body>): Channel {
  return {
    takesDigests: true,
    async deliver(notices, signal): Promise<void> {
      const digest = digestOf(notices, (each) => fits(body(each)));
      const answer = await deliverBy({ ...address, body: JSON.stringify(body(digest)) }, signal);
      check?.(answer);
    },
  };
}

/** The link is the hub's own, and must reach the reader as it is. */
function escapedText(digest: Digest, escaped: (text: string) => string): string {
  return plainText({ ...digest, title: escaped(digest.title), lines: digest.lines.map(escaped) });
}

/** `sendMessage` of the Bot API takes 4,096 characters. With no `parse_mode` it reads no markup, but still mentions. */
export function telegram(apiUrl: string, token: string, chat: string): Channel {
  return channelOf(
    { url: `${apiUrl.replace(/\/+$/, '')}/bot${token}/sendMessage` },
    {
      body: (digest) => ({
        chat_id: chat,
        text: escapedText(digest, withoutMentions),
        link_preview_options: { is_disabled: true },
      }),
      fits: ({ text }) => text.length <= 4096,
    },
  );
}

/** Slack asks for exactly these three to be escaped, and for at most 4,000 bytes. */
export function slack(address: Address): Channel {
  const escaped = (text: string): string =>
    text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  return channelOf(address, {
    body: (digest) => ({ text: escaped(plainText(digest)), mrkdwn: false, unfurl_links: false }),
    fits: ({ text }) => Buffer.byteLength(text) <= 4000,
  });
}

const SUPPRESS_EMBEDS: number = 4;

/** Discord takes 2,000 characters. Without `wait` it reports no error for a message that it did not save. */
export function discord({ url, token }: Address): Channel {
  const confirmed = new URL(url);
  confirmed.searchParams.set('wait', 'true');
  const escaped = (text: string): string => text.replace(/[\\*_~`|[\]<>]|^[#-]/g, '\\$&');
  return channelOf(
    { url: confirmed, token },
    {
      body: (digest) => ({
        content: escapedText(digest, escaped),
        allowed_mentions: { parse: [] },
        flags: SUPPRESS_EMBEDS,
      }),
      fits: ({ content }) => content.length <= 2000,
    },
  );
}

/** A `TextRun`, unlike a `TextBlock`, reads no Markdown. */
function adaptiveCard({ title, lines, link, lead }: Digest): object {
  const run = (text: string, style: object = {}): object => ({
    type: 'RichTextBlock',
    inlines: [{ type: 'TextRun', text, ...style }],
  });
  const color = ['default', 'accent', 'warning', 'attention'][urgency(lead)];
  return {
    $schema: 'http://adaptivecards.io/schemas/adaptive-card.json',
    type: 'AdaptiveCard',
    version: '1.2',
    body: [run(title, { weight: 'bolder', color }), ...lines.map((line) => run(line))],
    actions: link ? [{ type: 'Action.OpenUrl', title: 'Open the dashboard', url: link }] : [],
  };
}

/** Teams takes 28 KB, counting what it adds itself. Its older connectors answer 200, with the error in the body. */
export function teams(address: Address): Channel {
  const contentType = 'application/vnd.microsoft.card.adaptive';
  return channelOf(address, {
    body: (digest) => ({
      type: 'message',
      attachments: [{ contentType, contentUrl: null, content: adaptiveCard(digest) }],
    }),
    fits: (body) => Buffer.byteLength(JSON.stringify(body)) <= 20_000,
    check({ text }): void {
      const [, status] = /returned HTTP error (\d{3})/i.exec(text) ?? [];
      if (status) throw new DeliveryError(`it answered ${status}`, { refused: status === '413' });
    },
  });
}

/** As JSON, which goes to the server's root and needs no header. Over 4,096 bytes, a message would become a file. */
export function ntfy({ url, token }: Address): Channel {
  const root = new URL(url);
  const [, folder, topic] = /^(.*\/)([\w-]{1,64})\/?$/.exec(root.pathname) ?? [];
  if (!topic) throw new InputError('give the address of a topic, such as https://ntfy.sh/my-topic');
  root.pathname = folder;
  return channelOf(
    { url: root, token },
    {
      body: ({ title, lines, link, lead }) => ({
        topic,
        title,
        message: lines.join('\n'),
        priority: Math.max(3, 2 + urgency(lead)),
        click: link,
      }),
      fits: (body) => Buffer.byteLength(JSON.stringify(body)) <= 4096 && Buffer.byteLength(body.title) <= 1024,
    },
  );
}

/** For programs: each notice by itself. */
export function webhook(address: Address): Channel {
  return {
    takesDigests: false,
    async deliver([{ wording: _wording, attachment: _attachment, ...message }], signal): Promise<void> {
      await deliverBy({ ...address, body: JSON.stringify(message) }, signal);
    },
  };
}
