import { byId } from '../../common/dom.ts';
import { App } from './app.ts';
import { Sandbox } from './sandbox.ts';
import { translatePage, words } from './words/index.ts';

async function load(path: string): Promise<Response> {
  const response = await fetch(path);
  if (response.ok) return response;
  throw new Error(`${path}: ${response.status}`);
}

translatePage();
// Not every browser lets the keyboard reach a region that only scrolls.
for (const region of document.querySelectorAll<HTMLElement>('.scroller')) region.tabIndex = 0;
try {
  const script = load('runner.js').then((response) => response.text());
  const sandbox = new Sandbox(script);
  const { lessons, api } = await (await load('content.json')).json();
  await Promise.all([new App(lessons, api, sandbox).follow(), script]);
} catch (error) {
  byId('problem').textContent = words().notStarted;
  throw error;
}
