//! The slow blocks, which run once a tick: switches, heaters, watchdog and sequencer.

use super::homing::{Homing, Progress};
use super::{Device, Inputs};
use crate::command::{Command, Wait};
use crate::protocol::{BlockFlags, StateFlags, SwitchFlags, fault, register, time};

impl Device {
    /// Switches, heaters and watchdog. Returns whether the sequencer runs in this tick.
    pub(super) fn monitor(&mut self, raw: SwitchFlags, inputs: &Inputs) -> bool {
        self.clock = self.clock.wrapping_add(1);
        self.watch_switches(raw);
        self.heat(inputs.counts);
        if self.built.intersects(BlockFlags::SETS_CURRENT) {
            self.tick_stage(inputs.stage_count);
        }
        self.count_silence(1, inputs.elapsed.into());
        if !self.is(StateFlags::RUNNING) {
            return false;
        }
        self.watch_waiting();
        true
    }

    /// The sequencer. Homing goes by the switches in `active`.
    pub(super) fn sequence(&mut self, active: SwitchFlags) {
        if self.is_held() {
            self.homing.rest();
        } else if let Some(command) = self.motion.stopped_at() {
            self.run_command(command, active);
        }
        self.motion.hold(self.is_held());
        self.motion.override_speed(self.registers.get(register::SPEED, 0) as u16);
        if self.built.intersects(BlockFlags::FLOW_TRIM) {
            let [wanted, most, rate] =
                [register::FLOW_TRIM, register::MAX_TRIM, register::TRIM_RATE]
                    .map(|address| self.registers.short(address, 0));
            self.motion.trim.approach(wanted as i16, most & 0x7FFF, rate & 0xFF);
        }
    }

    /// Adds to the time since the last good frame: `ticks` by the controller's clock, and `elapsed`
    /// milliseconds by the host's. A test of the Verilog skips ahead with it.
    pub fn count_silence(&mut self, ticks: u32, elapsed: u32) {
        self.silence = self.silence.saturating_add(elapsed).min(time::SILENCE);
        if self.silence > 0 {
            self.unattended = self.unattended.saturating_add(ticks).min(time::IDLE);
        }
    }

    /// Latches a fault. [`fault`] says how each stops the machine.
    pub(super) fn trip(&mut self, cause: u8) {
        if self.fault < fault::STOPPED && cause > self.fault {
            (self.fault, self.idle) = (cause, 0);
        }
        self.state |= StateFlags::HELD;
        if (fault::STOPPED..fault::PROTOCOL).contains(&cause) {
            self.state -= StateFlags::RUNNING;
        }
    }

    pub(super) fn leave_command(&mut self) {
        (self.homing, self.dwell_ticks) = (Homing::default(), 0);
        self.state -= StateFlags::HOMING;
    }

    /// An end switch trips as it closes, so that a machine that was left on one can still home.
    fn watch_switches(&mut self, raw: SwitchFlags) {
        let before = self.active;
        self.active = raw & self.sampled | before & (raw | self.sampled);
        self.sampled = raw;
        if !self.is(StateFlags::RUNNING) {
            return;
        }
        let guarded = self.registers.get(register::SWITCH_GUARD, 0) & self.active;
        let hit = guarded & !before & SwitchFlags::ENDS & !self.homing.switches;
        if !hit.is_empty() {
            self.trip(fault::SWITCH + hit.bits().trailing_zeros() as u8);
        }
        if guarded.contains(SwitchFlags::BUTTON) {
            self.state |= StateFlags::BUTTON;
        }
        if (guarded - before).contains(SwitchFlags::RUNOUT) {
            self.state |= StateFlags::RUNOUT;
        }
    }

    fn heat(&mut self, counts: [u16; 2]) {
        let over = !self.is(StateFlags::RUNNING) || self.fault != fault::NONE;
        if over {
            self.part_fan = 0;
        }
        for (index, count) in counts.into_iter().enumerate() {
            let allowed = self.may_heat() && !(index == 0 && self.is(StateFlags::COOLED));
            let heater = &mut self.heaters[index];
            if over {
                heater.rest();
            }
            let mut cause = heater.tick(allowed, count, &self.registers, index);
            if self.clock.is_multiple_of(time::HEAT_PERIOD) {
                cause = cause.or(heater.regulate(&self.registers, index));
            }
            if let Some(cause) = cause.filter(|_| self.is(StateFlags::RUNNING)) {
                self.trip(cause + index as u8 * fault::BED);
            }
        }
        let hotend = &self.heaters[0];
        let slack = if self.hotend_fan { self.registers.short(register::PROGRESS, 0) } else { 0 };
        self.hotend_fan =
            hotend.sensor.reading() + slack > self.registers.short(register::FAN_ON, 0);
        if hotend.has_arrived(Wait::Heating) {
            self.state -= StateFlags::REHEATING;
        }
    }

    /// The watchdog, and the timers of a long pause and of braking after a fault.
    fn watch_waiting(&mut self) {
        let is_empty =
            self.motion.path_position().record == self.motion.written() && self.spool.waiting == 0;
        let waiting = self.is(StateFlags::HOLDS) || is_empty;
        self.idle = if waiting { (self.idle + 1).min(time::IDLE) } else { 0 };
        // Without the job's end, a long dwell or a slow move would only keep the heaters on.
        let needs_host = waiting || (self.unattended == time::IDLE && !self.holds_end);
        if needs_host && self.silence == time::SILENCE && self.fault == fault::NONE {
            self.trip(fault::HOST_LOST);
        }
        if self.idle == time::IDLE {
            (self.state, self.idle) = (self.state | StateFlags::COOLED, 0);
        }
        if self.fault >= fault::PROTOCOL && self.idle >= time::BRAKING && !self.motion.is_still() {
            self.state -= StateFlags::RUNNING;
        }
    }

    /// Runs a command that the machine has stopped at.
    fn run_command(&mut self, command: Command, active: SwitchFlags) {
        match command {
            Command::Dwell(ticks) if self.dwell_ticks < ticks => return self.dwell_ticks += 1,
            Command::Heat { heater, setpoint, wait } => {
                let heater = &mut self.heaters[heater as usize];
                heater.setpoint = setpoint;
                if !heater.has_arrived(wait) {
                    return;
                }
            }
            Command::Home(axes) => {
                let homed = StateFlags::HOMED.each(axes);
                self.state = self.state & !homed | StateFlags::HOMING | StateFlags::MOTORS;
                match self.homing.tick(axes, active, &self.registers) {
                    Progress::Busy => return,
                    Progress::Failed(cause) => return self.trip(cause),
                    Progress::Done => self.state |= homed,
                }
                if axes[2] {
                    self.z_adjusted = 0;
                }
            }
            Command::Pause(_) => self.state |= StateFlags::PAUSED,
            Command::MotorsOff => self.state &= !(StateFlags::MOTORS | StateFlags::ALL_HOMED),
            Command::End => self.state = self.state & !StateFlags::RUNNING | StateFlags::ENDED,
            _ => {}
        }
        self.leave_command();
        self.motion.release();
    }
}
