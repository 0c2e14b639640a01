//! A job on the whole simulated machine, with no link in the way.

use std::boxed::Box;
use std::vec::Vec;

use super::{Injection, Mishap, Rig, Row};
use crate::device::Device;
use crate::fault::Fault;
use crate::hardware::Hardware;
use crate::motion::FIFO_RECORDS;
use crate::protocol::{action, fault, register, state, switch};
use crate::record::Record;

/// A hold that the simulated user ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Interruption {
    /// [`Mishap::Button`] or [`Mishap::Runout`].
    pub cause: Mishap,
    /// The number of the record at which the machine stood.
    pub record: usize,
}

/// A job under way. As an iterator it gives a row for each millisecond, until the job ends or a
/// fault has stopped motion and heat. Its user resumes from any hold as soon as that can be done.
pub struct Print<'a> {
    rig: Box<Rig>,
    hardware: &'a Hardware,
    records: &'a [Record],
    sent: usize,
    interruptions: Vec<Interruption>,
    fault: Option<Fault>,
    over: bool,
    last_row_given: bool,
}

impl<'a> Print<'a> {
    /// A cold printer at its home position, about to run these records.
    pub fn new(hardware: &'a Hardware, records: &'a [Record], injections: &[Injection]) -> Self {
        let mut rig = Box::new(Rig::new(Device::default(), hardware));
        for &injection in injections {
            rig.printer.inject(injection);
        }
        for (address, value) in hardware.registers().settings() {
            rig.controller.write(address, value);
        }
        rig.controller.write(register::ACTION, action::START);
        let (interruptions, fault) = (Vec::new(), None);
        Self {
            rig,
            hardware,
            records,
            sent: 0,
            interruptions,
            fault,
            over: false,
            last_row_given: false,
        }
    }

    /// Runs a millisecond without making its row; `false` if the job was already over.
    pub fn advance(&mut self) -> bool {
        if self.over {
            return false;
        }
        let host_lost = self.rig.printer.has(Mishap::HostLost);
        if !host_lost {
            self.act_as_host();
        }
        self.rig.tick(host_lost.into());
        let device = &self.rig.controller;
        let flags = device.read(register::STATE);
        let (running, still) = (flags & state::RUNNING != 0, flags & state::STILL != 0);
        self.over = !running;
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

    /// Each time that the button or the runout switch held the job.
    pub fn interruptions(&self) -> &[Interruption] {
        &self.interruptions
    }

    fn act_as_host(&mut self) {
        let record = self.record();
        let device = &mut self.rig.controller;
        let credit = (record + FIFO_RECORDS as usize).min(self.records.len());
        for &record in &self.records[self.sent..credit] {
            device.push(self.hardware.for_device(record));
        }
        self.sent = credit;
        let flags = device.read(register::STATE);
        let pressed = device.read(register::SWITCHES) as u8 & (switch::BUTTON | switch::RUNOUT);
        let waits = flags & (state::PAUSED | state::BUTTON | state::RUNOUT) != 0;
        if waits && flags & state::STILL != 0 && pressed == 0 {
            device.write(register::ACTION, action::RESUME);
            for (flag, cause) in [(state::BUTTON, Mishap::Button), (state::RUNOUT, Mishap::Runout)]
            {
                if flags & flag != 0 && self.fault.is_none() {
                    self.interruptions.push(Interruption { cause, record });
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
