//! A job that waits in the SDRAM.

use cbml_host::{Error, Notice, Request};
use cbml_runtime::motion::FIFO_RECORDS;
use cbml_runtime::protocol::{StateFlags, fault, register};

use crate::bench::*;

const SDRAM: &str = "[buffer]\nmemory = \"sdram\"";

/// Over twice the FIFO.
fn long_part(profile: &str) -> Part {
    let part = Part::new(profile, &laps(300, 3.0));
    assert!(part.plan.job().records().len() > 2 * FIFO_RECORDS as usize);
    part
}

/// The cable is pulled after 15 s.
fn unplugged(part: &Part) -> (Cable, Script) {
    let (mut cable, mut script) = (Cable::new(part, 0), Script::default());
    cable.crash_at = 15_000;
    assert!(matches!(part.print(&mut cable, &mut script), Err(Error::Lost(_))));
    (cable, script)
}

#[test]
fn an_uploaded_job_prints_with_the_cable_pulled_and_one_in_the_fifo_does_not() {
    for (profile, code) in [(SDRAM, fault::NONE), ("", fault::HOST_LOST)] {
        let (part, is_spooled) = (long_part(profile), code == fault::NONE);
        let (mut cable, script) = unplugged(&part);
        assert_eq!(script.time_of(Notice::Uploaded).is_some(), is_spooled);
        cable.idle(part.end().tick);
        let read = |address| cable.rig.controller.read(address);
        assert_eq!(
            (read(register::FAULT), read(register::STATE) & StateFlags::ENDED == StateFlags::ENDED),
            (code.into(), is_spooled)
        );
        assert_eq!(cable.rig.printer.pulses() == part.end().steps, is_spooled);
        assert_eq!(cable.rig.printer.power(), [0.0; 2]);
    }
}

#[test]
fn a_host_that_comes_back_takes_the_job_over() {
    let part = long_part(SDRAM);
    let (mut cable, mut script) = unplugged(&part);
    cable.idle(10_000);
    assert_ne!(cable.rig.controller.read(register::SPOOLED), 0);
    part.resume(&mut cable, &mut script, |_| None).unwrap();
    assert_eq!(cable.rig.printer.pulses(), part.end().steps);
}

#[test]
fn pauses_and_a_bad_cable_leave_the_steps_as_they_were() {
    let part = long_part(SDRAM);
    let mut cable = Cable::new(&part, 1);
    (cable.errors, cable.unruly) = (Some(5000), true);
    let mut script = Script::patient(0.5, &[(6.0, Request::Pause), (30.0, Request::Pause)]);
    part.print(&mut cable, &mut script).unwrap();
    assert_eq!(script.count(Notice::Paused), 2);
    assert_eq!(cable.rig.printer.pulses(), part.end().steps);
}

#[test]
fn a_damaged_record_stops_the_job_before_it_is_queued() {
    let part = long_part(SDRAM);
    let mut print = part.warm_sim(&[]);
    print.advance();
    print.rig().controller.damage_spool(3000);
    while print.advance() {}
    assert_eq!(print.fault().map(|found| found.code), Some(fault::MEMORY));
    assert_eq!(print.rig().controller.read(register::WRITTEN), 3000);
}
