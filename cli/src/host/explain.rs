//! What went wrong with a controller, and what to do about it.

use cbml_host::{Error, HandshakeError};
use cbml_runtime::protocol::identity::VERSION;

use crate::failure::Failure;

/// `place` is the port or, for a fault, the source line.
pub fn failure(error: &Error, place: &str) -> Failure {
    let remedy = match error {
        Error::Cancelled => return Failure::Interrupted,
        Error::OtherJob | Error::OtherProfile(_) => {
            let remedy = "resume with the same file, flags and machine, or print it from the start";
            return Failure::Input(format!("{error}; {remedy}"));
        }
        Error::NoJournal => {
            return Failure::Input(format!("{error}; leave out `--resume` to print it from the start"));
        }
        Error::Journal(_) => {
            return Failure::Input(format!("{error}; name a sound one with `--journal`, or print the job from the start"));
        }
        // Turning a heater off does not stop one whose transistor has failed.
        Error::Fault(fault) if fault.climbing().is_some() => {
            return Failure::Device(format!("{place}: {fault}, and it may still be heating; {}", fault.remedy()));
        }
        Error::Fault(fault) => {
            return Failure::Device(format!("{place}: {fault}, so heaters and motion were stopped; {}", fault.remedy()));
        }
        Error::Board(_) => return Failure::Device(format!("{place}: {error}")),
        Error::Handshake(HandshakeError::Silent) => {
            "check that the controller has power and its bitstream or firmware, and check `--port` and `--baud`; \
             if the board resets on connect, load the bitstream into its flash"
                .into()
        }
        Error::Handshake(HandshakeError::Resetting) => {
            "disable its reset by DTR, or load the CBML bitstream into its flash, and try again".into()
        }
        Error::Handshake(HandshakeError::Marlin) => {
            "cbmlc drives only a CBML controller or Klipper's firmware; for this board, compile with \
             `--emit gcode` and send that with its own host"
                .into()
        }
        Error::Handshake(HandshakeError::Klipper) => {
            "give the printer's own `printer.cfg` with `-m`".into()
        }
        Error::Handshake(_) => "check `--port` and `--baud`, and that the board does not reset on connect".into(),
        Error::Version(_) => format!("this cbmlc speaks version {VERSION}, so update the older of the two"),
        Error::Lacks(_) => "load a bitstream that has it, or change the profile".into(),
        Error::Lost(_) | Error::Silent => "check the cable and the power".into(),
        Error::EmergencyStop => "if nobody pressed it, check its wire and its pin's `^` and `!`".into(),
        Error::Late => "check the cable, keep other programs from loading the computer, and keep it from sleeping".into(),
        Error::Shutdown { is_of_host: true, .. } => {
            "its heaters and motors are off; add `--reset`, or carry on with an interrupted print by `cbmlc run --resume`".into()
        }
        Error::Shutdown { .. } => "its heaters and motors are off; mend the cause, and then run again with `--reset`".into(),
        Error::Reset => "check its power supply".into(),
        Error::Busy => "carry that on with `cbmlc run --resume`, or end it with `--reset`".into(),
        Error::Latched(fault) => format!("{}; then run again with `--reset`", fault.remedy()),
        Error::Settings(_) => "use the profile that the job was started with".into(),
        Error::NoOscillation => "keep draughts away, or tune at a temperature that the heater reaches with ease".into(),
        Error::Unrecoverable(_) => "clear the bed, and print it from the start".into(),
    };
    Failure::Device(format!("{place}: {error}; {remedy}"))
}
