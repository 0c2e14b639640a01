//! The controller in a closed loop with the simulated printer, over its UART.

use cbml_compiler::machine::Machine;
use cbml_runtime::hardware::Level;
use cbml_runtime::motion::BeltCoupling;
use cbml_runtime::protocol::{StateFlags, frame, kind, register};
use cbml_simulator::{Controller, Rig};

use crate::bench::{Framer, Lockstep};
use crate::jobs;

pub const PROGRAM: &str = "
    temperature hotend 200 C wait
    temperature bed 60 C
    home
    fan 40 %
    bead 0.45 mm, 0.2 mm
    speed 100 mm/s
    curve (1, 2, 0.2, 0), (3, 2, 0.2, 1), (2, 1, 0.2, 1)
    retract 0.3 mm
    pause 0.01 s
    motors off
";

/// Heats, homes and prints, and ends on the steps and at the place of the model, which heats slowly.
fn print(coupling: BeltCoupling) {
    let Some(lockstep) = Lockstep::new() else { return };
    let machine = Machine::default();
    let (records, mut hardware) =
        (jobs::compile("job.cbml", PROGRAM, &machine), machine.hardware());
    hardware.motion.coupling = coupling;
    for ends in &mut hardware.wiring.ends {
        (ends.backoff, ends.switch_position) = (0.1, -0.1);
    }
    if coupling == BeltCoupling::Xz {
        (hardware.steps_per_mm[2], hardware.motion.step_scale[2]) =
            (hardware.steps_per_mm[0], hardware.motion.step_scale[0]);
    } else if coupling == BeltCoupling::Xy {
        hardware.wiring.home_order = [2, 0, 1];
        hardware.wiring.motors[1].dir = Level::Low;
        hardware.wiring.motors[2].enable = Level::High;
        hardware.wiring.ends[0].switches = [Some(Level::Low); 2];
        // Y homes to a switch just beyond where it starts.
        (hardware.wiring.ends[1].to_max, hardware.wiring.ends[1].switch_position) = (true, 0.2);
        hardware.range[1][1] = 5.0;
    }
    let mut framer = Framer::default();
    let records: Vec<_> = records.iter().map(|&record| hardware.for_device(record)).collect();
    let bytes = [framer.start(&hardware.registers()), framer.records(&records)].concat();
    let mut model = Rig::model(&hardware);
    model.inbox.extend(&bytes);
    while !model.controller.has_state(StateFlags::ENDED) {
        model.tick(0);
        assert_eq!(model.controller.read(register::FAULT), 0);
    }

    let mut rig = Rig::new(lockstep, &hardware);
    rig.warm = true;
    rig.inbox.extend(bytes);
    let mut fans = [false; 2];
    while !rig.controller.has_state(StateFlags::ENDED) {
        rig.tick(1);
        fans = [fans[0] | (rig.outputs().part_fan > 0), rig.outputs().hotend_fan];
        assert_eq!(rig.controller.read(register::FAULT), 0);
        assert!(rig.printer.ticks() < 2900);
    }
    assert_eq!((rig.printer.pulses(), fans), (model.printer.pulses(), [true; 2]));
    assert_eq!(rig.printer.half_steps(), model.printer.half_steps());

    rig.inbox.extend(framer.frame(kind::READ, &[register::RECORD, 1]));
    (0..5).for_each(|_| rig.tick(1));
    let mut decoder = frame::Decoder::<16>::default();
    let reply = rig.outbox.iter().find_map(|&byte| Some(decoder.push(byte)?.payload?.to_vec()));
    assert_eq!(reply, Some((records.len() as u32).to_be_bytes().to_vec()));
}

#[test]
fn a_cartesian_printer_heats_homes_and_prints() {
    print(BeltCoupling::None);
}

#[test]
fn a_corexy_printer_with_other_polarities_does_too() {
    print(BeltCoupling::Xy);
}

#[test]
fn a_corexz_printer_does_too() {
    print(BeltCoupling::Xz);
}
