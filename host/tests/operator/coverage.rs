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
        /// The host stands still, or the link carries nothing, for a while.
        Stall,
        Outage,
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
    /// Those that a machine gets. Only a Klipper board needs its host on time, and the one here has
    /// no button.
    pub fn all_for(is_klipper: bool) -> Vec<Self> {
        let suits = |it: &Self| if is_klipper { *it != Self::Button } else { *it < Self::Stall };
        Self::ALL.iter().copied().filter(suits).collect()
    }

    pub fn is_request(self) -> bool {
        self < Self::Crash
    }

    pub fn is_possible_in(self, stage: Stage) -> bool {
        stage != Stage::NoHost || !self.is_request()
    }

    /// The first of its class: a request, a loss of the host, a reset, something at the printer, or
    /// a delay.
    fn class(self) -> Self {
        let firsts = [Self::Stall, Self::Button, Self::Reset, Self::Crash];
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

    /// For the fewer sequences on a Klipper board. Each disturbance must have struck on each
    /// kinematics, and each class of them in each stage.
    pub fn klipper_gaps(&self) -> Vec<String> {
        let mut gaps = BTreeSet::new();
        for disturbance in Disturbance::all_for(true) {
            let class = disturbance.class();
            let lacks =
                |kind: &Kind| !self.hits.iter().any(|it| (it.0, it.2) == (*kind, disturbance));
            let kinds = Kind::ALL.into_iter().filter(lacks);
            gaps.extend(kinds.map(|kind| format!("{disturbance:?} on {kind:?}")));
            let lacks = |&&stage: &&Stage| {
                class.is_possible_in(stage)
                    && !self.hits.iter().any(|it| (it.1, it.2.class()) == (stage, class))
            };
            let stages = Stage::ALL.iter().filter(lacks);
            gaps.extend(stages.map(|stage| format!("the class of {class:?} in {stage:?}")));
        }
        gaps.into_iter().collect()
    }

    /// Each disturbance must have struck in each stage, and straight after each other one. On each
    /// kinematics, each class of them must have struck in each stage.
    pub fn gaps(&self) -> Vec<String> {
        let disturbances = Disturbance::all_for(false);
        let anywhere: BTreeSet<_> = self.hits.iter().map(|hit| (hit.1, hit.2)).collect();
        let classes: BTreeSet<_> =
            self.hits.iter().map(|hit| (hit.0, hit.1, hit.2.class())).collect();
        let mut gaps = Vec::new();
        for &disturbance in &disturbances {
            for &stage in Stage::ALL.iter().filter(|&&stage| disturbance.is_possible_in(stage)) {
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
            let firsts = disturbances.iter().filter(lacks);
            gaps.extend(firsts.map(|first| format!("{disturbance:?} after {first:?}")));
        }
        gaps
    }
}
