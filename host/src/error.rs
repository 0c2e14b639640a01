//! Why a job ended early, or could not begin.

use cbml_runtime::fault::Fault;

pub type Outcome<T = ()> = Result<T, Error>;

/// It displays as the cause. The cure depends on the front end.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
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
    Lost(String),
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
    /// A Klipper board ran out of steps while the machine moved.
    #[error("the steps did not reach the board in time, so it stopped the motors at once")]
    Late,
    /// The emergency stop button of a Klipper board was pressed.
    #[error("the emergency stop button was pressed, so heaters and motion were stopped at once")]
    EmergencyStop,
    /// A Klipper board has shut itself down.
    #[error("the board has shut down, because {cause}")]
    Shutdown {
        /// In words, with the firmware's own.
        cause: String,
        /// Whether it tells only of the host, so that the machine needs no looking at.
        is_of_host: bool,
    },
    /// A Klipper board cannot drive this machine. It holds the cause and the cure.
    #[error("{0}")]
    Board(String),
    /// The operator stopped the job.
    #[error("the job was cancelled")]
    Cancelled,
    /// No journal is of this job.
    #[error("there is no interrupted print of this job to resume")]
    NoJournal,
    /// The journal cannot be used, for this reason.
    #[error("{0}")]
    Journal(String),
    /// The journal is of another job.
    #[error("the job has changed since it was interrupted")]
    OtherJob,
    /// The job was begun with another value of this key of the profile.
    #[error("the profile's `{0}` has changed since the job was interrupted")]
    OtherProfile(String),
    /// The machine cannot safely find the job's place again, for this reason.
    #[error("the job cannot be resumed: {0}")]
    Unrecoverable(&'static str),
    /// The heater would not oscillate about its target.
    #[error("the temperature did not swing steadily about the target")]
    NoOscillation,
}

/// What answered in place of a controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum HandshakeError {
    /// Nothing at all.
    #[error("nothing answers")]
    Silent,
    /// A board that went away, or announced its start and said no more.
    #[error("the board resets when the port is opened, and did not answer afterwards")]
    Resetting,
    /// A firmware that takes G-code.
    #[error("the board speaks G-code, as Marlin does")]
    Marlin,
    /// A microcontroller of Klipper's.
    #[error("the board speaks Klipper's protocol")]
    Klipper,
    /// Bytes that mean nothing.
    #[error("what answers is not a CBML controller")]
    Unknown,
}
