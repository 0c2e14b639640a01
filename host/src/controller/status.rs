//! The registers that the drivers watch and set, and what they mean. A Klipper board has them too,
//! in the model of the controller that its host runs.

use cbml_runtime::command::Heater;
use cbml_runtime::fault::Fault;
use cbml_runtime::hardware::{Axis, Hardware};
use cbml_runtime::motion::{NORMAL_SPEED, PARAMETER_BITS, POSITION_BITS, TRIM_BITS};
use cbml_runtime::protocol::{StateFlags, SwitchFlags, fault, register};

use crate::controller::{HeaterState, Holds, Snapshot};

pub(super) const FIRST: u8 = register::STATE;
/// The registers that a machine needs without optional blocks, and with them.
pub(super) const BASE_COUNT: u8 = register::TRIM - FIRST;
pub(super) const FULL_COUNT: u8 = register::FOLLOWING - FIRST;
pub(super) const FILAMENT: u8 = register::POSITION + 3;

/// They are read one after another, so they agree with each other only while the machine is still.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Registers([u32; FULL_COUNT as usize]);

impl Registers {
    /// From the values of the first registers. The rest are 0.
    pub fn new(values: &[u32]) -> Self {
        Self(std::array::from_fn(|place| values.get(place).copied().unwrap_or(0)))
    }

    pub fn get(&self, address: u8) -> u32 {
        self.0[usize::from(address - FIRST)]
    }

    pub fn set(&mut self, address: u8, value: u32) {
        self.0[usize::from(address - FIRST)] = value;
    }

    pub fn snapshot(&self, hardware: &Hardware) -> Snapshot {
        let state = StateFlags::from_bits_retain(self.get(register::STATE));
        let switches = self.get(register::SWITCHES) & hardware.monitored_switches();
        let (is_running, fault) = (state.contains(StateFlags::RUNNING), self.fault());
        let moves_z = |fault: Fault| {
            let has_let_go = !fault.is_harmless() && !state.contains(StateFlags::MOTORS);
            fault.is_of_z() || has_let_go || hardware.mixes_z()
        };
        let nearest = |axis: Axis| {
            let fine = self.get(register::POSITION + axis as u8).cast_signed();
            fine.wrapping_add(1 << (POSITION_BITS - 1)) >> POSITION_BITS
        };
        let (blocks, (_, z_adjust)) = (&hardware.wiring.blocks, self.ahead(hardware));
        let current = f64::from(self.get(register::CURRENT));
        Snapshot {
            is_running,
            has_place: true,
            slowdowns: 0,
            has_ended: state.contains(StateFlags::ENDED),
            is_still: state.contains(StateFlags::STILL),
            is_homing: state.contains(StateFlags::HOMING),
            is_reheating: state.contains(StateFlags::REHEATING),
            holds: Holds {
                braked: state.contains(StateFlags::HELD),
                pause: state.contains(StateFlags::PAUSED),
                button: state.contains(StateFlags::BUTTON),
                runout: state.contains(StateFlags::RUNOUT),
                cooled: state.contains(StateFlags::COOLED),
            },
            is_button_down: switches.contains(SwitchFlags::BUTTON),
            is_filament_out: switches.contains(SwitchFlags::RUNOUT),
            switches: std::array::from_fn(|bit| {
                hardware.switches()[bit].is_some() && self.get(register::SWITCHES) >> bit & 1 != 0
            }),
            is_z_lost: !is_running && fault.is_some_and(moves_z),
            fault,
            record: self.get(register::RECORD),
            fraction: (f64::from(self.get(register::SHARE)) / f64::from(1 << PARAMETER_BITS))
                .min(1.0),
            motors: Axis::ALL.map(nearest),
            filament: self.get(FILAMENT).wrapping_sub(self.get(register::TRIMMED)).cast_signed(),
            z_adjust,
            ahead: self.ahead(hardware),
            heaters: self.heaters(hardware),
            clock: self.get(register::CLOCK),
            trim: f64::from(self.get(register::TRIM).cast_signed()) / f64::from(1 << TRIM_BITS),
            corrected: Axis::ALL.map(|axis| self.get(register::CORRECTED + axis as u8)),
            current: blocks.stage.sensor.is_fitted().then(|| current / blocks.full_current()),
        }
    }

    /// The record's number, and the Z adjustment in mm.
    pub fn ahead(&self, hardware: &Hardware) -> (u32, f64) {
        let z_steps = self.get(register::Z_ADJUSTED) as i16;
        (self.get(register::RECORD), f64::from(z_steps) / hardware.steps_per_mm[Axis::Z])
    }

    pub fn heaters(&self, hardware: &Hardware) -> [HeaterState; 2] {
        Heater::ALL.map(|heater| self.heater(heater, hardware))
    }

    fn fault(&self) -> Option<Fault> {
        let code = self.get(register::FAULT) as u8;
        let at = if Fault::is_refusal(code) { register::WRITTEN } else { register::RECORD };
        (code != fault::NONE).then(|| Fault { code, record: Some(self.get(at) as usize) })
    }

    fn heater(&self, heater: Heater, hardware: &Hardware) -> HeaterState {
        let sensor = hardware.wiring.heaters[heater].sensor;
        let [reading, target, duty] = [register::READING, register::TARGET, register::DUTY]
            .map(|first| self.get(first + heater as u8) as u16);
        HeaterState {
            temp_c: sensor.is_fitted().then(|| sensor.celsius(reading)),
            target_c: if target == 0 { 0.0 } else { sensor.celsius(target) },
            power: f64::from(duty) / f64::from(u16::MAX),
        }
    }
}

/// The value of the register `SPEED` for this factor.
pub(super) fn speed(factor: f64) -> u32 {
    (factor * f64::from(NORMAL_SPEED)).round() as u32
}

/// The steps of a Z adjustment.
pub(super) fn z_steps(mm: f64, hardware: &Hardware) -> i16 {
    (mm * hardware.steps_per_mm[Axis::Z]).round() as i16
}

/// The value of the register `FLOW_TRIM` for this fraction.
pub(super) fn trim(fraction: f64) -> u32 {
    ((fraction * f64::from(1 << TRIM_BITS)).round() as i16).cast_unsigned().into()
}
