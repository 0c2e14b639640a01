//! What may be asked of a printer, and why it may refuse.

use std::sync::Arc;

use cbml_runtime::command::Heater;
use cbml_runtime::hardware::Axis;
use cbml_runtime::record::Record;

use crate::job::plan::Plan;

/// Requests are done in order, each after the one before has been answered. Only those that say so
/// overtake.
#[derive(Clone)]
pub enum Request {
    /// Run a job from its start.
    Start(Arc<Plan>),
    /// Carry on with a job that was interrupted.
    Recover(Arc<Plan>),
    /// Answer [`crate::Event::Confirm`].
    Confirm {
        /// One of the layers that it lists.
        layer: usize,
        /// The nozzle's height in mm. Without it, the operator vouches for the listed one.
        nozzle_z: Option<f64>,
    },
    /// Start the controller with no job and the nozzle taken to be at home, for [`Request::Run`].
    Open,
    /// Run these records after [`Request::Open`]. A pause among them passes at once.
    Run(Vec<Record>),
    /// Brake, and stay there. It overtakes, and the moves that it overtakes are refused.
    Hold,
    /// Brake and park.
    Pause,
    /// Go on.
    Resume,
    /// Brake, turn the heaters off and lift. It overtakes. A second one stops at once.
    Cancel,
    /// Add this to the speed, where 1 is the job's own.
    Speed(f64),
    /// Raise the nozzle by this many mm for the rest of the job.
    AdjustZ(f64),
    /// Add the Z adjustment to the profile's `z.offset`.
    SaveZ,
    /// Set a heater, in C, until the job next changes it.
    Temperature(Heater, f64),
    /// Set the part fan, from 0 to 1, in the same way.
    Fan(f64),
    /// Set the pressure advance, in s, in the same way.
    Advance(f64),
    /// Scale the flow for the rest of the job, where 1 is its own.
    Flow(f64),
    /// Leave out the rest of the object with this label.
    CancelObject(String),
    /// While parked, feed this many mm of filament. Negative draws it back.
    Feed(f64),
    /// While parked, move the nozzle by this many mm.
    Jog(Axis, f64),
    /// While parked, home X and Y.
    Home,
    /// Something that a front end could not read. It is refused in its turn, with this cause, so
    /// that the answers stay in order.
    Invalid(String),
    /// Trim the flow by a reading of the bead's width. It overtakes, since it would soon be stale.
    Width {
        /// In mm.
        measured: f64,
        /// What it should be, if that is not the profile's nominal width.
        wanted: Option<f64>,
    },
}

impl Request {
    pub(crate) fn overtakes(&self) -> bool {
        matches!(self, Self::Hold | Self::Cancel | Self::Width { .. })
    }

    /// Whether it changes the job's records, so that those in the controller must be sent again.
    pub(crate) fn changes_records(&self) -> bool {
        matches!(
            self,
            Self::Temperature(..)
                | Self::Fan(_)
                | Self::Advance(_)
                | Self::Flow(_)
                | Self::CancelObject(_)
        )
    }

    /// Whether it would set a machine that stands in motion.
    pub(crate) fn moves(&self) -> bool {
        matches!(self, Self::Pause | Self::Resume | Self::Feed(_) | Self::Jog(..) | Self::Home)
    }
}

/// Why a request was not done. It displays as the cause, and the cure where there is one.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    /// There is nothing to do it to.
    #[error("no job is under way")]
    NoJob,
    /// It would start a job.
    #[error("a job is under way; cancel it first")]
    Busy,
    /// The queue is full.
    #[error("too many requests are waiting; send more only once those have been answered")]
    TooMany,
    /// The button is pressed.
    #[error("the big red button is down; release it first")]
    ButtonDown,
    /// The runout switch finds none.
    #[error("there is no filament; load it first")]
    NoFilament,
    /// The button was pressed, and the job has not been resumed.
    #[error("after the big red button, nothing moves or heats until the job is resumed")]
    AfterButton,
    /// It needs the nozzle away from the path.
    #[error("this is done only in a pause; pause first")]
    NotParked,
    /// It would move cold filament.
    #[error("the hotend is not set hot enough to move filament; set its temperature first")]
    TooCold,
    /// It needs a position that is not known.
    #[error("the nozzle's position is not known until the machine has homed")]
    NotHomed,
    /// It would drag the nozzle over the part.
    #[error("the nozzle would not be clear of the part")]
    NotClear,
    /// The machine has no flow trim.
    #[error("a width came, and the profile's `flow_trim.max_fraction` is 0")]
    CannotTrim,
    /// The reading is taken for a mistake.
    #[error("a width is under half of the wanted one, or over twice it")]
    ImplausibleWidth,
    /// A hold, a cancel, the button, the job's own pause or its end came first.
    #[error("the machine was stopped before this was done")]
    Interrupted,
    /// Its value cannot be used, for this reason.
    #[error("{0}")]
    Value(String),
}

impl Refusal {
    /// Refuses a value outside a range. NaN is outside every range.
    pub(crate) fn unless_within(
        value: f64,
        [least, most]: [f64; 2],
        what: &str,
        unit: &str,
    ) -> Result<(), Self> {
        // Sums of decimal steps miss their limit by a little.
        const SLACK: f64 = 1e-9;
        if (least - SLACK..=most + SLACK).contains(&value) {
            return Ok(());
        }
        let [value, least, most] = [value, least, most].map(|it| crate::json::round(it, 3));
        Err(Self::Value(format!("{what} can be {least} to {most} {unit}, and not {value}")))
    }
}
