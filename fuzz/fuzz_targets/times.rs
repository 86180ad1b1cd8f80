#![no_main]

libfuzzer_sys::fuzz_target!(|input: &str| textslice::fuzzing::times(input));
