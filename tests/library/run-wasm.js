#!/usr/bin/env node
// Runs a Rust test binary that was built for wasm32-unknown-unknown. That target has no output, so a test
// that fails shows only as a trap, with the test's name in the stack.

import { readFile } from "node:fs/promises";

const path = process.argv[2];
const { instance } = await WebAssembly.instantiate(new Uint8Array(await readFile(path)));
Error.stackTraceLimit = 40;
process.exitCode = instance.exports.main(0, 0);
console.log(`${path} ended with status ${process.exitCode}`);
