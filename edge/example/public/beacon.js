// Counts a view of any page that has <script src="https://YOUR-WORKER/beacon.js" defer></script>.
{
  let visitor = Math.random().toString(36).slice(2);
  try {
    visitor = localStorage.getItem('visitor') ?? visitor;
    localStorage.setItem('visitor', visitor);
  } catch {
    // Without storage, each view is a new visitor's.
  }
  const { src } = /** @type {HTMLScriptElement} */ (document.currentScript);
  const view = { page: location.pathname.slice(0, 200), visitor };
  navigator.sendBeacon(new URL('inputs/views?format=ndjson', src), JSON.stringify(view));
}
