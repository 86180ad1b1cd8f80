#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| textslice::fuzzing::batch(input));
