import { type Notice, urgency } from './notice.js';

/** A message for people, in plain text. */
export interface Digest {
  title: string;
  lines: string[];
  link?: string;
  /** The most urgent of its notices. */
  lead: Notice;
}

export function plainText({ title, lines, link }: Digest): string {
  return [title, ...lines, ...(link ? [link] : [])].join('\n');
}

function wordingOf({ wording, text, message }: Notice): NonNullable<Notice['wording']> {
  return wording ?? { subject: text, detail: message };
}

function levelWord(notice: Notice): string {
  return urgency(notice) > 0 ? `${notice.level.toUpperCase()} ` : '';
}

/** The largest count from 0 to `most` that passes, given that all below it pass too. */
function largest(most: number, passes: (count: number) => boolean): number {
  let [low, high] = [0, most];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (passes(middle)) low = middle;
    else high = middle - 1;
  }
  return low;
}

function shortened(text: string, length: number): string {
  const characters = [...text];
  return characters.length <= length ? text : `${characters.slice(0, length).join('')}...`;
}

/** Gives up the end of the lines, then the link, and last the end of the title. */
function cutToFit(digest: Digest, fits: (digest: Digest) => boolean): Digest {
  if (fits(digest)) return digest;
  const text = digest.lines.join(' ');
  for (const link of [digest.link, undefined]) {
    const cut = (length: number): Digest => ({ ...digest, link, lines: [shortened(text, length)] });
    const length = largest(text.length, (each) => fits(cut(each)));
    // Less would not hold the value and the limit.
    if (length >= Math.min(60, text.length)) return cut(length);
  }
  const bare = (length: number): Digest => ({
    lead: digest.lead,
    title: shortened(`${digest.title} ${text}`, length),
    lines: [],
  });
  return bare(largest(digest.title.length + text.length, (length) => fits(bare(length))));
}

/**
 * One message for all the notices, in their order. Where the service's limit (`fits`) leaves no room for all, the most
 * urgent are kept, and the others' stations are named as far as there is room.
 */
export function digestOf(notices: readonly Notice[], fits: (digest: Digest) => boolean): Digest {
  const ranked = [...notices].sort((one, other) => urgency(other) - urgency(one));
  const [lead] = ranked;
  const { subject, detail, link } = wordingOf(lead);
  const title = `${levelWord(lead)}${lead.network}: ${subject}`;
  if (notices.length === 1) return cutToFit({ title, lines: [detail], link, lead }, fits);
  const showing = (count: number, named: number): Digest => {
    const shown = new Set(ranked.slice(0, count));
    const lines = notices
      .filter((notice) => shown.has(notice))
      .map((notice) => `${levelWord(notice)}${wordingOf(notice).subject}: ${wordingOf(notice).detail}`);
    const stations = [...new Set(ranked.slice(count).flatMap(({ station }) => station || []))];
    const names = stations.slice(0, named).join(', ') + (stations.length > named ? ', ...' : '');
    if (count < notices.length) lines.push(`${notices.length - count} more${named > 0 && names ? `: ${names}` : ''}`);
    return { title: `${title}, and ${notices.length - 1} more`, lines, link, lead };
  };
  const all = notices.length;
  if (fits(showing(all, 0))) return showing(all, 0);
  const withAllNames = largest(all, (count) => fits(showing(count, all)));
  if (withAllNames > 0) return showing(withAllNames, all);
  const named = largest(all, (count) => fits(showing(1, count)));
  return fits(showing(1, named)) ? showing(1, named) : cutToFit({ ...showing(1, 0), lines: [detail] }, fits);
}
