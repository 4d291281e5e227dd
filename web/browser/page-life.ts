// Where the page is in its life. A Worker cannot see that, so `connectWorker` tells it.

/** A page in the back-forward cache, or on its way out, counts as frozen. */
export type Phase = 'visible' | 'hidden' | 'frozen';

const listeners = new Set<(phase: Phase) => void>();
let phase: Phase | undefined;

export function currentPhase(): Phase {
  phase ??= 'document' in globalThis ? observePage() : 'visible';
  return phase;
}

/** Tells of each change, and gives the function that stops that. */
export function watchPhase(listener: (phase: Phase) => void): () => void {
  currentPhase();
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function enterPhase(next: Phase): void {
  if (next === currentPhase()) return;
  phase = next;
  for (const listener of [...listeners]) listener(next);
}

function observePage(): Phase {
  const wake = (): void => enterPhase(document.visibilityState);
  const freeze = (): void => enterPhase('frozen');
  // A page that is leaving hears that it is hidden only after pagehide.
  document.addEventListener('visibilitychange', () => phase === 'frozen' || wake());
  document.addEventListener('freeze', freeze);
  document.addEventListener('resume', wake);
  addEventListener('pagehide', freeze);
  addEventListener('pageshow', wake);
  return document.visibilityState;
}
