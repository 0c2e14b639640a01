//! What the controller does for a delta, a CoreXZ and a turning bed.

use cbml_compiler::machine::Machine;
use cbml_runtime::command::Command;
use cbml_runtime::hardware::Hardware;
use cbml_runtime::motion::BeltCoupling;
use cbml_runtime::protocol::{StateFlags, fault, register};
use cbml_simulator::Rig;

use crate::bench::{Bench, Framer, Lockstep, hardware};
use crate::jobs::{Pen, limits};

/// A delta whose switches are this many mm over where each carriage ends its homing.
fn delta(gaps: [f64; 3]) -> Hardware {
    let mut hardware = Machine::built_in("delta").unwrap().hardware();
    let home = f64::from(hardware.motion.home[0]) * hardware.units.resolution;
    for (tower, ends) in hardware.wiring.ends.iter_mut().enumerate() {
        (ends.backoff, ends.switch_position) = (0.2, home + gaps[tower]);
        hardware.range[tower] = [home - 1.0, home + 0.1];
    }
    hardware
}

/// Homes a printer whose carriages start these many mm under their switches.
fn home(lockstep: Lockstep, told: &Hardware, under: [f64; 3]) -> Rig<Lockstep> {
    let (mut rig, mut framer) = (Rig::new(lockstep, &delta(under)), Framer::default());
    let records = [Command::Home([true; 3]).into()];
    rig.inbox.extend([framer.start(&told.registers()), framer.records(&records)].concat());
    let mut together = false;
    while rig.controller.read(register::RECORD) == 0 && rig.controller.read(register::FAULT) == 0 {
        let before = rig.printer.pulses();
        rig.tick(1);
        together |= (0..3).all(|tower| rig.printer.pulses()[tower] > before[tower]);
        assert!(rig.printer.ticks() < 600);
    }
    assert!(together);
    rig
}

#[test]
fn carriages_home_together_each_to_its_own_switch_and_all_take_the_z_adjustment() {
    let Some(lockstep) = Lockstep::new() else { return };
    let mut rig = home(lockstep, &delta([0.3, 0.5, 0.2]), [1.5, 0.6, 1.0]);
    assert_eq!(rig.controller.read(register::STATE) & StateFlags::ALL_HOMED, StateFlags::ALL_HOMED);
    assert_eq!(rig.printer.pulses(), [96, 8, 64, 0]);

    let mut framer = Framer::default();
    // These bring its numbers up to the next one.
    (0..rig.controller.read(register::NEXT)).for_each(|_| drop(framer.write(0, 0)));
    rig.inbox.extend(framer.write(register::Z_ADJUST, (-3_i16).cast_unsigned().into()));
    (0..20).for_each(|_| rig.tick(1));
    assert_eq!(rig.printer.pulses(), [93, 5, 61, 0]);
}

#[test]
fn a_corexz_moves_and_adjusts_z_by_turning_its_motors_against_each_other() {
    let Some(mut bench) = Bench::new() else { return };
    let (mut hardware, mut pen) = (hardware(), Pen::default());
    hardware.motion.coupling = BeltCoupling::Xz;
    hardware.motion.step_scale[2] = hardware.motion.step_scale[0];
    bench.start(&hardware.registers());
    bench.write(register::Z_ADJUST, 3);
    // 3 mm of X and 1 mm of Z, at 80 steps for each.
    bench.push(&[limits(200.0, 1e5, 0.0), pen.curve([3, 0, 1], [500, 0, 0]), Command::End.into()]);
    bench.finish(100);
    assert_eq!(bench.lockstep().pulses[..3], [240 + 80 + 3, 0, 240 - 80 - 3]);
}

#[test]
fn the_carriage_that_finds_no_switch_is_named() {
    let Some(lockstep) = Lockstep::new() else { return };
    let rig = home(lockstep, &delta([0.3; 3]), [0.5, 50.0, 1.0]);
    assert_eq!(rig.controller.read(register::FAULT), u32::from(fault::NO_SWITCH + 1));
}

#[test]
fn only_a_turning_bed_may_pass_the_end_of_its_counter() {
    for (endless_y, axes, wanted) in [
        (true, [0, 1, 0], fault::NONE),
        (true, [1, 0, 0], fault::OUT_OF_REACH),
        (false, [0, 1, 0], fault::OUT_OF_REACH),
    ] {
        let Some(mut bench) = Bench::new() else { return };
        let mut hardware = hardware();
        let mut pen = Pen { at: [(1 << 22) - 300; 3] };
        (hardware.motion.endless_y, hardware.motion.home) = (endless_y, pen.at);
        bench.start(&hardware.registers());
        let lines = [(); 2].map(|()| pen.curve(axes, [500, 0, 0]));
        bench.push(&[limits(200.0, 1e5, 0.0), lines[0], lines[1], Command::End.into()]);
        bench.wait_for(80, StateFlags::ENDED | StateFlags::HELD);
        assert_eq!(bench.read(register::FAULT), u32::from(wanted));
        assert_eq!(bench.lockstep().pulses[1].abs(), if wanted == fault::NONE { 160 } else { 0 });
    }
}
