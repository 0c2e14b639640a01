//! The status in the user's units.

use cbml_runtime::protocol::{StateFlags, register};
use cbml_runtime::units::TICK;

use crate::journal::RECORD_END;
use crate::{Phase, Report, Session, User, Wire};

impl<W: Wire, U: User> Session<'_, W, U> {
    pub(crate) fn report(&self) -> Report {
        let (status, position, hardware) = (self.status(), self.job_position(), self.hardware);
        let each = |first: u8| {
            [0, 1].map(|n| (hardware.wiring.heaters[n].sensor, status.get(first + n as u8) as u16))
        };
        let temperatures = each(register::READING)
            .map(|(sensor, at)| sensor.is_fitted().then(|| sensor.celsius(at)));
        let targets = each(register::TARGET)
            .map(|(sensor, at)| if at == 0 { 0.0 } else { sensor.celsius(at) });
        let is_off_target = (0..2)
            .any(|n| targets[n] > 0.0 && temperatures[n].is_some_and(|now| targets[n] - now > 1.0));
        let is_stationary = status.is(StateFlags::STILL)
            && status.get(register::RECORD) != status.get(register::WRITTEN);
        let phase = match self.phase {
            Phase::Braking | Phase::Held | Phase::Paused => self.phase,
            _ if status.is(StateFlags::HOMING) => Phase::Homing,
            _ if status.is(StateFlags::REHEATING) || (is_stationary && is_off_target) => {
                Phase::Heating
            }
            phase => phase,
        };
        Report {
            phase,
            record: position.record,
            fraction: f64::from(position.u) / f64::from(RECORD_END),
            seconds: f64::from(status.get(register::CLOCK).wrapping_sub(self.start_clock)) * TICK,
            position: hardware
                .kinematics
                .nozzle([0, 1, 2].map(|axis| hardware.units.fine_mm(status.position(axis).into()))),
            temperatures,
            targets,
            power: each(register::DUTY).map(|(_, duty)| f64::from(duty) / f64::from(u16::MAX)),
            speed: self.speed,
            z_adjust: self.z_adjust,
            flow_trim: status.trim(),
        }
    }
}
