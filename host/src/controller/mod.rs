//! What the printer needs of any kind of controller: it runs records in order, stops when it is
//! told to or finds a fault, and says where it is. Each kind has a driver in a folder of its own.

mod any;
pub mod cbml;
pub mod klipper;
mod status;
mod wire;

pub use any::AnyController;
pub use wire::Wire;

use std::time::Duration;

use cbml_runtime::fault::Fault;
use cbml_runtime::hardware::Hardware;
use cbml_runtime::record::Record;

use crate::error::{Error, Outcome};

/// A driver. No call waits for the machine to move or to heat, so none takes longer than a few
/// round trips of the link.
pub trait Controller {
    /// Exchanges what is due with the controller, waiting a few milliseconds at most.
    fn poll(&mut self) -> Outcome;

    /// The machine as of the last poll.
    fn snapshot(&self) -> &Snapshot;

    /// What stopped the machine, if that is more than the snapshot's fault can say.
    fn cause(&self) -> Option<Error> {
        None
    }

    /// The time since some fixed moment, by the host's clock.
    fn now(&self) -> Duration;

    /// The mark that the controller's job was started with; `None` if it remembers no job.
    fn mark(&mut self) -> Outcome<Option<u32>>;

    /// Gives the controller's job another mark, ahead of any record that is sent after this.
    fn set_mark(&mut self, mark: u32);

    /// Starts an empty job with the motors taken to be at `origin`, in units. The machine must
    /// have stopped. Any fault is cleared, and the filament's count and the Z adjustment are 0.
    fn start(&mut self, hardware: &Hardware, origin: [i32; 3], mark: u32) -> Outcome;

    /// Carries on with the job that the controller has, if its settings are those of this machine.
    fn take_over(&mut self, hardware: &Hardware) -> Outcome;

    /// Queues a record. A few may be sent into an empty queue without asking for room.
    fn send(&mut self, record: Record);

    /// Whether another record can be queued.
    fn has_room(&self) -> bool;

    /// The most records that it queues.
    fn capacity(&self) -> usize;

    /// The number that the next record will have. Numbers wrap.
    fn next_number(&self) -> u32;

    /// Whether the controller is known to have every record that was sent.
    fn has_delivered(&self) -> bool;

    /// Whether every record has run, the Z adjustment is made, and the machine stands.
    fn is_idle(&self) -> bool;

    /// Stops the machine, ahead of all that is queued.
    fn brake(&mut self, how: Brake) -> Outcome;

    /// Whether the last [`Controller::brake`] is complete, so that the snapshot is exact.
    fn has_stopped(&self) -> bool;

    /// Drops the queue of a machine that has stopped. It stays held.
    fn flush(&mut self) -> Outcome;

    /// Clears a fault. The heaters stay off, and the machine stays held.
    fn clear_fault(&mut self) -> Outcome;

    /// Ends every hold. After the button or a long pause, this turns the heaters on again.
    fn release(&mut self) -> Outcome;

    /// Scales the speeds that the records set.
    fn set_speed(&mut self, factor: f64);

    /// Has the nozzle move, slowly and only while it is not held, to this many mm over its path.
    fn set_z_adjust(&mut self, mm: f64);

    /// Adds this fraction to the flow, on a machine with a flow trim.
    fn set_trim(&mut self, fraction: f64);
}

/// The ways to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Brake {
    /// Along the path.
    Hold,
    /// The same, with the heaters off and their targets forgotten.
    Abort,
    /// At once, with the heaters off. Steps may be lost.
    Stop,
}

/// What keeps the controller from running its records, until it is released.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Holds {
    /// It was braked.
    pub braked: bool,
    /// It has run a pause, which is the record before [`Snapshot::record`].
    pub pause: bool,
    /// The big red button was pressed, so both heaters are off.
    pub button: bool,
    /// The filament ran out.
    pub runout: bool,
    /// It has waited so long that the hotend is off.
    pub cooled: bool,
}

impl Holds {
    /// Whether there is any.
    pub fn any(self) -> bool {
        self != Self::default()
    }
}

/// One heater. Its keys are those of a `status` event.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
pub struct HeaterState {
    /// What it measures; `None` without a sensor.
    #[serde(serialize_with = "crate::json::optional::<1, _>")]
    pub temp_c: Option<f64>,
    /// 0 is off.
    #[serde(serialize_with = "crate::json::rounded::<1, _>")]
    pub target_c: f64,
    /// From 0 to 1.
    #[serde(serialize_with = "crate::json::rounded::<2, _>")]
    pub power: f64,
}

/// The machine at one moment. Its values agree with each other only while it stands.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Snapshot {
    /// Whether a job is under way. A stop at once ends that, and a hold does not.
    pub is_running: bool,
    /// Whether the record and the motors' position are those of the job with its mark. A Klipper
    /// board keeps only the mark once its host has gone, for as long as its motors hold.
    pub has_place: bool,
    /// Whether the job ran to its end.
    pub has_ended: bool,
    /// Whether the path is at rest. After a stop at once, it says whether it was at rest before.
    pub is_still: bool,
    /// Whether a home record has been begun and not finished.
    pub is_homing: bool,
    /// Whether it was released, and waits for the hotend.
    pub is_reheating: bool,
    /// What holds it.
    pub holds: Holds,
    /// Whether the button is pressed now.
    pub is_button_down: bool,
    /// Whether the runout switch finds no filament now.
    pub is_filament_out: bool,
    /// Whether each switch is active now, in the order of [`Hardware::switches`].
    pub switches: [bool; 8],
    /// Whether a fault may have moved Z from where it is counted to be.
    pub is_z_lost: bool,
    /// A fault, with the controller's own number for the record that it struck at.
    pub fault: Option<Fault>,
    /// The number of the record under way, or else of the next.
    pub record: u32,
    /// How much of that record's parameter is done, from 0 to 1.
    pub fraction: f64,
    /// The motors' nearest lattice point, without the Z adjustment. A flush moves them there.
    pub motors: [i32; 3],
    /// The filament's count in 1/256 units, without what the trim has added. It wraps.
    pub filament: i32,
    /// The Z adjustment that has been made so far, in mm.
    pub z_adjust: f64,
    /// The record's number and the Z adjustment from which a new adjustment would begin. On a
    /// Klipper board they lie past the steps that are already worked out.
    pub ahead: (u32, f64),
    /// The hotend and the bed.
    pub heaters: [HeaterState; 2],
    /// The controller's milliseconds. They wrap.
    pub clock: u32,
    /// The fraction that the flow trim adds.
    pub trim: f64,
    /// How often it has braked because its steps were sent too slowly.
    pub slowdowns: u32,
    /// The lost steps that each motor has made up.
    pub corrected: [u32; 3],
    /// The motors' current over the profile's; `None` if nothing lowers it.
    pub current: Option<f64>,
}
