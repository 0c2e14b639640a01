//! Runs `cbml_fuzz::syntax` under libFuzzer.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    cbml_fuzz::syntax(bytes);
});
