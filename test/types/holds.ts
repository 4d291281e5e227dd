import type { DataStream } from 'millrace';

type Same<A, B> =
  (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true : false;

/** Compiles only for a stream of exactly this type. */
export declare function holds<Expected>(): <T>(
  stream: DataStream<T>,
  ...isSame: Same<T, Expected> extends true ? [] : [never]
) => void;
