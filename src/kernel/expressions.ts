import { wasmModule } from '#wasm/expressions';
import { round } from '../base/round.ts';
import { NUMBER } from './abi.ts';
import type { Address, ExpressionExports, Operands } from './exports.ts';
import { type Cells, WasmInstance } from './instance.ts';

type Calculator = WasmInstance<ExpressionExports>;

const NO_TEXT = new Uint8Array();
const HOST = { pow: Math.pow, exp: Math.exp, log: Math.log, log10: Math.log10, round };

/** All the jobs in a thread share it. */
let shared: Calculator | undefined;

/** Both columns must have only numbers and nulls. An operation on one column is given it twice. */
export function calculate(operation: number, a: Cells, b: Cells): Cells {
  return combine(a, b, ({ wasm }, operands) => wasm.calculate(operation, ...operands));
}

/** The first column's cell where `truths` is true, and elsewhere the second's. Neither may have text. */
export function choose(truths: Cells, a: Cells, b: Cells): Cells {
  return combine(a, b, (calculator, operands) =>
    calculator.wasm.choose(calculator.putBytes(truths.kinds), ...operands),
  );
}

export function compareNumbers(outcomes: number, a: Cells, b: Cells): Cells {
  return combine(a, b, ({ wasm }, operands) => wasm.compareNumbers(outcomes, ...operands));
}

export function compareTexts(outcomes: number, a: Cells, b: Cells): Cells {
  return combine(a, b, (calculator, operands) => {
    const texts = [calculator.putBytes(a.text), calculator.putBytes(b.text)] as const;
    calculator.wasm.compareTexts(outcomes, ...operands, ...texts);
  });
}

/** Both columns must have only truth values and nulls. */
export function connect(decisive: number, a: Cells, b: Cells): Cells {
  return combine(a, b, ({ wasm }, [kinds, , otherKinds, , length]) =>
    wasm.connect(decisive, kinds, otherKinds, length),
  );
}

function combine(
  a: Cells,
  b: Cells,
  run: (calculator: Calculator, operands: Operands) => void,
): Cells {
  shared ??= new WasmInstance(wasmModule, { host: HOST });
  const calculator = shared;
  const { length } = a.values;
  const put = ({ kinds, values }: Cells): [Address, Address] => {
    const address = calculator.scratch(length);
    if (kinds) calculator.bytes.set(kinds, address);
    else calculator.bytes.fill(NUMBER, address, address + length);
    return [address, calculator.putDoubles(values)];
  };
  return calculator.scoped(() => {
    const [kinds, values] = put(a);
    run(calculator, [kinds, values, ...put(b), length]);
    return {
      kinds: calculator.bytes.slice(kinds, kinds + length),
      values: calculator.doubles(values, length).slice(),
      text: NO_TEXT,
    };
  });
}
