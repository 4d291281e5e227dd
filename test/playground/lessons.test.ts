import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readLessons } from '../../scripts/site/lessons.ts';
import { isScene } from '../../web/playground/scene.ts';
import { running, visit } from './visit.ts';

const lessons = readLessons();
const tasks = lessons.filter(({ goal }) => goal);
const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

test('every lesson is whole in both languages, and they name the same code', () => {
  expect(tasks.length).toBeGreaterThanOrEqual(14);
  const codeIn = (text) =>
    [
      ...new Set(
        Object.values(text)
          .join()
          .match(/<(code|pre).*?<\/\1>/gs),
      ),
    ].sort();
  for (const { slug, text, goal, scene } of lessons) {
    expect(isScene(scene), slug).toBe(true);
    for (const part of goal ? ['body', 'task', 'hint'] : ['body']) {
      expect(text.en[part], `${slug} ${part}`).toMatch(/^<p>.{20}/);
      expect(text.zh[part], `${slug} ${part}`).toMatch(/\p{Script=Han}{2}/u);
      // Markdown's emphasis does not always take next to Chinese punctuation.
      expect(text.zh[part].replace(/<(code|pre).*?<\/\1>/gs, ''), `${slug} ${part}`).not.toMatch(
        /[*_]/,
      );
    }
    const known = codeIn(text.zh).map((code) => code.replace('长度, 步长', 'size, slide'));
    expect(known.sort(), slug).toEqual(codeIn(text.en));
  }
});

test('in every lesson the starting code fails the check, and the solution passes it', async () => {
  const { page, follow, solve, text, texts } = await visit('sandbox');
  expect(await texts('nav a')).toHaveLength(lessons.length);
  for (const { slug, text: words } of tasks) {
    await follow(slug);
    expect([await text('h1'), await text('#problem')]).toEqual([words.en.title, '']);
    expect(await text('#verdict span'), slug).toMatch(/^Not yet: /);
    await solve();
    expect([await text('#verdict span'), await text('#problem')], slug).toEqual([
      'That’s it. Well done.',
      '',
    ]);
    await page.locator('#language').dispatchEvent('click');
    expect([await text('h1'), await text('#verdict span')]).toEqual([
      words.zh.title,
      '完全正确，做得好。',
    ]);
    // Each frame is told and drawn.
    const stories = await page.evaluate(() => {
      const scrubber = document.querySelector('#scrub');
      return Array.from({ length: Number(scrubber.max) + 1 }, (_, at) => {
        scrubber.value = at;
        scrubber.dispatchEvent(new Event('input'));
        return (
          document.querySelector('#story').textContent +
          document.querySelector('#state').textContent
        );
      });
    });
    expect(
      stories.filter((story) => !story || /undefined|NaN|\[object/.test(story)),
      slug,
    ).toEqual([]);
    await page.locator('#language').dispatchEvent('click');
  }
  expect(await page.locator('nav a.done').count()).toBe(tasks.length);
});

test('the first load is under 450 KB gzipped, and the dashboard is a link away', async () => {
  const { site } = running;
  const before = site.requests.length;
  const { page } = await visit('');
  const paths = [...new Set(site.requests.slice(before))];
  const files = await Promise.all(
    paths.map(async (path) => (await fetch(new URL(path, site.url))).bytes()),
  );
  expect(paths).toContain('/some/where/runner.js');
  expect(files.reduce((sum, bytes) => sum + gzipSync(bytes).length, 0)).toBeLessThan(450_000);
  await page.getByRole('link', { name: 'Dashboard' }).click();
  await page.getByRole('button', { name: 'Earthquake sample' }).click();
  await page.locator('#workspace canvas').first().waitFor();
});

test.each([
  ['a desktop', {}],
  [
    'a phone, in the dark and in Chinese',
    { viewport: { width: 360, height: 740 }, hasTouch: true, colorScheme: 'dark', locale: 'zh-CN' },
  ],
])('axe finds nothing serious on %s, and nothing overflows', async (_, options) => {
  const { page, solve, write, click } = await visit('late-data', options);
  const audit = async () => {
    await page.evaluate(AXE);
    const { violations } = await page.evaluate(() => axe.run({ iframes: false }));
    const serious = violations.filter(
      ({ impact }) => impact === 'serious' || impact === 'critical',
    );
    expect(
      serious.flatMap(({ id, nodes }) => nodes.map(({ target }) => `${id} ${target}`)),
    ).toEqual([]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth)).toBe(
      true,
    );
  };
  await solve();
  for (const summary of await page.locator('summary').all()) await summary.click();
  await click('#back');
  await page.locator('.dot').nth(5).click();
  await audit();
  await write('not code');
  await audit();
});
