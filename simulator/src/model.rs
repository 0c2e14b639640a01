//! The model of the controller, as a [`super::Rig`] drives it.

use cbml_runtime::device::{Device, Inputs, Outputs};
use cbml_runtime::drive::{DriveCommands, STROBES_PER_SAMPLE};
use cbml_runtime::motion::MAX_STEPS_PER_SAMPLE;
use cbml_runtime::protocol::{BlockFlags, OptionFlags, modulation, register};

use crate::{Controller, Motors, Rig};

const STROBES_PER_SLOT: i32 = STROBES_PER_SAMPLE as i32 / MAX_STEPS_PER_SAMPLE;
const CLOCKS_PER_TICK: u32 = 48_000;
/// A gate whose slots are shorter than this gives its mean duty in every tick, near enough.
const SHORTEST_SLOT: u32 = 48;

impl Controller for Device {
    #[inline]
    fn sample(&mut self, inputs: &Inputs) -> Outputs {
        Device::sample(self, inputs)
    }

    fn drive(&mut self, inputs: &Inputs, motors: &mut Motors) -> Outputs {
        let outputs = Device::sample(self, &Inputs { counters: self.drives.counters(), ..*inputs });
        let mut commands = DriveCommands {
            steps: [0; 4],
            powered: !outputs.enables & 15,
            microsteps: self.registers.options().field(OptionFlags::MICROSTEPS) as u8,
            current: outputs.current.into(),
            efforts: [0, 1, 2].map(|motor| self.read(register::EFFORT + motor).cast_signed()),
        };
        if outputs.steps == [0; 4] && motors.is_quiet(commands.powered) {
            return outputs;
        }
        for slot in 0..MAX_STEPS_PER_SAMPLE {
            // Evenly spaced, as the A4984 controller does it.
            let until = |slots: i32, steps: i32| {
                (MAX_STEPS_PER_SAMPLE / 2 + slots * steps.abs()) / MAX_STEPS_PER_SAMPLE
            };
            commands.steps = outputs
                .steps
                .map(|steps| (until(slot + 1, steps) - until(slot, steps)) * steps.signum());
            for _ in 0..STROBES_PER_SLOT {
                let sensed = motors.sensed();
                motors.strobe(&commands, self.drives.gates());
                self.drives.strobe(&self.registers, &commands, sensed);
                commands.steps = [0; 4];
            }
        }
        outputs
    }

    /// A gate that is drawn at random is taken at its mean. One that is framed runs slot by slot.
    fn switch(&mut self, outputs: Outputs) -> Outputs {
        if self.registers.get(register::MODULATION, 0) == 0 {
            return outputs;
        }
        let mut duties = [outputs.duty[0], outputs.duty[1], outputs.part_fan];
        for (load, (duty, (modulator, left))) in
            duties.iter_mut().zip(&mut self.modulators).enumerate()
        {
            let switching = self.registers.switching(load);
            let slot = u32::from(128 - switching.speed) * (u32::from(switching.prescale) + 1);
            if switching.mode == modulation::PPM || slot < SHORTEST_SLOT {
                continue;
            }
            let (mut clocks, mut on) = (CLOCKS_PER_TICK, 0);
            while clocks > 0 {
                if *left == 0 {
                    modulator.slot(*duty, switching.mode);
                    *left = slot;
                }
                let run = clocks.min(*left);
                on += run * u32::from(modulator.gate(*duty));
                (clocks, *left) = (clocks - run, *left - run);
            }
            *duty = (on * u32::from(u16::MAX) / CLOCKS_PER_TICK) as u16;
        }
        Outputs { duty: [duties[0], duties[1]], part_fan: duties[2], ..outputs }
    }

    fn tick(rig: &mut Rig<Self>, elapsed: u16) {
        rig.sample_tick(elapsed);
    }

    fn reset(&mut self) {
        *self = Self::with(self.read(register::CAPABILITIES) & BlockFlags::ANY);
    }

    fn peek(&self, address: u8) -> u32 {
        self.read(address)
    }
}
