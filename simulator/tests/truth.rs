//! What the printer knows of itself, whatever its controller believes.

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::machine::Machine;
use cbml_compiler::{Options, compile};
use cbml_runtime::hardware::Hardware;
use cbml_runtime::protocol::{StateFlags, action, fault, register};
use cbml_simulator::{Controller, Rig};

const KINEMATICS: [&str; 5] = [
    "",
    "kinematics = 'corexy'",
    "kinematics = 'corexz'\nz.steps_per_mm = 80",
    "kinematics = 'delta'\nz.max = 60",
    "kinematics = 'polar'",
];
const ENCODER: &str = "x.encoder_counts_per_mm = 80";
/// A bead of 40 mm from (20, 10) at Z 2, with 2 mm of filament. A retract and a travel split it.
const LINE: &str = "G28\nM109 S200\nM83\nG1 X20 Y10 Z2 F6000\nG4 P50\nG1 X40 E1\n\
    G1 E-1\nG1 Y15\nG1 Y10\nG1 E1\nG4 P50\nG1 X60 E1\n";
/// The section of 1.75 mm filament, in mm^2.
const SECTION: f64 = 2.405;

struct Bench {
    rig: Box<Rig>,
    hardware: Hardware,
    profile: String,
}

impl Bench {
    /// A warm printer that keeps its beads, at the start of [`LINE`].
    fn new(profile: &str) -> Self {
        let (mut sources, mut errors) = (Sources::default(), Vec::new());
        let file = sources.add("test.toml", profile);
        let machine = Machine::from_profile(&mut sources, file, &mut errors);
        let hardware = machine.unwrap_or_else(|| panic!("{errors:?}")).hardware();
        let mut rig = Box::new(Rig::model(&hardware));
        rig.warm = true;
        rig.printer.keep_beads();
        let mut bench = Self { rig, hardware, profile: profile.into() };
        bench.start();
        bench
    }

    fn start(&mut self) {
        let machine = cbml_compiler::Machine::from_profile("test.toml", self.profile.as_bytes());
        let (machine, options) = (machine.unwrap(), Options::default());
        let job = compile("line.gcode", LINE.as_bytes(), &machine, &options).unwrap().job;
        let controller = &mut self.rig.controller;
        for (address, value) in self.hardware.registers().settings() {
            controller.write(address, value);
        }
        controller.write(register::ACTION, action::START);
        job.records().iter().for_each(|&record| controller.push(self.hardware.for_device(record)));
    }

    fn run_until(&mut self, is_there: impl Fn(&Rig) -> bool) {
        while !is_there(&self.rig) {
            self.rig.tick(0);
            assert!(self.rig.printer.ticks() < 60_000, "on `{}`", self.profile);
        }
    }

    fn run_for(&mut self, ticks: u64) {
        (0..ticks).for_each(|_| self.rig.tick(0));
    }

    fn finish(&mut self) {
        self.run_until(|rig| rig.controller.has_state(StateFlags::ENDED));
    }

    /// Runs to the middle of the first half of the bead.
    fn run_to_full_speed(&mut self) {
        self.run_until(|rig| rig.printer.beads().last().is_some_and(|bead| bead.to[0] >= 30.0));
    }

    fn assert_at(&self, wanted: [f64; 3]) {
        let nozzle = self.rig.printer.nozzle();
        let is_near = (0..3).all(|axis| (nozzle[axis] - wanted[axis]).abs() < 0.03);
        assert!(is_near, "at {nozzle:?} for {wanted:?} on `{}`", self.profile);
    }
}

#[test]
fn beads_lie_where_the_job_put_them_on_each_kinematics_and_a_retract_gives_none() {
    for profile in KINEMATICS {
        let mut bench = Bench::new(profile);
        bench.finish();
        bench.assert_at([60.0, 10.0, 2.0]);
        let mut volume = 0.0;
        for bead in bench.rig.printer.beads() {
            volume += bead.volume;
            let [x, y, z] = bead.to;
            assert!((y - 10.0).abs() < 0.05 && (z - 2.0).abs() < 0.05, "{bead:?} on `{profile}`");
            assert!((volume / SECTION - (x - 20.0) / 20.0).abs() < 0.02, "{bead:?} on `{profile}`");
            assert!((bead.celsius - 200.0).abs() < 3.0);
        }
        assert!((volume - 2.0 * SECTION).abs() < 0.01);
    }
}

