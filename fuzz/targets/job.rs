//! Runs `cbml_fuzz::job` under libFuzzer.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    cbml_fuzz::job(bytes);
});
