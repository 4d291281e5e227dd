export function svg(
  tag: string,
  className: string,
  attributes: Record<string, string | number> = {},
  ...children: (Node | string)[]
): SVGElement {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries({ class: className, ...attributes }))
    made.setAttribute(name, `${value}`);
  made.append(...children);
  return made;
}

/** Its styles get the colour as `--colour`. */
export function coloured<Made extends HTMLElement | SVGElement>(made: Made, colour: string): Made {
  made.style.setProperty('--colour', colour);
  return made;
}
