// The template engine together with its WebAssembly, as one module that can be loaded late.
export { Environment, initSync } from "minijinja-js";
export { default as wasm } from "minijinja-js/wasm" with { type: "bytes" };
