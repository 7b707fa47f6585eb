import type { Markup } from './markup.js';

const TIMEOUT_MS: number = 10_000;
const shown: WeakMap<Element, string> = new WeakMap();

export function element<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

/** Leaves alone what has not changed, so that a selection or an open menu outlasts the refresh. */
export function show(id: string, content: Markup): void {
  const target = element(id);
  if (shown.get(target) === content.text) return;
  shown.set(target, content.text);
  const focusable = (): HTMLElement[] => [...target.querySelectorAll<HTMLElement>('button, [tabindex]')];
  const keyOf = (each: HTMLElement): string => JSON.stringify(each.dataset);
  const focused = focusable().find((each) => each === document.activeElement);
  target.innerHTML = content.text;
  if (focused)
    focusable()
      .find((each) => keyOf(each) === keyOf(focused))
      ?.focus({ preventScroll: true });
}

/** Paths are relative, so that the hub may stand behind a proxy under any prefix. */
export async function ask<Answer>(path: string, body?: object): Promise<Answer> {
  const post = body && { method: 'POST', headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(body) };
  const response = await fetch(path, { ...post, signal: AbortSignal.timeout(TIMEOUT_MS) });
  // The page itself then asks for the token.
  if (response.status === 401) location.reload();
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}
