//! The spool, on a memory that holds it to the data sheet's timing and refresh.

use cbml_runtime::command::Command;
use cbml_runtime::device::SPOOL_RECORDS;
use cbml_runtime::motion::FIFO_RECORDS;
use cbml_runtime::protocol::{StateFlags, action, fault, kind, register};
use cbml_runtime::record::Record;
use cbml_simulator::Controller;

use crate::bench::{Bench, hardware};
use crate::jobs::{Pen, limits};

const SPOOLED: u32 = 300;

/// A job that is `SPOOLED` longer than the FIFO, and the steps of X.
fn job() -> (Vec<Record>, i64) {
    let (mut pen, mut records) = (Pen::default(), vec![limits(300.0, 20_000.0, 0.05)]);
    records.extend((2..(FIFO_RECORDS + SPOOLED) as i16).map(|n| pen.line(5 + n % 11)));
    records.push(Command::End.into());
    (records, (f64::from(pen.at[0]) * 0.002 * 80.0).round() as i64)
}

fn hold(spool: bool) -> Option<Bench> {
    let (mut bench, mut hardware) = (Bench::with_blocks()?, hardware());
    (hardware.wiring.blocks.spool, hardware.motion.order) = (spool, 2);
    bench.start(&hardware.registers());
    bench.send(kind::HOLD, &[]);
    Some(bench)
}

#[test]
fn a_job_longer_than_the_fifo_is_uploaded_and_runs_with_no_host() {
    let Some(mut bench) = hold(true) else { return };
    let (records, steps) = job();
    bench.push(&records);
    assert_eq!(
        [register::WRITTEN, register::SPOOLED].map(|at| bench.read(at)),
        [FIFO_RECORDS, SPOOLED]
    );
    assert_eq!(bench.read(register::SPOOL_CAPACITY), SPOOL_RECORDS);
    bench.act(action::RESUME);
    bench.finish(600);
    assert_eq!(bench.lockstep().pulses[0], steps);
    let memory = &bench.board().sdram;
    assert_eq!((&memory.violation, memory.words.len()), (&None, 20 * SPOOLED as usize));
    assert!(memory.refreshes() > 3 * 8192);
}

#[test]
fn without_the_spool_it_does_not_fit() {
    let Some(mut bench) = hold(false) else { return };
    bench.push(&job().0[..=FIFO_RECORDS as usize]);
    assert_eq!(bench.read(register::FAULT), u32::from(fault::FULL));
}

#[test]
fn a_record_that_the_memory_damaged_is_never_run() {
    let Some(mut bench) = hold(true) else { return };
    let number = FIFO_RECORDS + 10;
    bench.push(&job().0[..number as usize + 5]);
    bench.wait(2);
    *bench.board().sdram.words.get_mut(&(32 * number)).unwrap() ^= 1;
    bench.lockstep().model.as_mut().unwrap().damage_spool(number);
    bench.act(action::RESUME);
    bench.wait_until(100, |lockstep| lockstep.read(register::FAULT) != 0);
    assert_eq!(
        [register::FAULT, register::WRITTEN].map(|at| bench.read(at)),
        [fault::MEMORY.into(), number]
    );
}

/// The counts of records are set near the memory's end, which the model cannot follow.
#[test]
fn the_slots_wrap_around_the_end_of_the_memory() {
    let Some(mut bench) = hold(true) else { return };
    let (records, steps) = job();
    bench.wait(2);
    bench.lockstep().model = None;
    for count in ["written", "sampler_next"] {
        bench.board().set_variable(count, (SPOOL_RECORDS - FIFO_RECORDS - SPOOLED / 2).into());
    }
    bench.push(&records);
    bench.act(action::RESUME);
    bench.wait_until(600, |lockstep| lockstep.board.has_state(StateFlags::ENDED));
    bench.wait(2);
    bench.assert_sound();
    assert_eq!(bench.lockstep().pulses[0], steps);
    let memory = &bench.board().sdram;
    assert!(memory.words.contains_key(&0) && memory.words.contains_key(&((1 << 24) - 32)));
    assert_eq!(memory.violation, None);
}
