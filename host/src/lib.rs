//! The host: streams a job to a controller, and does all that needs thought.
//!
//! It reaches the controller through a [`Wire`] and the person through a [`User`], and has no other
//! input or output.

#![doc(hidden)]

mod block_monitor;
mod handshake;
mod journal;
mod link;
mod moves;
mod pause;
mod plan;
mod print;
mod recovery;
mod report;
mod session;
mod sim;
mod simulated;
pub(crate) mod status;
mod tune;
pub(crate) mod width;

pub use handshake::HandshakeError;
pub use journal::Journal;
pub use plan::{Layer, Plan};
pub use session::Session;
pub use sim::{Notice, Print};
pub use simulated::Simulated;

use std::io;
use std::time::Duration;

use cbml_runtime::fault::Fault;

/// A way to a controller, which may lose, damage, repeat and delay bytes.
pub trait Wire {
    /// Sends bytes. Those that find no room soon are dropped.
    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Appends what has come, waiting up to `wait` for the first of it.
    fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()>;

    /// The time since some fixed moment.
    fn now(&self) -> Duration;
}

/// Whoever watches a job. No call may take long, or the controller finds its host gone.
pub trait User {
    /// The next thing that they ask for, if any.
    fn request(&mut self) -> Option<Request>;

    /// How things stand. It comes many times a second.
    fn report(&mut self, report: &Report);

    /// Something that has happened.
    fn event(&mut self, event: Event);

    /// Keeps what a later [`Session::resume`] needs. It must be safe on disk on return.
    fn save(&mut self, journal: &Journal);
}

/// What a user may ask for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request {
    /// Brake, and stay there.
    Hold,
    /// Brake and park.
    Pause,
    /// Go on.
    Resume,
    /// Add this to the speed, where 1 is the job's own.
    Speed(f64),
    /// Raise the nozzle by this many mm for the rest of the job.
    AdjustZ(f64),
    /// While parked, feed this many mm of filament. Negative draws it back.
    Feed(f64),
    /// Trim the flow by a reading of the bead's width.
    Width {
        /// In mm.
        measured: f64,
        /// What it should be, if that is not the profile's nominal width.
        wanted: Option<f64>,
    },
    /// Brake, and turn the heaters off. A second one stops at once.
    Cancel,
}

/// What the machine is at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// It waits for a heater.
    Heating,
    /// It looks for its switches.
    Homing,
    /// It runs the job.
    Printing,
    /// It brakes for a hold, a pause or the end.
    Braking,
    /// It stands on the path.
    Held,
    /// It goes to its parking place.
    Parking,
    /// It stands there.
    Paused,
    /// It moves filament there.
    Feeding,
    /// It goes back to the path.
    Returning,
}

/// Something that a user should hear of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// The job waits at a pause of its own, which has this message.
    Asked(u32),
    /// The big red button was pressed.
    Button,
    /// The filament ran out.
    Runout,
    /// The machine stands on the path, and waits for a resume.
    Held,
    /// The machine is parked, and waits for a resume.
    Parked,
    /// It has waited so long that the hotend is off.
    Cooled,
    /// The job goes on.
    Resumed,
    /// A resume was refused, because the button is still down.
    ButtonStillDown,
    /// A resume was refused, because there is still no filament.
    StillNoFilament,
    /// Filament was not fed, because the machine is not parked or its hotend is not meant to be
    /// hot.
    CannotFeed,
    /// The machine brakes for a cancel.
    Cancelling,
    /// A motor had lost steps, and has made them up.
    Corrected {
        /// 0 to 2, for X to Z.
        motor: usize,
        /// How many.
        steps: u32,
    },
    /// The power stage is warm, and has begun to lower the motors' current.
    Derated,
    /// The controller has the rest of the job, and needs the host no more.
    Uploaded,
    /// A reading of the width was ignored, because the profile allows no trim.
    CannotTrim,
    /// A reading was ignored, because it is under half of the wanted width or over twice it.
    ImplausibleWidth,
}

/// The machine at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Report {
    /// What it is at.
    pub phase: Phase,
    /// The number of the job's record under way.
    pub record: usize,
    /// How much of that record is done, from 0 to 1.
    pub fraction: f64,
    /// The seconds of device time since the start.
    pub seconds: f64,
    /// X, Y and Z, in mm.
    pub position: [f64; 3],
    /// What the hotend and the bed measure, in C; `None` without a sensor.
    pub temperatures: [Option<f64>; 2],
    /// Their targets, in C; 0 is off.
    pub targets: [f64; 2],
    /// Their power, from 0 to 1.
    pub power: [f64; 2],
    /// The speed, where 1 is the job's own.
    pub speed: f64,
    /// How far the nozzle has been raised, in mm.
    pub z_adjust: f64,
    /// The fraction that is added to the flow.
    pub flow_trim: f64,
}

/// Why a session ended early.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Whatever is on the wire did not answer as a controller.
    #[error("{0}")]
    Handshake(HandshakeError),
    /// The controller speaks another version of the protocol.
    #[error("the controller speaks version {0} of the protocol")]
    Version(u32),
    /// The controller lacks something that the machine needs.
    #[error("the controller was built without {0}")]
    Lacks(&'static str),
    /// The wire failed.
    #[error("the link was lost: {0}")]
    Lost(io::Error),
    /// The controller stopped answering.
    #[error("the controller has stopped answering")]
    Silent,
    /// The controller forgot its job.
    #[error("the controller was reset")]
    Reset,
    /// The controller has another job under way.
    #[error("the controller is in the middle of a job")]
    Busy,
    /// The controller has a fault from before.
    #[error("the controller has a latched fault: {0}")]
    Latched(Fault),
    /// The controller's register at this address is not what the machine needs.
    #[error("the controller's settings differ from this machine's, at register {0}")]
    Settings(u8),
    /// The safety monitor stopped the job.
    #[error("{0}")]
    Fault(Fault),
    /// The user stopped the job.
    #[error("the job was cancelled")]
    Cancelled,
    /// The journal is of another job.
    #[error("the job has changed since it was interrupted")]
    OtherJob,
    /// The machine cannot safely find the job's place again, for this reason.
    #[error("the job cannot be resumed: {0}")]
    Unrecoverable(&'static str),
    /// The user named no layer to go on from.
    #[error("no layer was confirmed")]
    Unconfirmed,
    /// The heater would not oscillate about its target.
    #[error("the temperature did not swing steadily about the target")]
    NoOscillation,
}

type Outcome<T = ()> = Result<T, Error>;
