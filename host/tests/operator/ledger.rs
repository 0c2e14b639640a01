//! What the operator has asked for, and so what the printer may do.
//!
//! A request that was answered `ok` must hold from then on, through any crash. One that is still
//! open, or whose host died before it answered, may hold or not. So each setting is a range.

use cbml_host::{Refusal, Request};
use cbml_runtime::command::Heater;

use crate::part::{OBJECTS, TEMPERATURES};

/// The least and the greatest that a value may be.
#[derive(Clone, Copy, Debug, Default)]
pub struct Band {
    pub low: f64,
    pub high: f64,
}

impl Band {
    pub fn at(value: f64) -> Self {
        Self { low: value, high: value }
    }

    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }
}

/// What the requests have changed of the job.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// In mm.
    pub z: Band,
    pub flow: Band,
    /// Of the hotend and the bed, in C.
    pub temperatures: [Band; 2],
    /// For each object, 1 if it is cancelled and 0 if it is not.
    pub canceled: [Band; 2],
}

impl Settings {
    fn after(mut self, request: &Request) -> Self {
        match request {
            Request::AdjustZ(mm) => self.z = Band { low: self.z.low + mm, high: self.z.high + mm },
            Request::Flow(factor) => self.flow = Band::at(*factor),
            Request::Temperature(heater, celsius) => {
                self.temperatures[usize::from(*heater == Heater::Bed)] = Band::at(*celsius);
            }
            Request::CancelObject(label) => {
                let object = OBJECTS.iter().position(|own| own == label);
                object.into_iter().for_each(|object| self.canceled[object] = Band::at(1.0));
            }
            _ => {}
        }
        self
    }

    fn maybe_after(self, request: &Request) -> Self {
        let new = self.after(request);
        Self {
            z: self.z.union(new.z),
            flow: self.flow.union(new.flow),
            temperatures: [0, 1].map(|at| self.temperatures[at].union(new.temperatures[at])),
            canceled: [0, 1].map(|at| self.canceled[at].union(new.canceled[at])),
        }
    }
}

/// Something that the printer may not do until the operator says so.
#[derive(Default)]
pub struct Ban {
    is_set: bool,
    since: u64,
    /// The open requests that would end it.
    lifted_by: Vec<usize>,
}

impl Ban {
    pub fn holds(&self) -> bool {
        self.is_set && self.lifted_by.is_empty()
    }

    /// The same, once the printer has had `grace` ticks to obey.
    pub fn holds_at(&self, tick: u64, grace: u64) -> bool {
        self.holds() && tick > self.since + grace
    }

    /// Only a request that is made from now on can end it.
    pub fn set(&mut self, tick: u64) {
        *self = Self { is_set: true, since: tick, lifted_by: Vec::new() };
    }

    fn answer(&mut self, number: usize, is_done: bool) {
        self.is_set &= !(is_done && self.lifted_by.contains(&number));
        self.lifted_by.retain(|&other| other != number);
    }
}

pub struct Ledger {
    /// The requests that have no answer yet, each with its number.
    open: Vec<(usize, Request)>,
    count: usize,
    answered: Settings,
    /// The same, with the open requests.
    pub settings: Settings,
    /// Heating, after the button.
    pub heating: Ban,
    /// Printing, after a hold, a pause or a cancel.
    pub printing: Ban,
    /// Printing past the job's own pause. Only a `resume` after the host has shown it ends this.
    pub passing: Ban,
    pub has_seen_pause: bool,
    /// When a host last took the job up or accepted a Z adjustment; `None` while no host has the
    /// job.
    pub adjusted_at: Option<u64>,
    /// Whether a feed has been asked for since the job last went on.
    may_feed: bool,
}

