//! A job on the whole simulated machine, as fast as it goes.
//!
//! The printer is the same as for a real machine. Its link takes no time, so the job starts in the
//! first millisecond and is never slowed, and its operator resumes as soon as that can be done.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use cbml_runtime::fault::Fault;
use cbml_runtime::hardware::Hardware;
use cbml_runtime::protocol::{StateFlags, fault, register};
use cbml_simulator::{Controller as _, FaultKind, Gauge, Rig, Row};

use crate::controller::cbml::CbmlController;
use crate::controller::{Controller, Wire};
use crate::error::{Error, Outcome};
use crate::event::{Event, Notice, Phase};
use crate::job::plan::Plan;
use crate::journal::JournalFolder;
use crate::printer::{Options, Printer};
use crate::request::Request;

/// The ticks between two steps of the host while the job only runs. Fewer would slow the
/// simulation, and more would place its notices less exactly.
const POLL_TICKS: u64 = 50;

/// A wire on which every reply comes at once. Time passes only when the rig is ticked.
struct Instant(Box<Rig>);

impl Wire for Instant {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.0.printer.has(FaultKind::HostLost) {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        bytes.iter().for_each(|&byte| self.0.controller.receive(byte));
        Ok(())
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, _: Duration) -> io::Result<()> {
        bytes.extend(std::iter::from_fn(|| self.0.controller.transmit()));
        Ok(())
    }

    fn now(&self) -> Duration {
        Duration::from_millis(self.0.printer.ticks())
    }
}

/// A job under way. As an iterator it gives a row for each millisecond, until the job ends or a
/// fault has stopped motion and heat.
pub struct Print {
    printer: Printer<CbmlController<Instant>, Option<JournalFolder>>,
    notices: Vec<(Notice, String)>,
    meter: Option<WidthMeter>,
    /// Whether the controller's state and fault were calm when the host last looked.
    is_calm: bool,
    outcome: Option<Outcome>,
    is_over: bool,
    last_row_given: bool,
}

/// The simulated sensor of a machine with a flow trim.
struct WidthMeter {
    gauge: Gauge,
    hardware: Hardware,
    /// The furthest that the filament has been fed, in mm, and the trim's part of it in full.
    furthest: f64,
    trimmed: i64,
    last: Option<[f64; 2]>,
}

impl Print {
    /// A cold printer at its home position, about to run the job.
    pub fn new(plan: Arc<Plan>) -> Result<Self, Error> {
        let hardware = plan.hardware.clone();
        let wire = Instant(Box::new(Rig::model(&hardware)));
        let mut controller = CbmlController::connect(wire, &hardware, 0)?;
        controller.poll_without_pause();
        let meter = hardware.wiring.blocks.width.is_on().then(|| WidthMeter {
            gauge: Gauge::default(),
            hardware: hardware.clone(),
            furthest: 0.0,
            trimmed: 0,
            last: None,
        });
        let options = Options { never_parks: true, ..Options::default() };
        let mut printer = Printer::new(controller, hardware, None, options);
        printer.request("", Request::Start(plan));
        let (notices, outcome) = (Vec::new(), None);
        Ok(Self {
            printer,
            notices,
            meter,
            is_calm: false,
            outcome,
            is_over: false,
            last_row_given: false,
        })
    }

    /// Runs a millisecond without making its row; `false` if the job was already over.
    pub fn advance(&mut self) -> bool {
        if self.is_over {
            return false;
        }
        let rig = &mut self.printer.controller().wire().0;
        let reading = self.meter.as_mut().and_then(|meter| meter.read(rig));
        let is_due = rig.printer.ticks().is_multiple_of(POLL_TICKS)
            || rig.controller.has_state(StateFlags::HOLDS)
            || !rig.controller.has_state(StateFlags::RUNNING);
        if self.outcome.is_none() && (is_due || !self.is_calm || reading.is_some()) {
            self.attend(reading);
        }
        // A controller whose host is gone runs on by itself.
        self.is_over = match self.outcome {
            Some(Err(Error::Lost(_))) => self.has_stopped_alone(),
            _ => self.outcome.is_some(),
        };
        if !self.is_over {
            self.rig().tick(1);
        }
        !self.is_over
    }

