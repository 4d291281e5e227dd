import { JobError } from '../base/errors.ts';
import type { Lambda } from '../base/functions.ts';
import { Turns } from '../base/turns.ts';
import type { Plan, PlanOptions } from '../plan/plan.ts';
import { general } from '../runtime/parts.ts';
import type { Port } from './link.ts';
import { packError } from './packed-error.ts';
import { type Answer, type Briefing, type Call, outlineOf } from './protocol.ts';
import { Service } from './service.ts';
import { Slot } from './slot.ts';

/** Makes this thread one of a job's others. Closures cannot be shipped, so it plans the job itself. */
export function serve(port: Port, planWith: (options: PlanOptions) => Promise<Plan>): void {
  const turns = new Turns();
  let slot: Slot | undefined;
  let service: Record<string, Lambda> | undefined;

  async function carryOut(message: Briefing | Call): Promise<unknown> {
    if ('seats' in message) {
      await general.load();
      slot = new Slot(checked(await planWith(message.options), message), message);
      service = new Service(slot) as never;
      return undefined;
    }
    const [method, moment, ...parameters] = message;
    slot?.enter(moment);
    return service?.[method](...parameters);
  }

  async function answer(message: Briefing | Call): Promise<void> {
    const outcome: Answer = await carryOut(message).then(
      (value) => ({ value }),
      (error) => ({ failure: packError(error) }),
    );
    const [news, cargo] = slot?.takeNews() ?? [];
    await port.post({ ...outcome, news }, cargo?.buffers ?? []);
  }

  port.listen((message) => turns.take(() => answer(message as Briefing | Call)));
}

function checked(plan: Plan, { outline }: Briefing): Plan {
  const own = outlineOf(plan);
  if (own === outline) return plan;
  throw new JobError(
    `Another thread built a different job from the module that it was given: [${own}], not ` +
      `[${outline}]. Its default export must be this job, and must add the same steps every time.`,
  );
}
