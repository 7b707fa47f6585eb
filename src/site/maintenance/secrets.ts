const HIDDEN: string = '(hidden)';
/** Anything shorter would hide half of every word, and protects nothing. */
const SHORTEST_SECRET: number = 4;

/** Takes passwords out of text that leaves the site: its log and its replies. */
export class Secrets {
  private readonly known: Set<string> = new Set();

  add(secret: string | null | undefined): void {
    if (!secret || secret.length < SHORTEST_SECRET) return;
    // As it is, and as it reads inside a JSON log line or a URL.
    for (const form of [secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(secret)]) this.known.add(form);
  }

  hide(text: string): string {
    let hidden = text.replace(/(\w:\/\/[^\s/:@"]*:)[^\s"]*@/g, `$1${HIDDEN}@`);
    for (const secret of this.known) hidden = hidden.replaceAll(secret, HIDDEN);
    return hidden;
  }
}

export function isSecretKey(key: string): boolean {
  return /password$/i.test(key.replace(/[\s_-]/g, ''));
}

export function hideSetting(key: string, value: string): string {
  return isSecretKey(key) ? HIDDEN : value;
}
