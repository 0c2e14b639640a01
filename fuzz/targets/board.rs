//! Runs `cbml_fuzz::board` under libFuzzer.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    cbml_fuzz::board(bytes);
});
