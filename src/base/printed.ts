import { toTaggedJson } from './tagged-json.ts';

/** As Flink prints: a tuple in parentheses, and an object by its `toString` if it has its own. */
export function printed(value: unknown): string {
  if (Array.isArray(value)) return `(${value.map(printed).join(',')})`;
  if (value instanceof Date) return value.toJSON();
  if (typeof value !== 'object' || value === null) return String(value);
  const hasOwnWords =
    typeof value.toString === 'function' && value.toString !== Object.prototype.toString;
  return hasOwnWords ? String(value) : toTaggedJson(value);
}