impl Ledger {
    pub fn new() -> Self {
        let settings = Settings {
            z: Band::at(0.0),
            flow: Band::at(1.0),
            temperatures: TEMPERATURES.map(Band::at),
            canceled: [Band::at(0.0); 2],
        };
        Self {
            open: Vec::new(),
            count: 0,
            answered: settings,
            settings,
            heating: Ban::default(),
            printing: Ban::default(),
            passing: Ban { is_set: true, ..Ban::default() },
            has_seen_pause: false,
            adjusted_at: None,
            may_feed: false,
        }
    }

    pub fn open(&self) -> impl Iterator<Item = &Request> {
        self.open.iter().map(|(_, request)| request)
    }

    /// Whether the filament may be moving at the operator's wish.
    pub fn is_feeding(&self) -> bool {
        self.may_feed || self.open().any(|request| matches!(request, Request::Feed(_)))
    }

    /// Notes a request, and returns its number.
    pub fn ask(&mut self, request: &Request) -> usize {
        self.count += 1;
        self.may_feed |= matches!(request, Request::Feed(_));
        if lets_it_go_on(request) {
            self.heating.lifted_by.push(self.count);
            self.printing.lifted_by.push(self.count);
        }
        if matches!(request, Request::Resume) && self.has_seen_pause {
            self.passing.lifted_by.push(self.count);
        }
        self.open.push((self.count, request.clone()));
        self.update();
        self.count
    }

    /// Returns the request, or `None` if none with this number is open.
    pub fn answer(
        &mut self,
        number: usize,
        refusal: Option<&Refusal>,
        tick: u64,
    ) -> Option<Request> {
        let index = self.open.iter().position(|open| open.0 == number)?;
        let (_, request) = self.open.remove(index);
        let is_done = refusal.is_none();
        // A recovery that lacks only filament parks to have it loaded, and may have to heat for
        // that.
        if refusal == Some(&Refusal::NoFilament) && !matches!(request, Request::Resume) {
            self.heating.answer(number, true);
        }
        self.bans().into_iter().for_each(|ban| ban.answer(number, is_done));
        self.may_feed &= !(is_done && lets_it_go_on(&request));
        if is_done {
            self.answered = self.answered.after(&request);
            if lets_it_go_on(&request) || matches!(request, Request::AdjustZ(_)) {
                self.adjusted_at = Some(tick);
            }
        }
        if is_done && matches!(request, Request::Hold | Request::Pause | Request::Cancel) {
            if !self.printing.holds() {
                self.printing.set(tick);
            }
            let later = self.open[index..].iter().filter(|(_, request)| lets_it_go_on(request));
            self.printing.lifted_by.extend(later.map(|(number, _)| number));
        }
        self.update();
        Some(request)
    }

    /// The host has died, and its open requests may have been done or not.
    pub fn lose_answers(&mut self) {
        for (number, _) in std::mem::take(&mut self.open) {
            self.bans().into_iter().for_each(|ban| ban.answer(number, true));
        }
        (self.answered, self.has_seen_pause, self.adjusted_at) = (self.settings, false, None);
        // Its last hold may not have reached the controller.
        self.printing = Ban::default();
    }

    /// The job's own start may replace the temperatures that were asked for before it.
    pub fn allow_job_temperatures(&mut self) {
        for (asked, own) in self.answered.temperatures.iter_mut().zip(TEMPERATURES) {
            *asked = asked.union(Band::at(own));
        }
        self.update();
    }

    /// A job that goes back to an earlier place may have less room for a lowering of Z.
    pub fn allow_less_lowering(&mut self) {
        self.answered.z.high = self.answered.z.high.max(0.0);
        self.update();
    }

    fn bans(&mut self) -> [&mut Ban; 3] {
        [&mut self.heating, &mut self.printing, &mut self.passing]
    }

    fn update(&mut self) {
        self.settings = self.open().fold(self.answered, Settings::maybe_after);
    }
}

/// Whether it is `resume`, or a step of a new command line.
fn lets_it_go_on(request: &Request) -> bool {
    use Request::{Confirm, Recover, Resume, Start};
    matches!(request, Resume | Start(_) | Recover(_) | Confirm { .. })
}
