// The only ways in which the page is written to. None parses markup, so a user's text stays text.

export function byId<Found extends HTMLElement = HTMLElement>(id: string): Found {
  return document.getElementById(id) as Found;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Text that has not changed is left alone, so that it can be selected and is not announced again. */
export function setText(id: string, text: string): void {
  const target = byId(id);
  if (target.textContent !== text) target.textContent = text;
}

/** Likewise. */
export function setChildren(target: HTMLElement, children: readonly Node[]): void {
  const { childNodes } = target;
  const isSame =
    childNodes.length === children.length &&
    children.every((child, at) => child.isEqualNode(childNodes[at]));
  if (!isSame) target.replaceChildren(...children);
}

export type Choice = readonly [value: string, label: string];

/** The first choice is taken if `chosen` is not among them. */
export function setChoices(id: string, choices: readonly Choice[], chosen?: string): void {
  const select = byId<HTMLSelectElement>(id);
  select.replaceChildren(
    ...choices.map(([value, label]) => new Option(label, value, false, value === chosen)),
  );
}

/** The dot of a charted key. Other keys get a faint one. */
export function swatch(series: number | undefined): HTMLElement {
  const dot = element('span', 'swatch');
  if (series !== undefined) dot.style.setProperty('--colour', `var(--series-${series})`);
  return dot;
}

export function download(name: string, blob: Blob): void {
  const link = Object.assign(element('a', ''), { href: URL.createObjectURL(blob), download: name });
  link.click();
  // Safari is still reading it after the click.
  setTimeout(URL.revokeObjectURL, 60_000, link.href);
}
