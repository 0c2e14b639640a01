//! Jobs, a wire that misbehaves and a user who follows a script, all in simulated time.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::job::Job;
use cbml_compiler::machine::Machine;
use cbml_compiler::{Request as Compilation, Syntax, language};
use cbml_host::{
    CbmlController, Controller, Error, Event, Journal, Notice, Options, Phase, Plan, PossibleLayer,
    Print, Printer, Refusal, Request, Store, Wire,
};
use cbml_runtime::device::Device;
use cbml_runtime::fault::Fault;
use cbml_runtime::hardware::Hardware;
use cbml_simulator::{Electronics, Rig, Row};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

pub const START: &str = "temperature hotend 200 C wait\nhome\nspeed 150 mm/s\n";

struct NoFiles;

impl language::Files for NoFiles {
    fn read(&self, _: &str, _: &str) -> Result<(String, String), String> {
        Err("there are no files".into())
    }
}

/// A job and its machine.
pub struct Part {
    pub plan: Arc<Plan>,
    pub machine: Machine,
    pub hardware: Hardware,
}

impl Part {
    pub fn new(profile: &str, program: &str) -> Self {
        Self::compile(profile, program, Syntax::Cbml)
    }

    pub fn compile(profile: &str, program: &str, syntax: Syntax) -> Self {
        let (mut sources, mut errors) = (Sources::default(), Vec::new());
        let is_klipper = profile.contains("[printer]");
        let file = sources.add(if is_klipper { "printer.cfg" } else { "test.toml" }, profile);
        let machine = Machine::from_profile(&mut sources, file, &mut errors);
        Self::on(machine.unwrap_or_else(|| panic!("{errors:?}")), program, syntax)
    }

    pub fn on(machine: Machine, program: &str, syntax: Syntax) -> Self {
        let (mut sources, mut errors) = (Sources::default(), Vec::new());
        let file = sources.add("test.cbml", program);
        let options = language::Options { defines: &[], files: &NoFiles, cancel: None };
        let toolpath =
            Compilation::new(syntax, &machine, options).toolpath(&mut sources, file, &mut errors);
        let toolpath = toolpath.unwrap_or_else(|| panic!("{errors:?}"));
        let job = Job::build(&toolpath, &machine, &sources, file, &|_, _| {});
        Self {
            plan: Arc::new(Plan::new(job, &machine).unwrap()),
            hardware: machine.hardware(),
            machine,
        }
    }

    /// Every row of `sim`, from cold, and its fault.
    pub fn simulate(&self, faults: &[&str]) -> (Vec<Row>, Option<Fault>) {
        let mut print = self.warm_sim(faults);
        print.rig().warm = false;
        (print.by_ref().collect(), print.fault())
    }

    pub fn cold_sim(&self) -> Print {
        Print::new(Arc::clone(&self.plan)).unwrap()
    }

    /// `sim` at its start, with heaters that rise at once.
    pub fn warm_sim(&self, faults: &[&str]) -> Print {
        let mut print = self.cold_sim();
        faults.iter().for_each(|text| print.rig().printer.inject(text.parse().unwrap()));
        print.rig().warm = true;
        print
    }

    /// The last row of `sim`, with heaters that rise at once.
    pub fn end(&self) -> Row {
        let mut print = self.warm_sim(&[]);
        let last = print.by_ref().last().unwrap();
        assert_eq!(print.fault(), None);
        last
    }

    pub fn print(&self, cable: &mut Cable, script: &mut Script) -> Result<(), Error> {
        self.run(cable, script, Request::Start(Arc::clone(&self.plan)), |_| None)
    }

    /// `choose` picks from the numbers of the possible layers. If it names none, the job is cancelled.
    pub fn resume(
        &self,
        cable: &mut Cable,
        script: &mut Script,
        choose: impl Fn(Vec<usize>) -> Option<usize>,
    ) -> Result<(), Error> {
        self.resume_at(cable, script, |layers| {
            Some((choose(layers.iter().map(|it| it.layer).collect())?, None))
        })
    }

    /// The same with the whole list, and an answer that may give the nozzle's height.
    pub fn resume_at(
        &self,
        cable: &mut Cable,
        script: &mut Script,
        answer: impl Fn(&[PossibleLayer]) -> Option<(usize, Option<f64>)>,
    ) -> Result<(), Error> {
        self.run(cable, script, Request::Recover(Arc::clone(&self.plan)), answer)
    }

    pub fn connect<'a>(&self, cable: &'a mut Cable, script: &Script) -> Result<Bench<'a>, Error> {
        let seed = cable.random.random();
        let controller = CbmlController::connect(cable, &self.hardware, seed)?;
        let options = Options { reset: script.reset, seed, ..Options::default() };
        Ok(Printer::new(controller, self.hardware.clone(), script.journal.clone(), options))
    }

    fn run(
        &self,
        cable: &mut Cable,
        script: &mut Script,
        first: Request,
        answer: impl Fn(&[PossibleLayer]) -> Option<(usize, Option<f64>)>,
    ) -> Result<(), Error> {
        script.play(&mut self.connect(cable, script)?, first, answer)
    }
}

