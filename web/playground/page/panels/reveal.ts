/** Scrolls a panel to what has just changed in it. `scrollIntoView` would scroll the page too. */
export function revealFresh(panel: HTMLElement): void {
  const fresh = [...panel.querySelectorAll<HTMLElement>('.fresh')].at(-1);
  if (!fresh) return;
  const least = fresh.offsetTop + 1.5 * fresh.offsetHeight - panel.clientHeight;
  panel.scrollTop = Math.max(
    least,
    Math.min(panel.scrollTop, fresh.offsetTop - 2 * fresh.offsetHeight),
  );
}
