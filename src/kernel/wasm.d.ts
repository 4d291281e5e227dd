// `#wasm/*` is built from assembly/. package.json picks its form: workerd imports the .wasm file,
// because it may not compile bytes during a request, and every other host decodes embedded text.

export function wasmModule(): WebAssembly.Module;
