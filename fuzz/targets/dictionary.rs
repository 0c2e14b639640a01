//! Runs `cbml_fuzz::dictionary` under libFuzzer.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    cbml_fuzz::dictionary(bytes);
});
