import type { Language } from '../../lesson.ts';
import { recall, remember } from '../progress.ts';
import { en, type Words } from './en.ts';
import { zh } from './zh.ts';

let chosen: Language = (recall('language') ?? navigator.language).startsWith('zh') ? 'zh' : 'en';

export function language(): Language {
  return chosen;
}

export function words(): Words {
  return chosen === 'zh' ? zh : en;
}

export function switchLanguage(): void {
  chosen = chosen === 'zh' ? 'en' : 'zh';
  remember('language', chosen);
}

/** Fills in the elements that name their words by `data-text` or `data-label`. */
export function translatePage(): void {
  const wordsNamed = (name: string | undefined): string => `${words()[name as keyof Words]}`;
  document.documentElement.lang = words().tag;
  for (const target of document.querySelectorAll<HTMLElement>('[data-text]'))
    target.textContent = wordsNamed(target.dataset.text);
  for (const target of document.querySelectorAll<HTMLElement>('[data-label]')) {
    target.ariaLabel = wordsNamed(target.dataset.label);
    if (target instanceof HTMLButtonElement) target.title = target.ariaLabel;
  }
}
