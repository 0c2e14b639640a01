//! Runs `cbml_fuzz::frames` under libFuzzer.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    cbml_fuzz::frames(bytes);
});
