// A real SMTP server, and a mock of each service that refuses what its documentation says it refuses. All on loopback.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';

/** Undefined if the hub was killed while it was sending. */
const wholeText = (stream) => text(stream).catch(() => undefined);

const bytes = (value) => Buffer.byteLength(value ?? '');

/** Each gives `[status, body]` if it refuses, or else what a person would read, and whether it pings anybody. */
const RULES = {
  slack({ json }) {
    if (!json?.text) return [400, 'no_text'];
    if (bytes(json.text) > 4000) return [400, 'msg_too_long'];
    const read = json.text.replaceAll('&lt;', '<').replaceAll('&gt;', '>').replaceAll('&amp;', '&');
    return { read, pings: /<[!@]/.test(json.text) };
  },
  discord({ json, url }) {
    if (!json?.content) return [400, '{"message":"Cannot send an empty message","code":50006}'];
    if (json.content.length > 2000 || url.searchParams.get('wait') !== 'true') return [400, '{"code":50035}'];
    const pings = json.allowed_mentions?.parse?.length !== 0 && /@(everyone|here)/.test(json.content);
    return { read: json.content.replace(/\\(.)/g, '$1'), pings: pings || /(?<!\\)\[.*\]\(/.test(json.content) };
  },
  telegram({ json, url }) {
    if (url.pathname !== '/telegram/bot12:secret/sendMessage') return [404, '{"ok":false,"description":"Not Found"}'];
    if (json?.chat_id !== '-100') return [400, '{"ok":false,"description":"Bad Request: chat not found"}'];
    if (!json.text || json.text.length > 4096)
      return [400, '{"ok":false,"description":"Bad Request: message is too long"}'];
    return { read: json.text.replaceAll('\u2060', ''), pings: /@\w{5}/.test(json.text) || 'parse_mode' in json };
  },
  teams({ json, body }) {
    if (bytes(body) > 28_000) return [200, 'Microsoft Teams endpoint returned HTTP error 413'];
    const [{ contentType, content } = {}] = json?.attachments ?? [];
    const isCard = contentType === 'application/vnd.microsoft.card.adaptive' && content.type === 'AdaptiveCard';
    if (json?.type !== 'message' || !isCard) return [400, 'Bad payload'];
    const lines = [...content.body.map(({ inlines }) => inlines[0].text), ...content.actions.map(({ url }) => url)];
    return { read: lines.join('\n'), pings: 'msteams' in content };
  },
  ntfy({ json, url, body }) {
    if (url.pathname !== '/ntfy/' || !/^[\w-]{1,64}$/.test(json?.topic ?? '')) return [400, '{"code":40009}'];
    if (bytes(body) > 4096) return [413, '{"code":41303}'];
    if (![1, 2, 3, 4, 5].includes(json.priority)) return [400, '{"code":40007}'];
    return { read: [json.title, json.message, json.click].join('\n') };
  },
  sms({ body, headers }) {
    const form = new URLSearchParams(body);
    if (headers.authorization !== `Basic ${btoa('hub:secret')}`) return [401, ''];
    if (headers['content-type'] !== 'application/x-www-form-urlencoded') return [415, ''];
    if ([...form.keys()].join() !== 'To,Body' || form.get('To') !== '+3906' || form.get('Body').length > 306)
      return [400, ''];
    return { read: form.get('Body') };
  },
  webhook: ({ json }) => ({ read: json.text }),
  any: ({ body }) => ({ read: body }),
};

/** How each asks for a pause of one second. */
const PAUSES = {
  slack: [429, 'rate_limited', { 'Retry-After': '1' }],
  discord: [429, '{"message":"You are being rate limited.","retry_after":1.0,"global":false}'],
  telegram: [429, '{"ok":false,"error_code":429,"parameters":{"retry_after":1}}'],
  teams: [200, 'Microsoft Teams endpoint returned HTTP error 429'],
  ntfy: [429, '{"code":42901}', { 'Retry-After': '1' }],
};

function mailOf(raw) {
  const [head, ...rest] = raw.split('\r\n\r\n');
  const unquoted = (part) =>
    Buffer.from(
      part.replace(/=\r\n/g, '').replace(/=([\dA-F]{2})/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
      'latin1',
    ).toString();
  const headers = head.replace(/\r\n[ \t]+/g, ' ').split('\r\n');
  const subject = headers
    .find((line) => line.startsWith('Subject: '))
    .slice(9)
    .replace(/=\?UTF-8\?Q\?(.*?)\?= ?/g, (_, word) => unquoted(word.replaceAll('_', ' ')));
  return { raw, headers, read: `${subject}\n${unquoted(rest.join('\r\n\r\n'))}` };
}

/**
 * `got(name)` lists what a service took. `answers[name]` may be set to `[status, body]`, or to 'pause' for one request
 * to slow down. `routes` is `hub.notify.routes` for them all.
 */
export async function startServices(smtp = {}) {
  const taken = [];
  const tries = [];
  const answers = {};
  const web = createServer(async (request, response) => {
    const url = new URL(request.url, 'http://mock');
    const [, name] = url.pathname.split('/');
    const { headers, method } = request;
    const body = await wholeText(request);
    if (body === undefined) return;
    const json = headers['content-type'] === 'application/json' ? JSON.parse(body) : undefined;
    tries.push({ name, atMs: performance.now() });
    const forced = answers[name] === 'pause' ? PAUSES[name] : answers[name];
    if (answers[name] === 'pause') delete answers[name];
    const verdict = forced ?? (RULES[name] ?? RULES.any)({ url, headers, body, json });
    if (Array.isArray(verdict)) return response.writeHead(verdict[0], verdict[2]).end(verdict[1]);
    taken.push({ name, ...verdict, url, method, headers, body, json, atMs: performance.now() });
    response.end('ok');
  });
  const mail = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    onAuth: ({ username, password }, _, done) =>
      password === 'secret' ? done(null, { user: username }) : done(new Error('wrong')),
    onRcptTo: ({ address }, _, done) => done(address.startsWith('gone@') ? new Error('no such user') : null),
    async onData(stream, { envelope, secure }, done) {
      const raw = await wholeText(stream);
      if (raw === undefined) return;
      if (answers.email) return done(Object.assign(new Error('later'), { responseCode: answers.email[0] }));
      const to = envelope.rcptTo.map(({ address }) => address);
      taken.push({ name: 'email', ...mailOf(raw), to, secure, atMs: performance.now() });
      done();
    },
    ...smtp,
  });
  mail.on('error', () => {});
  await Promise.all([once(web.listen(0, '127.0.0.1'), 'listening'), once(mail.listen(0, '127.0.0.1'), 'listening')]);
  const url = `http://127.0.0.1:${web.address().port}`;
  const login = { username: 'hub', password: 'secret' };
  const server = `smtp://127.0.0.1:${mail.server.address().port}`;
  return {
    url,
    answers,
    routes: {
      email: { email: { server, ...login, from: 'hub@example.org', to: 'duty@example.org' } },
      telegram: { telegram: { url: `${url}/telegram`, token: '12:secret', chat: '-100' } },
      slack: { slack: `${url}/slack/secret` },
      discord: { discord: `${url}/discord/secret` },
      teams: { teams: `${url}/teams/secret` },
      ntfy: { ntfy: `${url}/ntfy/secret` },
      sms: { http: { url: `${url}/sms`, ...login, form: { To: '+3906', Body: '{{text}}' } } },
    },
    got: (name) => taken.filter((each) => each.name === name),
    tries: (name) => tries.filter((each) => each.name === name),
    close() {
      web.close().closeAllConnections();
      return new Promise((resolve) => mail.close(resolve));
    },
  };
}

export async function withServices(body, smtp?) {
  const services = await startServices(smtp);
  try {
    await body(services);
  } finally {
    await services.close();
  }
}
