/** One line of a diagnosis. A `fault` stops data; a `warning` may. */
export interface Finding {
  subject: string;
  verdict: 'ok' | 'warning' | 'fault';
  text: string;
}

export function about(subject: string): Record<Finding['verdict'], (text: string) => Finding> {
  const make =
    (verdict: Finding['verdict']) =>
    (text: string): Finding => ({ subject, verdict, text });
  return { ok: make('ok'), warning: make('warning'), fault: make('fault') };
}
