//! The stages and the disturbances, and a count of which has met which. A test whose disturbances
//! all came at harmless moments would pass, and show nothing.

use std::collections::BTreeSet;

use cbml_host::Phase;

use crate::part::Kind;

/// Two disturbances are in a row if they are at most this many ms apart.
const IN_A_ROW: u64 = 200;

/// Defines an enum, and `ALL` of its values.
macro_rules! listed {
    ($(#[$doc:meta])* $name:ident { $($(#[$own:meta])* $value:ident,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum $name { $($(#[$own])* $value,)+ }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$value),+];
        }
    };
}

listed! {
    /// The host's states, and two more.
    Stage {
        Idle, Heating, Homing, Printing, Braking, Held, Parking, Paused, Feeding, Jogging,
        Returning, Lifting,
        /// It waits for a layer to be confirmed.
        Asking,
        NoHost,
    }
}

listed! {
    Disturbance {
        Hold, Pause, Resume, Cancel,
        /// Two cancels.
        Stop,
        Speed, AdjustZ, Feed, Jog, Home, Temperature, Fan, Flow, Advance, CancelObject,
        Crash, PulledCable,
        /// Of the controller alone. A power cut takes the host too.
        Reset,
        PowerCut, Button, Runout,
        /// A fault for which the controller brakes, and one for which it stops at once.
        Thermistor,
        EndSwitch,
    }
}

impl From<Phase> for Stage {
    fn from(phase: Phase) -> Self {
        match phase {
            Phase::Idle => Self::Idle,
            Phase::Heating => Self::Heating,
            Phase::Homing => Self::Homing,
            Phase::Printing => Self::Printing,
            Phase::Braking => Self::Braking,
            Phase::Held => Self::Held,
            Phase::Parking => Self::Parking,
            Phase::Paused => Self::Paused,
            Phase::Feeding => Self::Feeding,
            Phase::Jogging => Self::Jogging,
            Phase::Returning => Self::Returning,
            Phase::Lifting => Self::Lifting,
        }
    }
}

impl Disturbance {
    pub fn is_request(self) -> bool {
        self < Self::Crash
    }

    /// The first of its class: a request, a loss of the host, a reset, or something at the printer.
    fn class(self) -> Self {
        let firsts = [Self::Button, Self::Reset, Self::Crash];
        firsts.into_iter().find(|&first| self >= first).unwrap_or(Self::Hold)
    }
}

/// A disturbance, as it struck.
#[derive(Clone, Copy)]
pub struct Hit {
    pub tick: u64,
    pub stage: Stage,
    pub disturbance: Disturbance,
}

#[derive(Default)]
pub struct Coverage {
    hits: BTreeSet<(Kind, Stage, Disturbance)>,
    pairs: BTreeSet<[Disturbance; 2]>,
}

impl Coverage {
    /// Takes the disturbances of one sequence, in order.
    pub fn add(&mut self, kind: Kind, hits: &[Hit]) {
        self.hits.extend(hits.iter().map(|hit| (kind, hit.stage, hit.disturbance)));
        let pairs = hits.windows(2).filter(|pair| pair[1].tick <= pair[0].tick + IN_A_ROW);
        self.pairs.extend(pairs.map(|pair| [pair[0].disturbance, pair[1].disturbance]));
    }

    /// Each disturbance must have struck in each stage, and straight after each other one. On each
    /// kinematics, each class of them must have struck in each stage.
    pub fn gaps(&self) -> Vec<String> {
        let anywhere: BTreeSet<_> = self.hits.iter().map(|hit| (hit.1, hit.2)).collect();
        let classes: BTreeSet<_> =
            self.hits.iter().map(|hit| (hit.0, hit.1, hit.2.class())).collect();
        let mut gaps = Vec::new();
        for &disturbance in Disturbance::ALL {
            let is_possible =
                |stage: &&Stage| **stage != Stage::NoHost || !disturbance.is_request();
            for &stage in Stage::ALL.iter().filter(is_possible) {
                if !anywhere.contains(&(stage, disturbance)) {
                    gaps.push(format!("{disturbance:?} in {stage:?}"));
                }
                let lacks = |kind: &Kind| !classes.contains(&(*kind, stage, disturbance));
                for kind in Kind::ALL.into_iter().filter(lacks) {
                    let is_refused = kind == Kind::Polar && stage == Stage::Asking;
                    if disturbance.class() == disturbance && !is_refused {
                        gaps.push(format!("the class of {disturbance:?} in {stage:?} on {kind:?}"));
                    }
                }
            }
            let lacks = |&&first: &&Disturbance| {
                let needs_host = disturbance.is_request()
                    && (first.class() == Disturbance::Crash || first == Disturbance::PowerCut);
                !needs_host && !self.pairs.contains(&[first, disturbance])
            };
            let firsts = Disturbance::ALL.iter().filter(lacks);
            gaps.extend(firsts.map(|first| format!("{disturbance:?} after {first:?}")));
        }
        gaps
    }
}
