//! Runs `cbml_fuzz::container` under libFuzzer.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    cbml_fuzz::container(bytes);
});
