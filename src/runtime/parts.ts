// The *core* runs a chain of ports, lambdas and kernel windows. The rest is fetched when it is needed.

import { OnDemand } from '../base/on-demand.ts';
import type { Plan } from '../plan/plan.ts';
import type { Hosting } from './hosting.ts';

export const general = new OnDemand('runs functions', () => import('./general.ts'));

export const durable = new OnDemand('keeps state', async () => {
  const [code] = await Promise.all([import('./durable/index.ts'), general.load()]);
  return code;
});

export function needsGeneral({ steps }: Plan, hosting: Hosting): boolean {
  const isCore = steps.every(({ node, isChained }) => node.isCore && (isChained || node.source));
  return !isCore || Boolean(hosting.createSinks ?? hosting.portFeed ?? hosting.options.threads);
}
