//! What went wrong with a controller, and what to do about it.

use std::fmt::Write;

use cbml_compiler::machine::{Machine, Unstated};
use cbml_host::{Error, HandshakeError};
use cbml_runtime::hardware::MAX_PIN_MICROSTEPS;
use cbml_runtime::protocol::identity::VERSION;

use crate::failure::Failure;

/// `place` is the port or, for a fault, the source line.
pub fn failure(error: &Error, place: &str) -> Failure {
    let remedy = match error {
        Error::Cancelled => return Failure::Interrupted,
        Error::OtherJob => {
            let remedy = "resume with the same file, flags and machine, or print it from the start";
            return Failure::Input(format!("{error}; {remedy}"));
        }
        Error::Unconfirmed => {
            return Failure::Input(format!("{error}; run it again with `--layer N`, naming one of the layers listed above"));
        }
        Error::Fault(fault) => {
            return Failure::Device(format!("{place}: {fault}, so heaters and motion were stopped; {}", fault.remedy()));
        }
        Error::Handshake(HandshakeError::Silent) => {
            "check that the controller has power and its bitstream, and check `--port` and `--baud`; \
             if the board resets on connect, load the bitstream into its flash"
                .into()
        }
        Error::Handshake(HandshakeError::Resetting) => {
            "disable its reset by DTR, or load the CBML bitstream into its flash, and try again".into()
        }
        Error::Handshake(HandshakeError::Marlin) => {
            "cbmlc drives only a CBML controller; for this board, compile with `--emit gcode` and \
             send that with its own host"
                .into()
        }
        Error::Handshake(HandshakeError::Klipper) => {
            "cbmlc drives only a CBML controller; for this board, compile with `--emit gcode` and \
             print that through Klipper"
                .into()
        }
        Error::Handshake(_) => "check `--port` and `--baud`, and that the board does not reset on connect".into(),
        Error::Version(_) => format!("this cbmlc speaks version {VERSION}, so update the older of the two"),
        Error::Lacks(_) => "load a bitstream that has it, or change the profile".into(),
        Error::Lost(_) | Error::Silent => "check the cable and the power".into(),
        Error::Reset => "check its power supply".into(),
        Error::Busy => "carry that on with `cbmlc run --resume`, or end it with `--reset`".into(),
        Error::Latched(fault) => format!("{}; then run again with `--reset`", fault.remedy()),
        Error::Settings(_) => "use the profile that the job was started with".into(),
        Error::NoOscillation => "keep draughts away, or tune at a temperature that the heater reaches with ease".into(),
        _ => "try again".into(),
    };
    Failure::Device(format!("{place}: {error}; {remedy}"))
}

/// The lines that a profile needs before it may drive real hardware. Their values are left open,
/// since one that is pasted unread is still a guess.
pub fn guesses(machine: &Machine, unstated: &[Unstated]) -> Failure {
    let mut text = format!(
        "the profile `{}` does not state its thermistors, polarities and end switches, and real \
         hardware never runs on guesses; add these lines to a profile of your own, with your \
         printer's values in place of the dots, and name it with `-m`:",
        machine.name
    );
    for table in unstated.chunk_by(|a, b| a.table == b.table) {
        // Writing to a string cannot fail.
        let _ = write!(text, "\n\n[{}]", table[0].table);
        for Unstated { key, values, .. } in table {
            let _ = write!(text, "\n{:<22}# {values}", format!("{key} = ..."));
        }
    }
    Failure::Input(text)
}

/// What the controller cannot do for this machine, so that its user must.
pub fn left_to_user(machine: &Machine) -> Vec<String> {
    let mut notes = Vec::new();
    let motors = machine.microsteps_set_at_driver();
    if !motors.is_empty() {
        let each: Vec<_> = motors.iter().map(|(motor, count)| format!("{motor} {count}")).collect();
        notes.push(format!(
            "the controller's pins select at most {MAX_PIN_MICROSTEPS} microsteps, so these must be set at the driver: {}",
            each.join(", ")
        ));
    }
    if !machine.left_out.is_empty() {
        let list = machine.left_out.join("\n  ");
        notes.push(format!("this is not carried over from the Klipper configuration:\n  {list}"));
    }
    notes
}
