//! Bare H-bridges and the power stage, on the simulated printer's coils and masses.

use cbml_host::{Error, Notice};
use cbml_runtime::device::Device;
use cbml_runtime::protocol::{BlockFlags, StateFlags, fault, register};

use crate::bench::*;

const COILS: &str = "[x]\ndrive = \"coils\"\n";
const STAGE: &str = "[power_stage]\nthermistor = \"generic-3950\"\n";
const ZIGZAG: &str = "home\nspeed 120 mm/s\naccel 3000 mm/s^2\nmove (40, 0)\nmove (10, 0)\nmove (25, 0)\npause 0.2 s";
/// The motors are on for five minutes.
const HOLDING: &str = "move (1, 1)\npause 300 s";

/// Where X truly ends, in mm, and the greatest current of its coils on the way, in A.
fn zigzag(profile: &str) -> (f64, f64) {
    let part = Part::new(profile, ZIGZAG);
    let (mut print, mut peak) = (part.warm_sim(&[]), 0.0_f64);
    while print.advance() {
        let currents = print.rig().printer.motors.as_ref().unwrap().currents(0);
        peak = currents.into_iter().map(f64::abs).fold(peak, f64::max);
    }
    (true_position(print.rig())[0], peak)
}

#[test]
fn a_stepper_on_bridges_homes_and_follows_within_its_current() {
    let (x, peak) = zigzag(COILS);
    println!("ends at {x} mm, with at most {peak:.3} A");
    assert!((x - 25.0).abs() < 0.05 && (0.95..1.1).contains(&peak));
}

#[test]
fn with_too_little_current_it_falls_behind() {
    let (x, _) = zigzag(&format!("{COILS}[power_stage]\ncurrent = 0.05\nfull_scale_current = 0.5"));
    assert!((x - 25.0).abs() > 1.0, "{x}");
}

#[test]
fn a_stage_that_has_lost_its_fan_lowers_the_current_and_finishes() {
    let part = Part::new(STAGE, HOLDING);
    let mut print = part.warm_sim(&[]);
    while print.advance() {}
    assert_eq!((print.fault(), print.notices()), (None, &[][..]));

    let (mut print, mut hottest) = (part.warm_sim(&["power-stage-fan-dead@1"]), 0.0_f64);
    while print.advance() {
        hottest = hottest.max(print.rig().printer.stage_temperature());
    }
    let events: Vec<_> = print.notices().iter().map(|notice| notice.0).collect();
    assert_eq!((print.fault(), events), (None, vec![Notice::Derated]));
    // At 4 W for the full current and 0.04 W/K, this current gives this temperature.
    let current = f64::from(print.rig().outputs().current) / 128.0;
    println!("{hottest:.1} C, at {current:.2} of the current");
    assert!((25.0 + 100.0 * current * current - hottest).abs() < 2.0 && hottest < 95.0);
}

#[test]
fn a_stage_that_cannot_be_cooled_stops_the_job_and_the_motors() {
    let never_lowered = format!("{STAGE}min_current_fraction = 1");
    for (profile, kind) in
        [(&never_lowered[..], "power-stage-fan-dead@1"), (STAGE, "power-stage-overload@1")]
    {
        let part = Part::new(profile, HOLDING);
        let mut print = part.warm_sim(&[kind]);
        while print.advance() {}
        assert_eq!(print.fault().map(|found| found.code), Some(fault::OVERLOAD), "{kind}");
        let rig = print.rig();
        assert!((109.5..112.0).contains(&rig.printer.stage_temperature()), "{kind}");
        (0..10_000).for_each(|_| rig.tick(0));
        assert_eq!(rig.controller.read(register::STATE) & StateFlags::MOTORS, StateFlags::empty());
        assert!(rig.printer.stage_temperature() < 100.0);
    }
}

#[test]
fn the_host_refuses_a_controller_that_lacks_what_the_profile_uses() {
    let (none, no_step_pins) = (BlockFlags::empty(), BlockFlags::COILS | BlockFlags::NO_STEP_PINS);
    for (profile, built, lacked) in [
        (COILS, BlockFlags::COILS.nth(1), "`coils`"),
        (STAGE, none, "`overload`"),
        ("[bed]\nmodulation = \"spread\"", none, "`spread`"),
        ("[y]\nencoder_counts_per_mm = 100", BlockFlags::ENCODER, "`encoders`"),
        ("[x]\nencoder_counts_per_mm = 100\ndrive = \"servo\"", BlockFlags::ENCODER, "`servo`"),
        ("[flow_trim]\nmax_fraction = 0.1", none, "`flow-trim`"),
        ("[buffer]\nmemory = \"sdram\"", none, "`sdram`"),
        ("", no_step_pins, "STEP pins"),
    ] {
        let part = Part::new(profile, "move (1, 1)");
        let mut cable = Cable::new(&part, 0);
        cable.rig.controller = Device::with(built);
        let refusal = part.print(&mut cable, &mut Script::default());
        assert!(matches!(refusal, Err(Error::Lacks(name)) if name.contains(lacked)), "{refusal:?}");
        assert_eq!(cable.rig.printer.pulses(), [0; 4]);
    }
}

#[test]
fn a_block_that_the_last_job_used_is_turned_off() {
    let watched = Part::new(STAGE, "move (1, 1)");
    let mut cable = Cable::new(&watched, 0);
    watched.print(&mut cable, &mut Script::default()).unwrap();
    assert_eq!(cable.rig.controller.read(register::BLOCKS), BlockFlags::OVERLOAD.bits());
    Part::new("", "move (1, 1)").print(&mut cable, &mut Script::default()).unwrap();
    assert_eq!(cable.rig.controller.read(register::BLOCKS), 0);
}

#[test]
fn a_framed_gate_holds_the_bed_at_its_temperature() {
    for (modulation, wanted) in [("pwm", 180..=199), ("spread", 115..=140)] {
        let profile = format!("[bed]\nmodulation = \"{modulation}\"\nswitching_frequency = 10");
        let (rows, found) =
            Part::new(&profile, "temperature bed 50 C wait\npause 60 s").simulate(&[]);
        let last = &rows[rows.len() - 20_000..rows.len() - 100];
        assert!(found.is_none() && last.iter().all(|row| (row.temperatures[1] - 50.0).abs() < 1.0));
        // In 19.9 s. Spread frames are half as long again, on average.
        let rises =
            last.windows(2).filter(|pair| pair[0].power[1] == 0.0 && pair[1].power[1] > 0.0);
        assert!(wanted.contains(&rises.count()), "{modulation}");
    }
}
