//! The printer's state machine. `docs/internals/host.md` draws it.
//!
//! Each [`Printer::step`] takes the requests that are due, hears from the controller, and does what
//! the state then calls for. No step waits for the machine. Every change of course first brakes:
//! once the machine stands, its place goes into the journal and its queue is dropped, so all that
//! follows starts from a known point and an empty queue.

mod active;
mod adjust;
mod keeper;
mod monitor;
mod moving;
mod recovery;
mod report;
mod requests;
mod route;
mod stopping;
mod streaming;
mod width;

use std::collections::VecDeque;

use cbml_runtime::hardware::Hardware;

use self::active::ActiveJob;
use self::adjust::Change;
use self::keeper::Keeper;
use self::monitor::Monitor;
use self::moving::Moving;
use self::width::WidthLoop;
use crate::controller::{Brake, Controller};
use crate::error::{Error, Outcome};
use crate::event::{Event, Notice, Prospect};
use crate::journal::{Candidate, Store};
use crate::request::{Refusal, Request};

/// The most requests that may wait. It bounds what a program that floods the printer can cost.
const MAX_WAITING: usize = 1000;

/// Writes a `z.offset` in mm into the profile. Returns the profile's name, or the cause and the cure.
pub type SaveZOffset = Box<dyn FnMut(f64) -> Result<String, String> + Send>;

/// How a front end wants its printer to behave.
#[derive(Default)]
pub struct Options {
    /// Whether to end a job that the controller is still at, and clear a fault that it has latched.
    pub reset: bool,
    /// Whether a pause leaves the nozzle on the path, for a machine that nobody has to reach.
    pub never_parks: bool,
    /// A random number, from which the jobs' marks are made.
    pub seed: u32,
    /// Does [`Request::SaveZ`].
    pub save_z_offset: Option<SaveZOffset>,
}

enum State {
    /// The controller is left alone.
    Idle,
    /// The same, until the operator has said which of these layers a print stopped in.
    Asking(Vec<Candidate>),
    /// The controller runs the job's stream.
    Printing,
    /// It is coming to a stop, after which this follows.
    Braking(Then),
    /// It stands, with an empty queue: held, parked, or open with no job.
    Waiting,
    /// It runs moves of the host's own.
    Moving(Moving),
}

/// What follows once the machine stands.
enum Then {
    /// Start the controller, for the job or for none.
    Start,
    /// Find out from the controller where its job is.
    Recover,
    Hold,
    Park,
    /// Change the job's records, and go back into it.
    Change(Change),
    Cancel {
        lifts: bool,
    },
    /// Report the controller's fault.
    Fail,
}

/// One machine, and the job that it has.
pub struct Printer<C, S> {
    controller: C,
    hardware: Hardware,
    options: Options,
    state: State,
    /// It stays after its end, for the last status.
    job: Option<ActiveJob>,
    keeper: Keeper<S>,
    /// Each with its label; and the label of the one that is being done.
    requests: VecDeque<(String, Request)>,
    current: Option<String>,
    events: VecDeque<Event>,
    monitor: Monitor,
    width: WidthLoop,
}

impl<C: Controller, S: Store> Printer<C, S> {
    /// An idle printer. It changes nothing in the controller until it is asked to.
    pub fn new(controller: C, hardware: Hardware, store: S, options: Options) -> Self {
        Self {
            monitor: Monitor::new(controller.snapshot()),
            controller,
            hardware,
            options,
            state: State::Idle,
            job: None,
            keeper: Keeper::new(store),
            requests: VecDeque::new(),
            current: None,
            events: VecDeque::new(),
            width: WidthLoop::default(),
        }
    }

    /// The driver.
    pub fn controller(&mut self) -> &mut C {
        &mut self.controller
    }

    /// Queues a request. Exactly one event, `Ok` or `Refused`, will answer it under this label.
    pub fn request(&mut self, label: impl Into<String>, request: Request) {
        match self.requests.len() < MAX_WAITING
            || matches!(request, Request::Hold | Request::Cancel)
        {
            true => self.requests.push_back((label.into(), request)),
            false => self.reply(label.into(), Err(Refusal::TooMany)),
        }
    }

    /// Attends to the requests and the controller once, which takes a few milliseconds. If it is
    /// not called for 3 s, the controller may find its host gone.
    pub fn step(&mut self) {
        if let Err(error) = self.advance() {
            self.end(Err(error));
        }
    }

