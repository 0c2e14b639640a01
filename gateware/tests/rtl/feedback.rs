//! Encoders and servos, on the simulated printer's motors.

use cbml_gateware::board::CLOCKS_PER_TICK;
use cbml_runtime::drive::DriveInputs;
use cbml_runtime::hardware::{Drive, Hardware, Level};
use cbml_runtime::protocol::{StateFlags, action, fault, register};
use cbml_simulator::Motors;

use crate::bench::{Bench, hardware};
use crate::jobs::{Pen, limits};

/// Y has an encoder, and runs backwards. It has 80 steps a mm.
fn machine(drive: Drive) -> Hardware {
    let mut hardware = hardware();
    hardware.motion.order = 2;
    hardware.wiring.motors[1].dir = Level::Low;
    hardware.wiring.blocks.drives[1] = drive;
    hardware.wiring.blocks.feedback[1].counts_per_mm = 100.0;
    hardware
}

/// Starts Y on a way of 4 mm, which takes under 100 ms.
fn start(hardware: &Hardware) -> Option<Bench> {
    let mut bench = Bench::with_blocks()?;
    bench.lockstep().motors = Motors::new(hardware);
    bench.start(&hardware.registers());
    bench.push(&[limits(60.0, 3000.0, 0.0), Pen::default().curve([0, 1, 0], [2000, 0, 0])]);
    Some(bench)
}

fn motors(bench: &mut Bench) -> &mut Motors {
    bench.lockstep().motors.as_mut().unwrap()
}

/// Where Y truly is, in mm.
fn place(bench: &mut Bench) -> f64 {
    -motors(bench).position(1).unwrap() / 80.0
}

fn is_braked(bench: &mut Bench) -> bool {
    let mut gates = 0;
    bench.lockstep().run_sensing(CLOCKS_PER_TICK, |strobe| {
        gates |= strobe.gates.bridges;
        DriveInputs::default()
    });
    // Both low switches of Y's first bridge, and nothing else.
    gates == 0b1010 << 8
}

#[test]
fn a_small_slip_is_made_up_and_a_large_one_stops_the_job() {
    let Some(mut bench) = start(&machine(Drive::StepDir)) else { return };
    bench.wait(30);
    motors(&mut bench).slip(1, 32.0, 0.005);
    bench.wait(90);
    assert!((place(&mut bench) - 4.0).abs() < 0.02, "{}", place(&mut bench));
    assert!((31..=33).contains(&bench.read(register::CORRECTED + 1)));
    bench.assert_sound();

    motors(&mut bench).slip(1, -400.0, 0.01);
    bench.wait(12);
    assert_eq!(bench.read(register::FAULT), u32::from(fault::FOLLOWING + 1));
    assert_eq!(bench.read(register::STATE) & StateFlags::RUNNING, StateFlags::empty());
}

#[test]
fn an_encoder_that_is_not_connected_stops_the_job() {
    let Some(mut bench) = start(&machine(Drive::StepDir)) else { return };
    bench.lockstep().motors = None;
    bench.wait(80);
    assert_eq!(bench.read(register::FAULT), u32::from(fault::FOLLOWING + 1));
}

/// A pulse on both channels at once is a fault if it passes the filter, which is set to 3 strobes.
#[test]
fn the_filter_drops_a_glitch_and_nothing_longer() {
    let mut hardware = machine(Drive::StepDir);
    hardware.wiring.blocks.glitch_time = 1.2e-6;
    let Some(mut bench) = Bench::with_blocks() else { return };
    bench.start(&hardware.registers());
    bench.push(&[limits(60.0, 3000.0, 0.0), Pen::default().line(10)]);
    for (length, code) in [(1, fault::NONE), (3, fault::NONE), (4, fault::ENCODER + 1)] {
        let mut strobes = 0;
        bench.lockstep().run_sensing(6 * CLOCKS_PER_TICK, |_| {
            strobes += 1;
            DriveInputs { over: 0, encoders: if strobes % 1000 < length { 0b1100 } else { 0 } }
        });
        assert_eq!(bench.read(register::FAULT), u32::from(code), "{length} strobes");
    }
}

#[test]
fn a_servo_follows_its_steps() {
    let Some(mut bench) = start(&machine(Drive::Servo)) else { return };
    let mut worst = 0.0_f64;
    for _ in 0..200 {
        bench.wait(1);
        let wanted = -bench.lockstep().pulses[1] as f64 / 80.0;
        worst = worst.max((place(&mut bench) - wanted).abs());
    }
    println!("at most {worst:.3} mm off");
    assert!(worst < 0.15 && (place(&mut bench) - 4.0).abs() < 0.02, "{}", place(&mut bench));
    bench.assert_sound();
}

#[test]
fn a_servo_with_no_counts_is_braked_to_a_stop() {
    let mut hardware = machine(Drive::Servo);
    hardware.wiring.blocks.feedback[1].max_error = 10.0;
    let Some(mut bench) = start(&hardware) else { return };
    bench.lockstep().motors = None;
    bench.wait(20);
    assert!(!is_braked(&mut bench));
    bench.wait(30);
    assert_eq!(bench.read(register::FAULT), u32::from(fault::ENCODER + 1));
    bench.act(action::CLEAR);
    bench.wait(2);
    assert!(is_braked(&mut bench));
}
