// Watches a page's main thread from within. These functions run in the page.

export interface Watch {
  /** The browser reports only tasks of 50 ms or more. */
  readonly longTasksMs: number[];
  /** Between two turns of a 4 ms timer. No task was longer, and waiting for a core counts too. */
  longestGapMs: number;
  /** By `Date.now()`, when the progress bar reached each share. */
  readonly progress: [time: number, share: number][];
}

export function startWatch(): Watch {
  const watch: Watch = { longTasksMs: [], longestGapMs: 0, progress: [] };
  new PerformanceObserver((list) => {
    for (const { duration } of list.getEntries()) watch.longTasksMs.push(duration);
  }).observe({ type: 'longtask' });

  const bar = document.querySelector('progress') as HTMLProgressElement;
  let last = performance.now();
  setInterval(() => {
    const now = performance.now();
    watch.longestGapMs = Math.max(watch.longestGapMs, now - last);
    last = now;
    if (bar.value !== watch.progress.at(-1)?.[1]) watch.progress.push([Date.now(), bar.value]);
  }, 4);
  return watch;
}

/** Shows that the watch does see a long task, so that seeing none means something. */
export async function seesLongTask({ longTasksMs }: Watch): Promise<boolean> {
  const seen = longTasksMs.length;
  setTimeout(() => {
    for (const until = performance.now() + 60; performance.now() < until; );
  });
  await new Promise((resolve) => setTimeout(resolve, 500));
  return longTasksMs.length > seen;
}

/** Resolves a moment after the job has ended, when its last charts have been drawn. */
export function untilEnded(): Promise<{ state: string; time: number }> {
  const badge = document.getElementById('state') as HTMLElement;
  return new Promise((resolve) => {
    new MutationObserver(() => {
      const { state } = badge.dataset;
      if (state === 'finished' || state === 'broken')
        setTimeout(resolve, 300, { state, time: Date.now() });
    }).observe(badge, { attributes: true });
  });
}