    /// The oldest event that has not been taken.
    pub fn next_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn advance(&mut self) -> Outcome {
        self.take_requests()?;
        self.controller.poll()?;
        if self.has_controller() {
            self.watch()?;
        }
        match self.state {
            State::Idle | State::Asking(_) | State::Waiting => Ok(()),
            State::Printing => self.keep_printing(),
            State::Moving(_) => self.keep_moving(),
            State::Braking(_) => self.keep_braking(),
        }
    }

    /// Whether the controller's job is this printer's.
    fn has_controller(&self) -> bool {
        !matches!(
            self.state,
            State::Idle | State::Asking(_) | State::Braking(Then::Start | Then::Recover)
        )
    }

    /// Tells what the controller has done by itself, and stops for its fault.
    fn watch(&mut self) -> Outcome {
        let now = *self.controller.snapshot();
        for (notice, message) in self.monitor.watch(&now, &self.hardware) {
            self.tell_here(notice, &message);
            if notice == Notice::Button {
                self.refuse_resumes();
            }
        }
        match self.state {
            State::Braking(Then::Cancel { .. } | Then::Fail) => Ok(()),
            _ if now.fault.is_some() => self.brake(Brake::Hold, Then::Fail),
            _ if now.holds.button && self.job.is_none() => self.cancel(),
            _ => Ok(()),
        }
    }

    /// Leaves the state that it is in. A request that was being done there is refused.
    fn interrupt(&mut self, how: Brake, then: Then) -> Outcome {
        self.answer(Err(Refusal::Interrupted));
        self.brake(how, then)
    }

    fn brake(&mut self, how: Brake, then: Then) -> Outcome {
        self.state = State::Braking(then);
        self.controller.brake(how)
    }

    /// Answers the request that is being done, if there is one.
    fn answer(&mut self, outcome: Result<(), Refusal>) {
        if let Some(label) = self.current.take() {
            self.reply(label, outcome);
        }
    }

    fn reply(&mut self, request: String, outcome: Result<(), Refusal>) {
        self.events.push_back(match outcome {
            Ok(()) => Event::Ok { request },
            Err(cause) => Event::Refused { request, message: cause.to_string(), cause },
        });
    }

    fn tell(&mut self, event: Notice, message: impl Into<String>) {
        self.events.push_back(Event::Notice { event, message: message.into() });
    }

    /// The same, with the job's source line in front.
    fn tell_here(&mut self, event: Notice, message: &str) {
        let source = self.job.as_ref().and_then(ActiveJob::source);
        let source = source.map_or(String::new(), |source| format!("{source}: "));
        self.tell(event, source + message);
    }

    /// Saves the journal, unless it is on the disk as it is.
    fn save(&mut self) {
        let controller = self.has_controller().then_some(&mut self.controller);
        if let Some(warning) =
            self.job.as_ref().and_then(|job| self.keeper.save(&job.journal, controller))
        {
            self.tell(Notice::Warning, warning);
        }
    }

    /// Goes back to idle, and refuses every request that is left.
    fn end(&mut self, outcome: Outcome) {
        let is_delivered = self.controller.has_delivered();
        let job = self.job.as_mut().filter(|_| matches!(self.state, State::Printing));
        let may_finish = job.is_some_and(|job| job.note_progress() && is_delivered);
        if outcome.is_err() && self.has_controller() {
            self.save();
        }
        self.answer(Err(Refusal::Interrupted));
        while let Some((label, _)) = self.requests.pop_front() {
            self.reply(label, Err(Refusal::Interrupted));
        }
        let prospect = match (&outcome, self.keeper.has_saved()) {
            (_, false) => Prospect::Lost,
            (Err(Error::Lost(_) | Error::Silent), _) if may_finish => Prospect::MayFinish,
            _ => Prospect::Recoverable,
        };
        let event = match outcome {
            Ok(()) => {
                self.keeper.remove();
                self.job.iter_mut().for_each(ActiveJob::finish);
                Event::Done { elapsed_s: self.monitor.seconds(self.controller.snapshot()) }
            }
            Err(Error::Cancelled) => Event::Canceled { prospect },
            Err(cause) => Event::Error { message: cause.to_string(), cause, prospect },
        };
        self.events.push_back(event);
        self.state = State::Idle;
    }
}
