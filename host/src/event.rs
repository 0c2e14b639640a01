//! What a printer tells. Each event serialises as one object, whose key `event` names its kind.

use serde::Serialize;

use crate::controller::HeaterState;
use crate::error::Error;
use crate::journal::PossibleLayer;
use crate::json;
use crate::request::Refusal;

/// Something that has happened. Messages may hold the text of a job, which may be anything.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum Event {
    /// A request is done.
    Ok {
        /// The label that it was given.
        request: String,
    },
    /// A request was not done.
    Refused {
        /// The label that it was given.
        request: String,
        /// The cause in words.
        message: String,
        /// The cause.
        #[serde(skip)]
        cause: Refusal,
    },
    /// The controller has lost its place, and the printer waits for [`crate::Request::Confirm`].
    Confirm {
        /// Those that the print may have stopped in.
        layers: Vec<PossibleLayer>,
        /// Whether an earlier recovery has already shown this list.
        #[serde(skip)]
        is_repeat: bool,
    },
    /// The job ran to its end.
    Done {
        /// Since this host took it up.
        #[serde(serialize_with = "json::rounded::<1, _>")]
        elapsed_s: f64,
    },
    /// The operator ended the job, and the heaters are off.
    Canceled {
        /// What can become of it.
        #[serde(skip)]
        prospect: Prospect,
    },
    /// The job ended early, or could not begin.
    Error {
        /// The cause in words.
        message: String,
        /// The cause.
        #[serde(skip)]
        cause: Error,
        /// What can become of the job.
        #[serde(skip)]
        prospect: Prospect,
    },
    /// Something that needs no answer.
    #[serde(untagged)]
    Notice {
        /// What it is.
        event: Notice,
        /// In words.
        message: String,
    },
}

/// The kinds of event that have only a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Notice {
    /// The job has come to a pause of its own.
    Asked,
    /// The big red button was pressed.
    Button,
    /// The filament ran out.
    Runout,
    /// The machine stands, and waits for a resume.
    Held,
    /// The machine is parked, and waits for a resume.
    Paused,
    /// It has waited so long that the hotend is off.
    Cooled,
    /// The job goes on.
    Resumed,
    /// The machine brakes for a cancel.
    Canceling,
    /// A motor had lost steps, and has made them up.
    Corrected,
    /// The power stage is warm, and has begun to lower the motors' current.
    Derated,
    /// The controller has the rest of the job, and needs the host no more.
    Uploaded,
    /// The Z adjustment is in the profile.
    Saved,
    /// Something may be wrong.
    Warning,
}

/// What can become of a job that has not reached its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prospect {
    /// It can only be started again.
    Lost,
    /// Its journal is saved.
    Recoverable,
    /// The controller has all the rest of it, and may finish it alone.
    MayFinish,
}

/// What the machine is at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    /// No job runs.
    Idle,
    /// It waits for a heater.
    Heating,
    /// It looks for its switches.
    Homing,
    /// It runs the job.
    Printing,
    /// It comes to a stop.
    Braking,
    /// It stands where it stopped.
    Held,
    /// It goes to its parking place.
    Parking,
    /// It stands there.
    Paused,
    /// It moves filament there.
    Feeding,
    /// It moves the nozzle for the operator.
    Jogging,
    /// It goes back to the path.
    Returning,
    /// It leaves the part after a cancel.
    Lifting,
}

/// The machine and its job at one moment. `docs/printing.md` describes the keys.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(tag = "event", rename = "status")]
pub struct Status<'a> {
    /// What it is at.
    pub state: Phase,
    /// The controller's time since this host took the job up.
    #[serde(serialize_with = "json::rounded::<1, _>")]
    pub elapsed_s: f64,
    /// The nozzle's X, Y and Z, without the Z adjustment.
    #[serde(serialize_with = "json::each::<3, 3, _>")]
    pub position_mm: [f64; 3],
    /// The nozzle's heater.
    pub hotend: HeaterState,
    /// The bed's.
    pub bed: HeaterState,
    /// The fraction that the flow trim adds.
    #[serde(serialize_with = "json::rounded::<4, _>")]
    pub flow_trim: f64,
    /// `None` if there has been no job.
    #[serde(flatten)]
    pub job: Option<Progress<'a>>,
}

/// How far a job has come, and what the operator has changed of it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Progress<'a> {
    /// The fraction of its estimated time that is done.
    #[serde(serialize_with = "json::rounded::<4, _>")]
    pub progress: f64,
    /// At the present speed, without heating.
    #[serde(serialize_with = "json::rounded::<1, _>")]
    pub time_left_s: f64,
    /// Counted from 1; 0 before the first bead.
    pub layer: usize,
    /// How many the job has.
    pub layers: usize,
    /// The number of the record under way.
    pub record: usize,
    /// The file that it came from.
    pub file: Option<&'a str>,
    /// Its line there.
    pub line: Option<u32>,
    /// What the bead is for.
    pub role: Option<&'a str>,
    /// The label of its object.
    pub object: Option<&'a str>,
    /// Where 1 is the job's own speed.
    #[serde(serialize_with = "json::rounded::<2, _>")]
    pub speed_factor: f64,
    /// Where 1 is the job's own flow.
    #[serde(serialize_with = "json::rounded::<3, _>")]
    pub flow_factor: f64,
    /// The Z adjustment that is in force.
    #[serde(serialize_with = "json::rounded::<3, _>")]
    pub z_adjust_mm: f64,
    /// The labels of the objects that are left out.
    pub canceled_objects: &'a [String],
}
