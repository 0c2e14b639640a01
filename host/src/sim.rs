//! A job on the whole simulated machine, with no link in the way.

use cbml_runtime::fault::Fault;
use cbml_runtime::hardware::Hardware;
use cbml_runtime::protocol::{StateFlags, SwitchFlags, action, fault, register};
use cbml_runtime::record::Record;

use crate::Event;
use crate::block_monitor::BlockMonitor;
use crate::status::Status;
use crate::width::WidthLoop;
use cbml_simulator::{Controller, FaultKind, Gauge, Injection, Rig, Row};

/// The ticks between two looks at the optional blocks, as a host's reads are.
const POLL_TICKS: u64 = 20;

/// Something that happened, and did not stop the job for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Notice {
    /// The button, a runout, a correction or a lowered current.
    pub event: Event,
    /// The number of the record at which the machine was.
    pub record: usize,
}

/// A job under way. As an iterator it gives a row for each millisecond, until the job ends or a
/// fault has stopped motion and heat. Its user resumes from any hold as soon as that can be done.
pub struct Print<'a> {
    rig: Box<Rig>,
    hardware: &'a Hardware,
    records: &'a [Record],
    sent: usize,
    notices: Vec<Notice>,
    block_monitor: BlockMonitor,
    gauge: Gauge,
    width: WidthLoop,
    last_widths: Option<[f64; 2]>,
    /// The furthest that the filament has been fed, in mm, and the trim's part of it in full.
    furthest: f64,
    trimmed: i64,
    fault: Option<Fault>,
    over: bool,
    last_row_given: bool,
}

impl<'a> Print<'a> {
    /// A cold printer at its home position, about to run these records.
    pub fn new(hardware: &'a Hardware, records: &'a [Record], injections: &[Injection]) -> Self {
        let mut rig = Box::new(Rig::model(hardware));
        for &injection in injections {
            rig.printer.inject(injection);
        }
        for (address, value) in hardware.registers().settings() {
            rig.controller.write(address, value);
        }
        rig.controller.write(register::ACTION, action::START);
        Self {
            block_monitor: BlockMonitor::new(&Status::of(&rig.controller), hardware),
            rig,
            hardware,
            records,
            sent: 0,
            notices: Vec::new(),
            gauge: Gauge::default(),
            width: WidthLoop::default(),
            last_widths: None,
            furthest: 0.0,
            trimmed: 0,
            fault: None,
            over: false,
            last_row_given: false,
        }
    }

    /// Runs a millisecond without making its row; `false` if the job was already over.
    pub fn advance(&mut self) -> bool {
        if self.over {
            return false;
        }
        let host_lost = self.rig.printer.has(FaultKind::HostLost);
        if !host_lost {
            self.act_as_host();
            if self.rig.controller.registers.has_blocks {
                self.watch_blocks();
            }
        }
        self.rig.tick(host_lost.into());
        let device = &self.rig.controller;
        let still = device.has_state(StateFlags::STILL);
        self.over = !device.has_state(StateFlags::RUNNING);
        let code = device.read(register::FAULT) as u8;
        if code != fault::NONE {
            let [record, written] = [register::RECORD, register::WRITTEN].map(|at| device.read(at));
            let record = if Fault::is_refusal(code) { written } else { record };
            self.fault = Some(Fault { code, record: Some(record as usize) });
            self.over |= still;
        } else if still && !host_lost && self.record() == self.records.len() {
            self.over = true;
        }
        true
    }

    /// The machine now.
    pub fn rig(&mut self) -> &mut Rig {
        &mut self.rig
    }

    /// The number of the record under way.
    pub fn record(&self) -> usize {
        self.rig.controller.read(register::RECORD) as usize
    }

    /// What stopped the job, if anything did.
    pub fn fault(&self) -> Option<Fault> {
        self.fault
    }

    /// What has happened on the way.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// On a machine with a flow trim: the last width that was measured and the one wanted there, in
    /// mm; and the trim.
    pub fn widths(&self) -> Option<([f64; 2], f64)> {
        Some((self.last_widths?, Status::of(&self.rig.controller).trim()))
    }

    fn watch_blocks(&mut self) {
        if self.rig.printer.ticks().is_multiple_of(POLL_TICKS) {
            let (events, record) =
                (self.block_monitor.watch(&Status::of(&self.rig.controller)), self.record());
            self.notices.extend(events.into_iter().map(|event| Notice { event, record }));
        }
        if self.hardware.wiring.blocks.width.is_on() {
            self.trim_flow();
        }
    }

    fn trim_flow(&mut self) {
        let (hardware, [x, y, z, filament]) = (self.hardware, self.rig.row().position);
        let trimmed = self.rig.controller.read(register::TRIMMED).cast_signed();
        self.trimmed += i64::from(trimmed.wrapping_sub(self.trimmed as i32));
        self.furthest = self.furthest.max(filament);
        let asked = (self.furthest - hardware.units.fine_mm(self.trimmed)) * hardware.filament_area;
        if let Some([measured, wanted]) =
            self.gauge.watch([x, y, z], [self.rig.printer.plastic(), asked])
        {
            self.last_widths = Some([measured, wanted]);
            let status = Status::of(&self.rig.controller);
            if let Ok(trim) =
                self.width.take(measured / wanted, &hardware.wiring.blocks.width, &status)
            {
                self.rig.controller.write(register::FLOW_TRIM, trim);
            }
        }
    }

    fn act_as_host(&mut self) {
        let record = self.record();
        let device = &mut self.rig.controller;
        let capacity = device.read(register::CAPACITY) + device.read(register::SPOOL_CAPACITY);
        let credit = (record + capacity as usize).min(self.records.len());
        for &record in &self.records[self.sent..credit] {
            device.push(self.hardware.for_device(record));
        }
        self.sent = credit;
        let flags = StateFlags::from_bits_retain(device.read(register::STATE));
        let pressed = device.read(register::SWITCHES) & (SwitchFlags::BUTTON | SwitchFlags::RUNOUT);
        let waits = flags.intersects(StateFlags::PAUSED | StateFlags::BUTTON | StateFlags::RUNOUT);
        if waits && flags.contains(StateFlags::STILL) && pressed.is_empty() {
            device.write(register::ACTION, action::RESUME);
            for (flag, event) in
                [(StateFlags::BUTTON, Event::Button), (StateFlags::RUNOUT, Event::Runout)]
            {
                if flags.contains(flag) && self.fault.is_none() {
                    self.notices.push(Notice { event, record });
                }
            }
        }
    }
}

impl Iterator for Print<'_> {
    type Item = Row;

    fn next(&mut self) -> Option<Row> {
        if self.last_row_given {
            return None;
        }
        let row = self.rig.row();
        self.last_row_given = !self.advance();
        Some(row)
    }
}