pub type Bench<'a> = Printer<CbmlController<&'a mut Cable>, Memory>;

/// A journal that outlasts its host.
#[derive(Clone, Default)]
pub struct Memory {
    pub saved: Rc<RefCell<Option<Journal>>>,
    /// After this many saves, it can be neither saved nor removed.
    pub saves_left: Option<usize>,
}

impl Store for Memory {
    fn find(&mut self, _: Option<u32>, _: u32) -> Result<Option<Journal>, Error> {
        Ok(self.saved.borrow().clone())
    }

    fn save(&mut self, journal: &Journal) -> io::Result<()> {
        if let Some(left) = &mut self.saves_left {
            *left = left.checked_sub(1).ok_or(io::ErrorKind::ReadOnlyFilesystem)?;
        }
        self.saved.replace(Some(journal.clone()));
        Ok(())
    }

    fn remove(&mut self) {
        self.saved.borrow_mut().take_if(|_| self.saves_left != Some(0));
    }
}

/// Layers of lines, curves with changing flow, retracts and travels: 12 moves a lap.
pub fn laps(count: usize, size: f64) -> String {
    let mut text = format!("{START}advance 0.02 s\n");
    for lap in 0..count {
        let (z, far) = (0.2 * (lap / 2 + 1) as f64, 20.0 + size + lap as f64 % 7.0 * 0.013);
        text += &format!("move (20, 20, {z:.1})\nprime 0.3 mm\n");
        text += &format!("curve ({far}, 17, {z:.1}, 0.4), ({far}, 19), ({far}, {far})\n");
        for n in 1..=8 {
            text += &format!(
                "line ({:.4}, {:.4})\n",
                far - size * f64::from(n) / 8.0,
                far + f64::from(n % 2) * 0.02
            );
        }
        text += "retract 0.3 mm\n";
    }
    text
}

/// One way of a cable.
#[derive(Default)]
struct Lane {
    waiting: VecDeque<u8>,
    /// The bytes that may pass, in thousandths.
    allowance: u64,
}

/// A cable to a warm machine.
pub struct Cable<E = Device> {
    pub rig: Box<Rig<E>>,
    /// One in this many bytes is dropped, and as many are damaged.
    pub errors: Option<u32>,
    /// Whether it repeats what was sent, and stalls for 0.3 s now and then.
    pub unruly: bool,
    pub bytes_a_second: u64,
    /// The host crashes at this tick.
    pub crash_at: u64,
    /// The host stands still, and no byte passes, in these ranges of ticks.
    pub stalls: Vec<Range<u64>>,
    pub outages: Vec<Range<u64>>,
    /// Every row, if they are wanted.
    pub rows: Option<Vec<Row>>,
    pub random: Pcg64,
    lanes: [Lane; 2],
    stalled_until: u64,
}

impl Cable {
    pub fn new(part: &Part, seed: u64) -> Self {
        Self::to(Rig::model(&part.hardware), seed)
    }

    pub fn traced(part: &Part) -> Self {
        Self { rows: Some(Vec::new()), ..Self::new(part, 0) }
    }
}

impl<E: Electronics> Cable<E> {
    pub fn to(rig: Rig<E>, seed: u64) -> Self {
        let mut rig = Box::new(rig);
        rig.warm = true;
        let (random, lanes) = (Pcg64::seed_from_u64(seed), Default::default());
        Self {
            rig,
            errors: None,
            unruly: false,
            bytes_a_second: 25_000,
            crash_at: u64::MAX,
            stalls: Vec::new(),
            outages: Vec::new(),
            rows: None,
            random,
            lanes,
            stalled_until: 0,
        }
    }

    pub fn rows(&self) -> &[Row] {
        self.rows.as_ref().unwrap()
    }

    pub fn ticks(&self) -> u64 {
        self.rig.printer.ticks()
    }

    /// Lets time pass with no host, which may then come back.
    pub fn idle(&mut self, ticks: u64) {
        (0..ticks).for_each(|_| drop(self.tick()));
        self.crash_at = u64::MAX;
    }

    fn tick(&mut self) -> Vec<u8> {
        if self.unruly && self.random.random_ratio(1, 2500) {
            self.stalled_until = self.ticks() + 300;
        }
        let down = self.pass(0);
        self.rig.inbox.extend(down);
        self.rig.tick(1);
        if let Some(rows) = &mut self.rows {
            rows.push(self.rig.row());
        }
        self.lanes[1].waiting.extend(self.rig.outbox.drain(..));
        self.pass(1)
    }

    fn pass(&mut self, way: usize) -> Vec<u8> {
        let is_stalled = self.ticks() < self.stalled_until;
        if self.outages.iter().any(|it| it.contains(&self.ticks())) {
            self.lanes[way].waiting.clear();
        }
        let (lane, mut passed) = (&mut self.lanes[way], Vec::new());
        lane.allowance = lane.allowance % 1000 + self.bytes_a_second;
        let count =
            if is_stalled { 0 } else { lane.waiting.len().min(lane.allowance as usize / 1000) };
        for byte in lane.waiting.drain(..count) {
            match self.errors.map(|errors| self.random.random_range(0..errors)) {
                Some(0) => {}
                Some(1) => passed.push(byte ^ self.random.random_range(1..=255)),
                _ => passed.push(byte),
            }
        }
        passed
    }
}

