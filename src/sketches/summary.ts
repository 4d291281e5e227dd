/**
 * Folds values into a small state that can be merged with others, as a window is from its slices.
 *
 * The state is plain data, because it is copied and stored. `add` and `merge` may change their first
 * argument or give another in its place, so keep what they return. They neither change nor hold on
 * to their second. Callers skip null and undefined.
 */
export interface Summary<State, Value = never> {
  create(): State;
  add(state: State, value: Value): State;
  merge(a: State, b: State): State;
  /** Leaves the state as it is. */
  result(state: State): number | null;
}
