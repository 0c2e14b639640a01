//! What the firmware does for each command. An argument is cut to the size that the firmware keeps
//! it in, and is not checked.

use cbml_runtime::klipper::message::{Value, take_integer};

use super::analog::{AnalogInput, Query};
use super::firmware::{Firmware, Objects};
use super::messages::{Command, Response, Shutdown};
use super::output::{Output, duty};
use super::pins::Drive;
use super::stepper::Stepper;
use super::trigger::{Endstop, Trsync, Watch};
use crate::Printer;

/// The arguments of a command, in the order of its format, and then zeros.
type Arguments = [u32; 9];

impl Firmware {
    /// Obeys the frames that have come. Returns whether one asks for a reset of the chip.
    pub fn read_frames(&mut self, printer: &Printer) -> bool {
        while let Some(payload) = self.chip.link.next_payload() {
            match self.obey_frame(&payload, printer) {
                Ok(true) => return true,
                Ok(false) => self.chip.link.acknowledge(),
                // The rest of the frame is lost, and only `shutdown` tells that it came.
                Err(reason) => self.shut_down(reason),
            }
        }
        false
    }

    fn obey_frame(&mut self, mut payload: &[u8], printer: &Printer) -> Result<bool, Shutdown> {
        while !payload.is_empty() {
            let entry = take_integer(&mut payload).and_then(|id| self.chip.dictionary.command(id));
            let (command, format) = entry.ok_or(Shutdown::UnknownCommand)?;
            let values = format.take(&mut payload).ok_or(Shutdown::CutShort)?;
            let arguments = std::array::from_fn(|index| match values.get(index) {
                Some(&Value::Integer(value)) => value as u32,
                _ => 0,
            });
            let data = values.iter().find_map(|value| match value {
                Value::Bytes(data) => Some(&data[..]),
                Value::Integer(_) => None,
            });
            match (*command, self.shutdown) {
                (Command::Reset, _) => return Ok(true),
                (command, Some(reason)) if !command.works_in_shutdown() => {
                    self.chip.send(Response::IsShutdown, &[reason.id().into()]);
                }
                (command, _) => self.obey(command, arguments, data.unwrap_or_default(), printer)?,
            }
        }
        Ok(false)
    }

    fn obey(
        &mut self,
        command: Command,
        arguments: Arguments,
        data: &[u8],
        printer: &Printer,
    ) -> Result<(), Shutdown> {
        use Command::*;
        match command {
            Identify | GetConfig | GetClock | GetUptime | EmergencyStop | ClearShutdown | Reset
            | ConfigReset | AllocateOids | FinalizeConfig => self.obey_basic(command, arguments),
            ConfigStepper | ConfigTrsync | ConfigEndstop | ConfigDigitalOut | ConfigPwmOut
            | ConfigAnalogIn | ConfigSpi | ConfigI2c | ConfigI2cOnBus => {
                self.configure(command, arguments)
            }
            QueueStep | SetNextStepDir | ResetStepClock | StepperGetPosition
            | StepperStopOnTrigger => self.obey_stepper(command, arguments),
            TrsyncStart | TrsyncSetTimeout | TrsyncTrigger => self.obey_trsync(command, arguments),
            EndstopHome => self.home(arguments),
            EndstopQueryState => self.report_endstop(arguments[0], printer),
            SetDigitalOut
            | SetDigitalOutPwmCycle
            | QueueDigitalOut
            | UpdateDigitalOut
            | QueuePwmOut
            | SetPwmOut => self.obey_output(command, arguments),
            QueryAnalogValue | QueryAnalogValues => self.query_analog(command, arguments),
            SpiSetBus | SpiSetSoftwareBus | SpiSetSwBus | SpiSend | I2cSetBus | I2cSetSwBus
            | I2cWrite | I2cTransfer => self.obey_bus(command, &arguments, data),
        }
    }

