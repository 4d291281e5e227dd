export const PATIENCE_MS = 5000;

/**
 * Waits for something outside the job for as long as `progress` keeps changing, and says whether it
 * came. It goes by real time on any clock, because it is only for not hanging for ever.
 */
export async function patiently(work: Promise<unknown>, progress: () => number): Promise<boolean> {
  let interval: ReturnType<typeof setInterval> | undefined;
  let seen = progress();
  const stuck = new Promise<boolean>((resolve) => {
    interval = setInterval(() => {
      if (progress() === seen) resolve(false);
      seen = progress();
    }, PATIENCE_MS);
  });
  try {
    return await Promise.race([work.then(() => true), stuck]);
  } finally {
    clearInterval(interval);
  }
}
