// The dialog in which an operator acknowledges, sets a zero, records an event or mutes.
import type { NowJson } from '../../hub/http/now.js';
import { html, type Markup } from './markup.js';
import { ask, element } from './page.js';
import { titleOf } from './stations.js';
import { secondsOf, timeOf } from './timeline.js';
import { fromZone, toZone, zoneNote } from './zone.js';

interface Form {
  title: string;
  explanation: string;
  fields?: Markup;
  /** Below `api/`. With the field `all` ticked, the action's name is the whole path. */
  path: string;
  body?(typed: FormData): object;
}

const AXES: readonly string[] = ['east', 'north', 'up'];
const FOR_ALL: Markup = html`<label class="tick"><input name="all" type="checkbox"> For all stations</label>`;
const USUAL_MUTE_S: number = 2 * 3600;

function timeField(label: string, seconds: number): Markup {
  return html`<label>${label} <small>${zoneNote()}</small><input name="time" type="datetime-local" step="1" required value="${timeOf(toZone(seconds))}"></label>`;
}

/** As GPS time. */
function typedTime(typed: FormData): string {
  return timeOf(fromZone(secondsOf(String(typed.get('time')))));
}

function formOf(action: string, { status, stations }: NowJson, id: string, rule: string): Form {
  const station = stations.find((each) => each.id === id);
  const name = station ? titleOf(station) : id;
  const newestS = status.latest ? secondsOf(status.latest.gpsTime) : 0;
  const offsets = AXES.map(
    (axis) =>
      html`<label>${axis}, mm<input name="${axis}" inputmode="text" required pattern="\\s*[\\-+−]?\\d+([.,]\\d*)?\\s*"></label>`,
  );
  const forms: Record<string, Form> = {
    acknowledge: {
      title: `Acknowledge ${rule} at ${name}`,
      explanation: 'Reminders stop. The alarm stays raised until it clears, and is sent again if its value doubles.',
      path: `alarms/${id}/${encodeURIComponent(rule)}/acknowledge`,
    },
    zero: {
      title: `Set a new zero for ${name}`,
      explanation:
        'Its position from this time on will count as no movement. Movement before it will raise no alarm any more.',
      fields: timeField('From', newestS),
      path: `stations/${id}/zero`,
      body: (typed) => ({ from: typedTime(typed) }),
    },
    event: {
      title: `Record an event at ${name}`,
      explanation:
        'A jump that is no ground motion, such as a change of antenna. Its offset is taken out from that time on.',
      fields: html`${timeField('When', newestS)}<div class="row">${offsets}<button type="button" id="measure">Measure</button></div>`,
      path: `stations/${id}/events`,
      body: (typed) => ({
        time: typedTime(typed),
        offsetMm: AXES.map((axis) => Number(String(typed.get(axis)).replace(',', '.').replace('−', '-'))),
      }),
    },
    mute: {
      title: `Mute ${name}`,
      explanation:
        'For maintenance. Its alarms are still raised and shown, but nobody is told of them until the mute ends.',
      fields: html`${timeField('Until', 60 * Math.round((Date.now() / 1000 + USUAL_MUTE_S) / 60))}${FOR_ALL}`,
      path: `stations/${id}/mute`,
      body: (typed) => ({ until: typedTime(typed) }),
    },
    unmute: {
      title: `End the mute of ${name}`,
      explanation: 'Alarms that stand are sent now.',
      fields: FOR_ALL,
      path: `stations/${id}/unmute`,
    },
  };
  return forms[action];
}

/** `onDone` is called once the hub has recorded the action. */
export function openAction(
  hub: NowJson,
  { action = '', of: id = '', rule = '' }: DOMStringMap,
  onDone: () => void,
): void {
  const { title, explanation, fields, path, body } = formOf(action, hub, id, rule);
  const dialog = element<HTMLDialogElement>('action');
  const name =
    !hub.visitor.name &&
    html`<label>Your name<input name="by" required maxlength="100" value="${localStorage.getItem('name') ?? ''}"></label>`;
  dialog.innerHTML = html`<form><h2>${title}</h2><p>${explanation}</p>${fields}${name}
<label>Comment<input name="comment" maxlength="500"></label><p id="refusal" class="critical" role="alert"></p>
<div class="buttons"><button type="button" id="cancel">Cancel</button><button id="confirm" aria-pressed="true">Confirm</button></div></form>`.text;
  const form = dialog.querySelector('form') as HTMLFormElement;
  const attempt = async (work: (typed: FormData) => Promise<void>): Promise<void> => {
    // A second press must not record an event twice.
    Object.assign(element('confirm'), { disabled: true });
    element('refusal').textContent = '';
    try {
      await work(new FormData(form));
    } catch (error) {
      element('refusal').textContent = `Not done: ${(error as Error).message}`;
    }
    Object.assign(element('confirm'), { disabled: false });
  };
  const measure = async (typed: FormData): Promise<void> => {
    const { offsetMm } = await ask<{ offsetMm: number[] }>(`plot/step/${id}?from=${typedTime(typed)}`);
    for (const [index, axis] of AXES.entries()) form[axis].value = offsetMm[index].toFixed(1);
  };
  const submit = async (typed: FormData): Promise<void> => {
    const by = typed.get('by') ?? undefined;
    if (by) localStorage.setItem('name', String(by));
    await ask(`api/${typed.has('all') ? action : path}`, { by, comment: typed.get('comment'), ...body?.(typed) });
    dialog.close();
    onDone();
  };
  element('cancel').addEventListener('click', () => dialog.close());
  document.getElementById('measure')?.addEventListener('click', () => void attempt(measure));
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    void attempt(submit);
  });
  dialog.showModal();
}
