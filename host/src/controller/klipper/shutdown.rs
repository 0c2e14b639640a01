//! What the firmware's reasons for a shutdown mean.

use crate::error::Error;

/// Parts of the reasons that a silent or late host causes.
const OF_HOST: [&str; 3] =
    ["Missed scheduling of next", "will exceed max_duration", "Timer too close"];

/// `detail` is what the host itself has seen, if anything.
pub(super) fn error(reason: &str, detail: Option<String>) -> Error {
    let is_of_host = OF_HOST.iter().any(|part| reason.contains(part));
    let meaning = match reason {
        _ if is_of_host => "its host fell silent or behind",
        "ADC out of range" => {
            detail.as_deref().unwrap_or("a sensor was broken, or outside `min_temp` and `max_temp`")
        }
        "Command request" => "a host asked for an emergency stop",
        "Rescheduled timer in the past" | "Stepper too far in past" => {
            "it cannot step as fast as `max_velocity` and `microsteps` ask"
        }
        _ => "its firmware found a fault",
    };
    Error::Shutdown { cause: format!("{meaning} (\"{reason}\")"), is_of_host }
}
