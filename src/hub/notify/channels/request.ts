import { request as plainRequest } from 'node:http';
import { request as secureRequest } from 'node:https';
import { DeliveryError } from './channel.js';

export interface Call {
  /** A login in it is sent as Basic authentication. */
  url: string | URL;
  method?: string;
  headers?: Readonly<Record<string, string>>;
  /** Sent as a bearer. */
  token?: string;
  body?: string;
}

export interface Answer {
  status: number;
  retryAfter?: string;
  /** Its start only. */
  text: string;
}

const MAX_ANSWER_CHARACTERS: number = 16_384;
/** These say that the message is at fault. */
const REFUSALS: readonly number[] = [400, 413, 422];

/**
 * Not `fetch`, which allows a slow link only ten seconds to connect. Redirects are not followed: a redirected POST
 * arrives as a GET with no alarm in it, and would pass for delivered.
 */
export function call({ url, method = 'POST', headers, token, body }: Call, signal: AbortSignal): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const fail = (error: NodeJS.ErrnoException): void =>
      reject(new DeliveryError(`cannot reach it (${error.code ?? 'check its address and token'})`));
    try {
      const address = new URL(url);
      const own = {
        'User-Agent': 'groundwatch',
        ...(body !== undefined && { 'Content-Type': 'application/json', 'Content-Length': Buffer.byteLength(body) }),
        ...(token && { Authorization: `Bearer ${token}` }),
      };
      const send = address.protocol === 'https:' ? secureRequest : plainRequest;
      const request = send(address, { method, headers: { ...own, ...headers }, signal, agent: false }, (response) => {
        const answer: Answer = {
          status: response.statusCode ?? 0,
          retryAfter: response.headers['retry-after'],
          text: '',
        };
        response.setEncoding('utf8').on('data', (chunk: string) => {
          answer.text += chunk;
          if (answer.text.length > MAX_ANSWER_CHARACTERS) response.destroy();
        });
        response.on('error', () => {}).on('close', () => resolve(answer));
      });
      request.on('error', fail).end(body);
    } catch (error) {
      fail(error as NodeJS.ErrnoException);
    }
  });
}

function fieldsOf({ text }: Answer): {
  retry_after?: unknown;
  parameters?: { retry_after?: unknown };
  description?: unknown;
} {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}

/** Slack, Discord and ntfy give it in a header, and Discord and Telegram in the body. */
function retryAfterMs(answer: Answer): number | undefined {
  const { retry_after: inBody, parameters } = fieldsOf(answer);
  const typed = inBody ?? parameters?.retry_after ?? answer.retryAfter;
  const ms = Number.isNaN(Number(typed)) ? Date.parse(String(typed)) - Date.now() : 1000 * Number(typed);
  return ms > 0 ? ms : undefined;
}

/** Slack's one-word errors and Telegram's descriptions say what to mend. Other answers may quote a secret. */
function reasonOf(answer: Answer): string {
  const { description } = fieldsOf(answer);
  if (typeof description === 'string' && /^[A-Za-z :']{1,100}$/.test(description)) return ` (${description})`;
  return /^[a-z]+(_[a-z]+){1,5}$/.test(answer.text) ? ` (${answer.text})` : '';
}

/** As `call`, but any answer other than 2xx is a `DeliveryError`. */
export async function deliverBy(request: Call, signal: AbortSignal): Promise<Answer> {
  const answer = await call(request, signal);
  const { status } = answer;
  if (status >= 200 && status < 300) return answer;
  const advice = { refused: REFUSALS.includes(status), retryAfterMs: retryAfterMs(answer) };
  throw new DeliveryError(`it answered ${status}${reasonOf(answer)}`, advice);
}