    fn obey_basic(
        &mut self,
        command: Command,
        [first, second, ..]: Arguments,
    ) -> Result<(), Shutdown> {
        let (chip, objects) = (&mut self.chip, &mut self.objects);
        match command {
            Command::Identify => {
                let rest = chip.dictionary.compressed.iter().skip(first as usize);
                let data = rest.take((second as u8).into()).copied().collect();
                chip.send_with(Response::Identify, &[first], Some(data));
            }
            Command::GetConfig => {
                let (slots, is_shut_down) = (chip.slots.count, self.shutdown.is_some());
                let config = [(slots != 0).into(), objects.crc, is_shut_down.into(), slots.into()];
                chip.send(Response::Config, &config);
            }
            Command::GetClock => chip.send(Response::Clock, &[chip.clock()]),
            Command::GetUptime => {
                chip.send(Response::Uptime, &[(chip.now >> 32) as u32, chip.clock()])
            }
            Command::ClearShutdown => {
                _ = self.shutdown.take().ok_or(Shutdown::ClearedWhileRunning)?
            }
            Command::ConfigReset => {
                self.shutdown.take().ok_or(Shutdown::ResetWhileRunning)?;
                (*objects, chip.slots.count) = (Objects::default(), 0);
            }
            Command::AllocateOids if objects.oids.is_some() => return Err(Shutdown::OidsTwice),
            Command::AllocateOids => objects.oids = Some(vec![false; (first as u8).into()]),
            Command::FinalizeConfig if chip.slots.count != 0 => {
                return Err(Shutdown::FinalizedTwice);
            }
            Command::FinalizeConfig => (chip.slots.count, objects.crc) = (self.move_count, first),
            _ => return Err(Shutdown::Requested),
        }
        Ok(())
    }

    fn configure(&mut self, command: Command, arguments: Arguments) -> Result<(), Shutdown> {
        let (now, chip, objects) = (self.chip.now, &mut self.chip, &mut self.objects);
        let (oid, pin) = (arguments[0] as u8, arguments[1]);
        match objects.oids.as_mut().and_then(|oids| oids.get_mut(usize::from(oid))) {
            Some(is_taken @ false) if chip.slots.count == 0 => *is_taken = true,
            _ => return Err(Shutdown::OidNotFree),
        }
        match (command, arguments) {
            (Command::ConfigStepper, [_, _, dir_pin, invert, pulse, ..]) => {
                objects
                    .steppers
                    .insert(oid, Stepper::new([pin, dir_pin], invert as i8, pulse, chip)?);
            }
            (Command::ConfigEndstop, [_, _, pull, ..]) => {
                let pin = chip.pins.configure(pin, Drive::Input(pull as i8), now)?;
                objects.endstops.insert(oid, Endstop::new(pin));
            }
            (Command::ConfigDigitalOut, [_, _, value, default, max_duration, ..]) => {
                let pin = chip.pins.configure(pin, Drive::Level(value != 0), now)?;
                let output = Output::new(pin, Drive::Level(default != 0), max_duration);
                objects.digital_outputs.insert(oid, output);
            }
            (Command::ConfigPwmOut, [_, _, _, value, default, max_duration, ..]) => {
                let pin = chip.pins.configure(pin, duty(value), now)?;
                objects.pwm_outputs.insert(oid, Output::new(pin, duty(default), max_duration));
            }
            (Command::ConfigAnalogIn, _) => {
                let pin = chip.pins.configure(pin, Drive::Input(0), now);
                objects
                    .analog_inputs
                    .insert(oid, AnalogInput::new(pin.or(Err(Shutdown::NoAdcPin))?));
            }
            (Command::ConfigTrsync, _) => objects.trsyncs.insert(oid, Trsync::IDLE),
            _ => self.configure_bus(command, &arguments)?,
        }
        Ok(())
    }

    fn obey_stepper(&mut self, command: Command, arguments: Arguments) -> Result<(), Shutdown> {
        let [oid, value, count, add, ..] = arguments;
        let stepper = self.objects.steppers.get(oid)?;
        match command {
            Command::QueueStep => {
                self.chip.link.traffic.step_commands += 1;
                stepper.queue(value, count as u16, add as i16, &mut self.chip)?;
            }
            Command::SetNextStepDir => stepper.next_dir = value != 0,
            Command::ResetStepClock => stepper.reset_clock(value)?,
            Command::StepperStopOnTrigger => {
                self.objects.trsyncs.get(value)?;
                if stepper.trsync.replace(value as u8).is_some() {
                    return Err(Shutdown::SecondTrigger);
                }
            }
            _ => {
                self.chip.send(Response::StepperPosition, &[oid, stepper.position.cast_unsigned()])
            }
        }
        Ok(())
    }

