// Made by `cargo run -p cbml-gateware -- generate`. Do not edit.
localparam [15:0] MODULATOR_TAPS = 16'hB400;
