// Remembers the ids of a key's items in each kind of keyed state, as Memory.java does.

import {
  AggregatingStateDescriptor,
  ListStateDescriptor,
  MapStateDescriptor,
  ReducingStateDescriptor,
  ValueStateDescriptor,
} from 'millrace';
import { combine, combining, ids } from './items.ts';

function combined(state) {
  const read = () => (state.get() === null ? null : state.get().id);
  return { state, add: (item) => state.add(item), read };
}

export const MEMORIES = {
  value(context) {
    const state = context.getState(new ValueStateDescriptor('value'));
    const add = (item) => state.update((state.value() ?? '') + item.id);
    return { state, add, read: () => state.value() };
  },
  list(context) {
    const state = context.getListState(new ListStateDescriptor('list'));
    return { state, add: (item) => state.add(item), read: () => ids(state.get()) };
  },
  map(context) {
    const state = context.getMapState(new MapStateDescriptor('map'));
    const add = ({ v, id }) => (state.contains(v) ? state.remove(v) : state.put(v, id));
    return { state, add, read: () => [...state.values()].sort().join('') };
  },
  reducing: (context) =>
    combined(context.getReducingState(new ReducingStateDescriptor('reducing', combine))),
  aggregating: (context) =>
    combined(context.getAggregatingState(new AggregatingStateDescriptor('aggregating', combining))),
};
