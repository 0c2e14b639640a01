//! Runs `cbml_fuzz::gcode` under libFuzzer.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    cbml_fuzz::gcode(bytes);
});
