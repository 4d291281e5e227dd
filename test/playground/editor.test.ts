import { deflateSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { jobWith, running, visit } from './visit.ts';

const linkTo = (content) => `share=${deflateSync(JSON.stringify(content)).toString('base64url')}`;
const sceneOf = (fields) => ({
  spanMs: 8000,
  events: [{ input: 'orders', arrival: 1000, ts: 1000, fields }],
});

test('errors point at their line', async () => {
  const { write, text } = await visit('sandbox');
  for (const [steps, problem, line] of [
    ['.map((o) => {\no.a.b; })', /^Line 5: map failed .* TypeError/, 'o.a.b; })'],
    ['.map((o) => o)\n.map(o => ) + 1', /^Line 5: SyntaxError/, '.map(o => ) + 1'],
    ['.map(() => {\nlet a;\nlet a = 1; })', /^Line 6: .* already been declared/, 'let a = 1; })'],
    [".keyBy('user')\n.sum('mony')", /^Line 5: .* Field "mony" is missing/, ".sum('mony')"],
    [
      ".keyBy('user')\n.window(TumblingEventTimeWindows.of(5))\n.sum('money')",
      /^Line 5: .* needs event time/,
      '.window(TumblingEventTimeWindows.of(5))',
    ],
    ['.map(() => count())', /^Line 4: .* Import it from 'millrace'/, '.map(() => count())'],
  ]) {
    await write(jobWith(steps));
    expect(await text('#problem')).toMatch(problem);
    expect(await text('.cm-line:has(.cm-lintRange-error)')).toBe(line);
  }
});

test('completion follows a chain of calls, and imports what it inserts', async () => {
  const { page, write, texts, code } = await visit('sandbox');
  const offered = async (typed, wanted) => {
    await page.keyboard.type(typed);
    await page.locator('.cm-completionLabel').getByText(wanted, { exact: true }).waitFor();
    return texts('.cm-completionLabel');
  };
  await write(
    "import { defineJob } from 'millrace';\nconst orders = env.input<Order>('orders');\n",
  );
  expect(await offered('orders.wi', 'windowAll')).not.toContain('window');
  await offered('ndowAll(w).allowedLateness(1).', 'aggregate');
  await offered("sum('a').keyBy('b').ma", 'maxBy');
  await offered('p((order) => order.', 'money');
  await page.keyboard.press('End');
  await offered(
    ";StreamTableEnvironment.create(env).fromValues(1).groupBy($('a').plus(1).isG",
    'isGreater',
  );
  await page.keyboard.press('End');
  await offered(';SlidingEv', 'SlidingEventTimeWindows');
  await page.locator('.cm-completionLabel').getByText('SlidingEventTimeWindows').click();
  expect(await offered('.', 'of')).not.toContain('assignWindows');
  expect((await code())[0]).toBe("import { SlidingEventTimeWindows, defineJob } from 'millrace';");
  await write('class A { last!: ValueState<number>; f() { const last = 1; ');
  await offered('this.last.', 'update');
});

test('an endless loop is stopped with a message, and the page lives on', async () => {
  const { write, text, rows, click } = await visit('first-job');
  await write(jobWith('.map(() => { for (;;); })'));
  expect(await text('#problem')).toMatch('endless loop');
  await click('#language');
  expect(await text('#problem')).toMatch('死循环');
  await write(jobWith('.map((order) => order.money)'));
  expect([await text('#problem'), await rows()]).toEqual(['', ['5', '12', '30', '8', '10', '25']]);
});

test("the sandbox reaches neither the test's own server nor the site's storage", async () => {
  const { site } = running;
  const { page, write, rows } = await visit('sandbox', { mayLog: /Content Security Policy/ });
  await write(`import { AsyncDataStream, defineJob } from 'millrace';
const url = '${site.url}icon.svg/from-the-sandbox';
const tries = {
  fetch: () => fetch(url, { mode: 'no-cors' }),
  script: () => importScripts(url),
  request() {
    const request = new XMLHttpRequest();
    request.open('GET', url, false);
    request.send();
  },
  socket: () => new Promise((onopen, onerror) => Object.assign(new WebSocket(url), { onopen, onerror })),
  indexedDB: () => indexedDB.open('any'),
  localStorage: () => localStorage.length,
};
export default defineJob((env) => {
  const attempt = async (name) => [await (async () => tries[name]())().then(() => name + ' worked', () => name + ' refused')];
  AsyncDataStream.orderedWait(env.fromCollection(Object.keys(tries)), attempt, '1h').print();
  env.fromElements(origin).print();
});`);
  expect((await rows()).sort()).toEqual(
    ['fetch', 'indexedDB', 'localStorage', 'request', 'script', 'socket']
      .map((name) => `${name} refused`)
      .concat('null')
      .sort(),
  );
  expect(site.requests.filter((path) => path.includes('from-the-sandbox'))).toEqual([]);
  expect(page.workers().map((worker) => worker.url().split('/')[0])).toContain('blob:null');
});

test('outside a sandboxed frame, the sandbox page runs nothing', async () => {
  const { page } = await visit('sandbox');
  await page.goto(`${running.site.url}sandbox.html`);
  const madeWorker = await page.evaluate(async () => {
    let isMade = false;
    globalThis.Worker = () => {
      isMade = true;
    };
    postMessage('1', '*');
    await new Promise((resolve) => addEventListener('message', resolve));
    return isMade;
  });
  expect(madeWorker).toBe(false);
});

test('a share link carries code and events, asks before it runs them, and leaves saved work alone', async () => {
  const { page, write, dot, press, rows, click, text, settle, follow } = await visit('first-job');
  await write(jobWith(".map((order) => '你好 ' + order.user)"));
  await dot('ada 5').focus();
  await press('Delete');
  const mine = await rows();
  await page.click('#share');
  await page.getByText('The link is copied').waitFor();
  const link = await page.evaluate(() => navigator.clipboard.readText());

  const other = await visit(new URL(link).hash.slice(1));
  await other.page.getByText('somebody else’s code').waitFor();
  await other.dot('bob 12').focus();
  await other.press('ArrowLeft');
  expect([await other.rows(), other.page.workers()]).toEqual([[], []]);
  expect(await other.text('#story')).toBe('');
  await other.click('#run-shared');
  expect([await other.rows(), mine.length]).toEqual([mine, 5]);

  await page.goto(`${running.site.url}#${linkTo({ code: jobWith(''), scene: sceneOf({ a: 1 }) })}`);
  await page.getByText('somebody else’s code').waitFor();
  await click('#run-shared');
  await follow('first-job');
  await page.reload();
  await settle();
  expect([await rows(), await text('h1')]).toEqual([mine, 'A first job']);
});

test("a link's markup stays text, and a damaged link says so", async () => {
  const markup = '<img src=x onerror=alert(1)>';
  const code = jobWith(
    `.keyBy('user').max('user').name('${markup}').map((o) => console.log(o.user) ?? o)`,
  );
  const { page, click, text } = await visit(linkTo({ code, scene: sceneOf({ user: markup }) }));
  await click('#run-shared');
  for (const panel of ['#output', '#state', '#graph']) expect(await text(panel)).toContain(markup);
  expect(await page.locator('main img').count()).toBe(0);

  const good = linkTo({ code, scene: sceneOf({}) });
  for (const bad of [
    good.slice(0, -9),
    linkTo({ code, scene: { ...sceneOf({}), spanMs: 1e9 } }),
    linkTo({ code: ' '.repeat(1e6), scene: sceneOf({}) }),
  ]) {
    await page.goto(`${running.site.url}#first-job`);
    await page.getByRole('heading', { name: 'A first job' }).waitFor();
    await page.goto(`${running.site.url}#${bad}`);
    await page.getByText('This share link is damaged').waitFor();
  }
});

test('stored work and links of the first format open, and damaged work is passed over', async () => {
  const stored = {
    language: 'zh',
    last: 'word-count',
    'lesson/word-count': JSON.stringify({
      code: jobWith(''),
      scene: { ...sceneOf({ a: 1 }), crashAt: 1250 },
      isDone: true,
    }),
    'lesson/reduce': '{"code":5,"scene":{"events":7}}',
  };
  const localStorage = Object.entries(stored).map(([name, value]) => ({
    name: `millrace-playground:${name}`,
    value,
  }));
  const origins = [{ origin: new URL(running.site.url).origin, localStorage }];
  const { text, rows, follow } = await visit('', { storageState: { cookies: [], origins } });
  expect([await text('nav .done'), await rows()]).toEqual([
    '2 单词计数 (已完成)',
    ['{ a: 1, ts: 1000 }'],
  ]);
  await follow('reduce');
  expect(await rows()).toHaveLength(6);
});