    fn obey_trsync(&mut self, command: Command, arguments: Arguments) -> Result<(), Shutdown> {
        let [oid, value, report_ticks, timeout_reason, ..] = arguments;
        let trsync = self.objects.trsyncs.get(oid)?;
        match command {
            Command::TrsyncStart => {
                *trsync = Trsync::started(value, report_ticks, timeout_reason as u8, &self.chip)?;
                for stepper in self.objects.steppers.all() {
                    stepper.trsync.take_if(|trsync| *trsync == oid as u8);
                }
            }
            Command::TrsyncSetTimeout => trsync.set_timeout(value, &self.chip)?,
            _ => {
                self.fire(oid as u8, value as u8)?;
                let trsync = self.objects.trsyncs.get(oid)?;
                trsync.silence();
                self.chip.send(Response::TrsyncState, &[oid, 0, trsync.reason.into(), 0]);
            }
        }
        Ok(())
    }

    fn home(&mut self, arguments: Arguments) -> Result<(), Shutdown> {
        let [oid, clock, sample_ticks, sample_count, rest_ticks, level, trsync, reason, _] =
            arguments;
        let endstop = self.objects.endstops.get(oid)?;
        if sample_count as u8 == 0 {
            return endstop.home(clock, None, &self.chip);
        }
        self.objects.trsyncs.get(trsync)?;
        let [sample_count, trsync, reason] = [sample_count, trsync, reason].map(|byte| byte as u8);
        let watch =
            Watch { level: level != 0, rest_ticks, sample_ticks, sample_count, trsync, reason };
        endstop.home(clock, Some(watch), &self.chip)
    }

    fn report_endstop(&mut self, oid: u32, printer: &Printer) -> Result<(), Shutdown> {
        let endstop = self.objects.endstops.get(oid)?;
        let level = self.harness.read(endstop.pin, &self.chip, printer);
        let state = [oid, endstop.watch.is_some().into(), endstop.next_clock, level.into()];
        self.chip.send(Response::EndstopState, &state);
        Ok(())
    }

    fn obey_output(&mut self, command: Command, arguments: Arguments) -> Result<(), Shutdown> {
        let (now, chip) = (self.chip.now, &mut self.chip);
        let (digital, pwm) = (&mut self.objects.digital_outputs, &mut self.objects.pwm_outputs);
        match (command, arguments) {
            (Command::SetDigitalOut, [pin, value, ..]) => {
                chip.pins.configure(pin, Drive::Level(value != 0), now).map(drop)
            }
            (Command::SetPwmOut, [pin, _, value, ..]) => {
                chip.pins.configure(pin, duty(value), now).map(drop)
            }
            (Command::SetDigitalOutPwmCycle, [oid, cycle, ..]) => {
                digital.get(oid)?.set_cycle(cycle)
            }
            (Command::UpdateDigitalOut, [oid, value, ..]) => {
                digital.get(oid)?.update(value as u8 != 0, chip)
            }
            (Command::QueuePwmOut, [oid, clock, value, ..]) => {
                pwm.get(oid)?.queue(clock, value, chip)
            }
            (_, [oid, clock, on_ticks, ..]) => digital.get(oid)?.queue(clock, on_ticks, chip),
        }
    }

    fn query_analog(&mut self, command: Command, arguments: Arguments) -> Result<(), Shutdown> {
        let [oid, clock, sample_ticks, sample_count, rest_ticks, rest @ ..] = arguments;
        let report_bytes = (command == Command::QueryAnalogValues).then_some(rest[0] as u8);
        let limits = &rest[usize::from(report_bytes.is_some())..];
        let query = Query {
            clock,
            sample_ticks,
            sample_count: sample_count as u8,
            rest_ticks,
            report_bytes,
            range: limits[0] as u16..=limits[1] as u16,
            range_check_count: limits[2] as u8,
        };
        self.objects.analog_inputs.get(oid)?.start(query, &self.chip)
    }
}