#[test]
fn position_heat_and_beads_outlast_a_reset_and_the_fresh_controller_drives_nothing() {
    let inverted = ["x", "y", "z", "extruder"]
        .map(|motor| format!("{motor}.enable_level = 'high'\n{motor}.dir_level = 'low'\n"));
    for profile in KINEMATICS.into_iter().chain([inverted.concat().as_str()]) {
        let mut bench = Bench::new(profile);
        bench.run_to_full_speed();
        let before = bench.rig.printer.clone();
        bench.rig.inbox.extend([1, 2, 3]);
        bench.rig.reset();
        assert!(bench.rig.inbox.is_empty());
        for _ in 0..2000 {
            bench.rig.tick(1);
            assert_eq!(bench.rig.printer.power(), [0.0; 2]);
        }
        let (after, controller) = (&bench.rig.printer, &bench.rig.controller);
        assert_eq!((after.nozzle(), after.beads()), (before.nozzle(), before.beads()));
        // 175 C over the room, 0.07 W/K take 1.2 C a second from 10 J/K.
        let cooled = before.temperatures()[0] - after.temperatures()[0];
        assert!((1.0..3.0).contains(&cooled), "{cooled}");
        assert_eq!([register::POSITION, register::RECORD].map(|at| controller.read(at)), [0; 2]);
        assert!(!controller.has_state(StateFlags::RUNNING | StateFlags::ALL_HOMED));
        // The switches are where they were, so homing finds the same frame.
        bench.start();
        bench.finish();
        if !profile.contains("polar") {
            bench.assert_at([60.0, 10.0, 2.0]);
        }
    }
}

#[test]
fn a_reset_comes_at_its_time_and_keeps_the_blocks_and_the_encoders_levels() {
    let mut bench = Bench::new(ENCODER);
    let built = bench.rig.controller.read(register::CAPABILITIES);
    // Here both of the encoder's channels are high, and a fresh controller takes them to be low.
    bench.run_until(|rig| rig.printer.pulses()[0] != 0);
    bench.rig.controller.write(register::ACTION, action::HALT);
    bench.run_for(2);
    let steps = 2 - bench.rig.printer.pulses()[0];
    bench.rig.printer.motors.as_mut().unwrap().slip(0, steps as f64, 1e-3);
    bench.rig.printer.inject("reset@0.5".parse().unwrap());
    bench.run_until(|rig| rig.controller.read(register::SWITCH_GUARD) == 0);
    assert_eq!(bench.rig.printer.ticks(), 501);
    assert_eq!(bench.rig.controller.read(register::CAPABILITIES), built);
    bench.start();
    bench.run_for(200);
    assert_eq!(bench.rig.controller.read(register::FAULT), u32::from(fault::NONE));
}

#[test]
fn a_hand_moves_the_nozzle_straight_up_on_each_kinematics() {
    for profile in KINEMATICS {
        let mut bench = Bench::new(profile);
        bench.finish();
        let pulses = bench.rig.printer.pulses();
        bench.rig.printer.raise_by_hand(3.0);
        bench.assert_at([60.0, 10.0, 5.0]);
        assert_eq!(bench.rig.printer.pulses(), pulses);
    }
}

#[test]
fn a_motor_with_momentum_runs_on_by_whole_cycles_only_when_it_is_stopped_at_once() {
    let mut bench = Bench::new("");
    bench.rig.printer.give_momentum(&bench.hardware, 0);
    bench.run_to_full_speed();
    let (x, pulses) = (bench.rig.printer.nozzle()[0], bench.rig.printer.pulses()[0]);
    assert_eq!(x, pulses as f64 / 80.0);
    bench.rig.reset();
    bench.run_for(10);
    // From 100 mm/s it slides 0.25 mm, and a cycle is 32 pulses.
    bench.assert_at([x + 0.4, 10.0, 2.0]);
}

#[test]
fn the_nozzle_runs_dry_after_the_tail_until_filament_is_loaded() {
    let mut bench = Bench::new("inputs.runout = 'none'");
    bench.rig.printer.run_out(0.5);
    bench.run_until(|rig| rig.printer.plastic() > 0.0 && rig.printer.nozzle()[1] > 14.0);
    let last = bench.rig.printer.beads().last().unwrap().to;
    assert!((last[0] - 30.0).abs() < 0.2, "{last:?}");
    bench.rig.printer.load_filament();
    bench.finish();
    let printer = &bench.rig.printer;
    assert!((printer.plastic() - 1.5 * SECTION).abs() < 0.03);
    assert!((printer.missing_plastic() - 0.5 * SECTION).abs() < 0.03);
}

#[test]
fn the_button_and_the_runout_switch_stay_closed_for_as_long_as_they_are_held() {
    let mut bench = Bench::new("");
    bench.rig.printer.hold_button(true);
    bench.rig.printer.run_out(0.0);
    bench.run_for(5000);
    assert_eq!(bench.rig.printer.switches() >> 6, 0b11);
    bench.rig.printer.hold_button(false);
    assert_eq!(bench.rig.printer.switches() >> 6, 0b10);
    bench.rig.printer.load_filament();
    assert_eq!(bench.rig.printer.switches() >> 6, 0);
}