    /// The machine now.
    pub fn rig(&mut self) -> &mut Rig {
        &mut self.printer.controller().wire().0
    }

    /// The fraction of the job that is done.
    pub fn progress(&self) -> f64 {
        self.printer.status().job.map_or(0.0, |job| job.progress)
    }

    /// What stopped the job, if anything did.
    pub fn error(&self) -> Option<&Error> {
        self.outcome.as_ref()?.as_ref().err()
    }

    /// The same, if it is a fault.
    pub fn fault(&self) -> Option<Fault> {
        if let Error::Fault(fault) = self.error()? { Some(*fault) } else { None }
    }

    /// What the machine has got over on the way, by itself or with its operator.
    pub fn notices(&self) -> &[(Notice, String)] {
        &self.notices
    }

    /// On a machine with a flow trim: the last width that was measured and the one wanted there, in
    /// mm; and the trim.
    pub fn widths(&self) -> Option<([f64; 2], f64)> {
        Some((self.meter.as_ref()?.last?, self.printer.status().flow_trim))
    }

    /// Steps the printer until it has nothing more to send.
    fn attend(&mut self, reading: Option<[f64; 2]>) {
        let mut last = None;
        loop {
            self.printer.step();
            if let Some([measured, wanted]) = reading.filter(|_| last.is_none()) {
                self.printer.request("", Request::Width { measured, wanted: Some(wanted) });
            }
            if self.printer.can_resume() {
                self.printer.request("", Request::Resume);
            }
            while let Some(event) = self.printer.next_event() {
                match event {
                    Event::Done { .. } => self.outcome = Some(Ok(())),
                    Event::Error { cause, .. } => self.outcome = Some(Err(cause)),
                    Event::Notice {
                        event:
                            event @ (Notice::Button
                            | Notice::Runout
                            | Notice::Corrected
                            | Notice::Derated),
                        message,
                    } => self.notices.push((event, message)),
                    _ => {}
                }
            }
            let now = (self.printer.controller().next_number(), self.printer.phase());
            let is_quiet =
                last.replace(now) == Some(now) && self.printer.controller().has_delivered();
            if is_quiet || self.outcome.is_some() {
                self.is_calm = matches!(now.1, Phase::Printing | Phase::Heating | Phase::Homing);
                return;
            }
        }
    }

    /// Once it has, its own verdict takes the place of the lost link.
    fn has_stopped_alone(&mut self) -> bool {
        let device = &self.rig().controller;
        let (code, record) = (device.read(register::FAULT) as u8, device.read(register::RECORD));
        let has_braked = code != fault::NONE && device.has_state(StateFlags::STILL);
        if device.has_state(StateFlags::RUNNING) && !has_braked {
            return false;
        }
        let found = Fault { code, record: self.printer.job_record(record) };
        let has_ended = self.rig().controller.has_state(StateFlags::ENDED);
        self.outcome = Some(match code {
            fault::NONE if has_ended => Ok(()),
            fault::NONE => Err(Error::Reset),
            _ => Err(Error::Fault(found)),
        });
        true
    }
}

impl WidthMeter {
    /// The width that is measured and the one that is wanted, if a reading is due.
    fn read(&mut self, rig: &mut Rig) -> Option<[f64; 2]> {
        let [x, y, z, filament] = rig.row().position;
        let trimmed = rig.controller.read(register::TRIMMED).cast_signed();
        self.trimmed += i64::from(trimmed.wrapping_sub(self.trimmed as i32));
        self.furthest = self.furthest.max(filament);
        let untrimmed = self.furthest - self.hardware.units.fine_mm(self.trimmed);
        let volumes = [rig.printer.plastic(), untrimmed * self.hardware.filament_area];
        let reading = self.gauge.watch([x, y, z], volumes)?;
        self.last = Some(reading);
        self.last
    }
}

impl Iterator for Print {
    type Item = Row;

    fn next(&mut self) -> Option<Row> {
        if self.last_row_given {
            return None;
        }
        let row = self.rig().row();
        self.last_row_given = !self.advance();
        Some(row)
    }
}
