// A column is one field of a batch:
//
//   kinds   u8 per record; no array at all when every cell is a NUMBER
//   values  8 bytes per record: a double, or a u32 offset and a u32 length into `text`
//   text    WTF-8 bytes

import { NUMBER } from '../src/kernel/abi';

@inline
export function kindAt(kinds: usize, index: i32): i32 {
  return kinds ? <i32>load<u8>(kinds + <usize>index) : NUMBER;
}

@inline
export function numberAt(values: usize, index: i32): f64 {
  return load<f64>(values + (<usize>index << 3));
}

@inline
export function textOffsetAt(values: usize, index: i32): usize {
  return load<u32>(values + (<usize>index << 3));
}

@inline
export function textLengthAt(values: usize, index: i32): usize {
  return load<u32>(values + (<usize>index << 3), 4);
}
