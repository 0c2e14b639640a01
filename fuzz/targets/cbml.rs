//! Runs `cbml_fuzz::cbml` under libFuzzer.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    cbml_fuzz::cbml(bytes);
});