impl<E: Electronics> Wire for &mut Cable<E> {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let copies = if self.unruly && self.random.random_ratio(1, 20) { 2 } else { 1 };
        self.lanes[0].waiting.extend(bytes.repeat(copies));
        Ok(())
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()> {
        assert!(self.ticks() < 2_000_000, "the job does not end");
        for _ in 0..wait.as_millis().max(1) {
            if self.ticks() >= self.crash_at {
                return Err(io::ErrorKind::BrokenPipe.into());
            }
            bytes.extend(self.tick());
            while self.stalls.iter().any(|it| it.contains(&self.ticks())) {
                bytes.extend(self.tick());
            }
            if !bytes.is_empty() {
                break;
            }
        }
        Ok(())
    }

    fn now(&self) -> Duration {
        Duration::from_millis(self.ticks())
    }
}

/// Makes each request at its time, in seconds of the job.
#[derive(Default)]
pub struct Script {
    requests: VecDeque<(f64, Request)>,
    /// Resumes this long after the machine has come to wait.
    pub patience: Option<f64>,
    pub reset: bool,
    pub journal: Memory,
    pub notices: Vec<(f64, Notice, String)>,
    pub refusals: Vec<Refusal>,
    /// From the last status.
    pub seconds: f64,
    pub record: usize,
    pub flow_trim: f64,
}

impl Script {
    pub fn new(requests: &[(f64, Request)]) -> Self {
        Self { requests: requests.iter().cloned().collect(), ..Self::default() }
    }

    pub fn patient(seconds: f64, requests: &[(f64, Request)]) -> Self {
        Self { patience: Some(seconds), ..Self::new(requests) }
    }

    /// When it first came.
    pub fn time_of(&self, notice: Notice) -> Option<f64> {
        self.notices.iter().find(|seen| seen.1 == notice).map(|seen| seen.0)
    }

    pub fn count(&self, notice: Notice) -> usize {
        self.notices.iter().filter(|seen| seen.1 == notice).count()
    }

    /// Attends to a printer from its first request to the end of its job.
    pub fn play(
        &mut self,
        printer: &mut Printer<impl Controller, Memory>,
        first: Request,
        answer: impl Fn(&[PossibleLayer]) -> Option<(usize, Option<f64>)>,
    ) -> Result<(), Error> {
        printer.request("", first);
        loop {
            printer.step();
            let status = printer.status();
            if let Some(job) = status.job.filter(|_| status.state != Phase::Idle) {
                (self.seconds, self.record) = (status.elapsed_s, job.record);
                self.flow_trim = status.flow_trim;
            }
            while let Some(event) = printer.next_event() {
                match event {
                    Event::Done { .. } => return Ok(()),
                    Event::Canceled { .. } => return Err(Error::Cancelled),
                    Event::Error { cause, .. } => return Err(cause),
                    Event::Confirm { layers, .. } => {
                        let confirm = |(layer, nozzle_z)| Request::Confirm { layer, nozzle_z };
                        printer.request("", answer(&layers).map_or(Request::Cancel, confirm));
                    }
                    event => self.hear(event),
                }
            }
            while let Some(request) = self.due() {
                printer.request("", request);
            }
        }
    }

    fn due(&mut self) -> Option<Request> {
        let due = self.requests.iter().position(|&(time, _)| time <= self.seconds)?;
        self.requests.remove(due).map(|(_, request)| request)
    }

    fn hear(&mut self, event: Event) {
        let waits = match event {
            Event::Notice { event, message } => {
                self.notices.push((self.seconds, event, message));
                matches!(event, Notice::Held | Notice::Paused)
            }
            Event::Refused { cause, .. } => {
                self.refusals.push(cause.clone());
                matches!(cause, Refusal::ButtonDown | Refusal::NoFilament)
            }
            _ => false,
        };
        if let Some(patience) = self.patience.filter(|_| waits) {
            self.requests.push_back((self.seconds + patience, Request::Resume));
        }
    }
}

/// The greatest acceleration of one axis, by differences over 10 rows.
pub fn peak_accel(rows: &[Row], axis: usize) -> f64 {
    let second =
        |w: &[Row]| w[0].position[axis] - 2.0 * w[10].position[axis] + w[20].position[axis];
    rows.windows(21).map(|window| second(window).abs() / 1e-4).fold(0.0, f64::max)
}

/// Where X and Y truly are, in mm, at 80 steps for each.
pub fn true_position(rig: &Rig) -> [f64; 2] {
    [0, 1].map(|axis| rig.printer.half_steps()[axis] as f64 / 160.0)
}

/// The tick after which no motor has moved.
pub fn last_step(rows: &[Row]) -> u64 {
    rows.windows(2).rfind(|pair| pair[0].steps != pair[1].steps).map_or(0, |pair| pair[1].tick)
}
