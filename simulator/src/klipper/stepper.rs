//! A stepper, which plays back runs of steps.
//!
//! Each step has a planned time: that of the step before, plus an interval that grows by a constant
//! within a run. A step that is planned before the last pulse and an equal gap are over comes late.
//! The next run starts, and gives up its slot, when the last pulse of the run before it ends.

use std::collections::VecDeque;

use super::chip::{Chip, NEVER};
use super::messages::Shutdown;
use super::pins::Drive;

#[derive(Clone, Copy, Default)]
struct Run {
    interval: u32,
    count: u16,
    add: i16,
    dir: bool,
}

#[derive(Clone, Default)]
pub struct Stepper {
    pub step_pin: usize,
    dir_pin: usize,
    /// The level of the step pin between steps.
    rests_high: bool,
    /// In ticks; `None` if each step only toggles the pin.
    pulse: Option<u32>,
    /// The time of the next step, or of the end of a run's last pulse.
    pub due: u64,
    /// What is left of the run under way.
    run: Run,
    waiting: VecDeque<Run>,
    /// The planned time of the next step, or of the last if there is none.
    planned: u32,
    pub next_dir: bool,
    pub position: i32,
    /// Whether it drops all runs, as it does from a trigger until its clock is reset.
    is_stopped: bool,
    /// The trsync that will stop it.
    pub trsync: Option<u8>,
}

impl Stepper {
    /// `invert` is positive for pulses that go low, and negative for a step on each edge.
    pub fn new(pins: [u32; 2], invert: i8, pulse: u32, chip: &mut Chip) -> Result<Self, Shutdown> {
        Ok(Self {
            step_pin: chip.pins.configure(pins[0], Drive::Level(invert > 0), chip.now)?,
            dir_pin: chip.pins.configure(pins[1], Drive::Level(false), chip.now)?,
            rests_high: invert > 0,
            pulse: (invert >= 0).then_some(pulse),
            due: NEVER,
            ..Self::default()
        })
    }

    pub fn queue(
        &mut self,
        interval: u32,
        count: u16,
        add: i16,
        chip: &mut Chip,
    ) -> Result<(), Shutdown> {
        chip.slots.take()?;
        let run = Run { interval, count, add, dir: self.next_dir };
        if count == 0 {
            return Err(Shutdown::NoSteps);
        } else if self.due != NEVER {
            self.waiting.push_back(run);
        } else if self.is_stopped {
            chip.slots.free(1);
        } else {
            self.begin(run, chip);
            self.due = chip.start_timer(self.planned)?;
        }
        Ok(())
    }

    pub fn reset_clock(&mut self, clock: u32) -> Result<(), Shutdown> {
        if self.due != NEVER {
            return Err(Shutdown::ClockResetWhileStepping);
        }
        (self.planned, self.is_stopped) = (clock, false);
        Ok(())
    }

    /// Stops at once, as a trigger or a shutdown makes it. The direction goes back to 0.
    pub fn stop(&mut self, chip: &mut Chip) {
        chip.slots.free(self.waiting.drain(..).len());
        chip.set_pin(self.dir_pin, Drive::Level(false));
        (self.due, self.next_dir, self.is_stopped, self.trsync) = (NEVER, false, true, None);
    }

    /// Does what is due. If that is a step, returns the level that the step pin goes to, and the
    /// ticks for which it stays there.
    pub fn run_timer(&mut self, chip: &mut Chip) -> Result<Option<(bool, u32)>, Shutdown> {
        let pulse = i64::from(self.pulse.unwrap_or(0));
        if self.run.count == 0 {
            self.due = NEVER;
            if let Some(run) = self.waiting.pop_front() {
                self.begin(run, chip);
                if chip.until(self.planned) < pulse - chip.tolerance() {
                    return Err(Shutdown::StepsBehind);
                }
                self.wait(chip.until(self.planned).max(pulse), chip);
            }
            return Ok(None);
        }
        self.position = self.position.wrapping_add(if self.run.dir { 1 } else { -1 });
        self.run.count -= 1;
        if self.run.count == 0 {
            self.wait(pulse, chip);
        } else {
            self.plan_step();
            self.wait(chip.until(self.planned).max(2 * pulse), chip);
        }
        let level = !self.rests_high;
        if self.pulse.is_none() {
            self.rests_high = level;
            chip.set_pin(self.step_pin, Drive::Level(level));
        }
        Ok(Some((level, self.pulse.unwrap_or(u32::MAX))))
    }

    fn begin(&mut self, run: Run, chip: &mut Chip) {
        chip.slots.free(1);
        chip.set_pin(self.dir_pin, Drive::Level(run.dir));
        self.run = run;
        self.plan_step();
    }

    fn plan_step(&mut self) {
        self.planned = self.planned.wrapping_add(self.run.interval);
        self.run.interval = self.run.interval.wrapping_add_signed(self.run.add.into());
    }

    fn wait(&mut self, ticks: i64, chip: &Chip) {
        self.due = chip.now + ticks.cast_unsigned();
    }
}
