import { checkChoice } from '../base/checks.ts';

export const DeliveryGuarantee = {
  /** What was on its way at a failure may be lost. */
  NONE: 'NONE',
  /** What was written since the last checkpoint may be written again. */
  AT_LEAST_ONCE: 'AT_LEAST_ONCE',
  /** Rows appear at the checkpoint after them, and once. */
  EXACTLY_ONCE: 'EXACTLY_ONCE',
} as const;
export type DeliveryGuarantee = keyof typeof DeliveryGuarantee;

export function checkedGuarantee(given: DeliveryGuarantee = 'AT_LEAST_ONCE'): DeliveryGuarantee {
  checkChoice('The delivery guarantee', given, Object.values(DeliveryGuarantee));
  return given;
}
