// The xz project's own decoder together with its WebAssembly, as one module that can be loaded late.
export { default as createModule } from "node-liblzma/glue";
export { default as wasm } from "node-liblzma/wasm" with { type: "bytes" };
