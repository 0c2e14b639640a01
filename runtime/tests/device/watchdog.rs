//! How long the heaters stay on with no host. The 600 s run in full.

#[expect(dead_code, reason = "only its records and settings are needed here")]
#[path = "../motion/bench.rs"]
mod bench;

use cbml_runtime::command::{Command, Heater, Setpoint, Wait};
use cbml_runtime::device::{Device, Inputs};
use cbml_runtime::motion::{FIFO_RECORDS, SAMPLES_PER_TICK};
use cbml_runtime::protocol::{BlockFlags, StateFlags, action, fault, kind, register};
use cbml_runtime::record::Record;

use crate::frame;

const READING: u16 = 30_000;
const LONG_DWELL: Command = Command::Dwell(700_000);

fn heat(heater: Heater, target: u16, wait: Wait) -> Record {
    let setpoint = Setpoint { target, degree: 200, ..Setpoint::default() };
    Command::Heat { heater, setpoint, wait }.into()
}

fn send(device: &mut Device, records: &[Record]) {
    for record in records {
        let number = device.read(register::NEXT) as u16;
        frame(kind::RECORD, number, &record.pack()).into_iter().for_each(|b| device.receive(b));
    }
}

fn poll(device: &mut Device) {
    frame(kind::READ, 0, &[register::STATE, 1]).into_iter().for_each(|b| device.receive(b));
}

/// Starts a job that turns both heaters on, and goes on with these records.
fn start(device: &mut Device, records: &[Record]) {
    device.write(register::ACTION, action::START);
    send(device, &[Heater::Hotend, Heater::Bed].map(|heater| heat(heater, READING, Wait::No)));
    send(device, records);
}

/// A controller with this job, whose thermal checks never trip.
fn running(blocks: BlockFlags, records: &[Record]) -> Device {
    let mut device = Device::with(blocks);
    device.registers.set_motion(&bench::settings(2));
    device.registers.set(register::BLOCKS, &[blocks.bits()]);
    for limit in [register::OPEN, register::TOO_HOT, register::CLIMB, register::PATIENCE] {
        device.registers.set(limit, &[65_535; 2]);
    }
    start(&mut device, records);
    device
}

/// Runs a tick, in which `elapsed` milliseconds pass for the host. Returns the heater-power pin.
fn tick(device: &mut Device, elapsed: u16) -> bool {
    let inputs = Inputs { counts: [READING; 2], elapsed, ..Inputs::default() };
    (0..SAMPLES_PER_TICK).fold(false, |_, _| device.sample(&inputs).heater_power)
}

/// The ticks until the heaters lose their power, at `speed` times real time, and the fault then.
fn run_alone(device: &mut Device, speed: u32) -> (u32, u8) {
    let is_off = |&n: &u32| !tick(device, (n - 1).is_multiple_of(speed).into()) && n > 10;
    let ticks = (1..1_000_000).find(is_off).expect("the heaters go off");
    (ticks, device.read(register::FAULT) as u8)
}

fn has(device: &Device, flag: StateFlags) -> bool {
    device.read(register::STATE) & flag.bits() != 0
}

/// A long dwell, and more records than the FIFO holds.
fn upload() -> Vec<Record> {
    [vec![LONG_DWELL.into()], vec![Command::Fan(0).into(); FIFO_RECORDS as usize + 50]].concat()
}

#[test]
fn without_the_end_of_the_job_the_heaters_go_off_600_s_after_the_last_frame() {
    for (blocks, records, speed) in [
        (BlockFlags::empty(), vec![LONG_DWELL.into()], 1),
        (BlockFlags::empty(), vec![LONG_DWELL.into()], 100),
        (BlockFlags::empty(), vec![heat(Heater::Bed, 2 * READING, Wait::Heating)], 1),
        (BlockFlags::SPOOL, upload(), 1),
    ] {
        assert_eq!(run_alone(&mut running(blocks, &records), speed), (600_000, fault::HOST_LOST));
    }
}

#[test]
fn a_slow_move_brakes_where_it_is_then() {
    let curves: Vec<_> = (0..12).map(|n| bench::open_line(30_000 * n, 30_000)).collect();
    let job = bench::job(bench::limits(1.0), &curves);
    let mut device = running(BlockFlags::empty(), &job[..job.len() - 1]);
    assert_eq!(run_alone(&mut device, 1), (600_000, fault::HOST_LOST));
    assert!((0..100).all(|_| !tick(&mut device, 1)));
    assert!(has(&device, StateFlags::STILL));
    bench::assert_near(bench::UNITS.fine_mm(device.read(register::POSITION).into()), 600.0, 0.001);
}

#[test]
fn a_job_whose_end_is_in_the_fifo_or_the_spool_finishes_with_no_host() {
    for (blocks, records) in
        [(BlockFlags::empty(), vec![LONG_DWELL.into()]), (BlockFlags::SPOOL, upload())]
    {
        let mut device = running(blocks, &[records, vec![Command::End.into()]].concat());
        let (ticks, fault) = run_alone(&mut device, 1);
        assert!(ticks > 700_000 && fault == fault::NONE && has(&device, StateFlags::ENDED));
    }
}

#[test]
fn an_end_that_was_dropped_or_refused_does_not_count() {
    let end = Record::from(Command::End);
    let mut flushed = running(BlockFlags::empty(), &[LONG_DWELL.into(), end]);
    assert!((0..10).fold(false, |_, _| tick(&mut flushed, 1)));
    flushed.write(register::ACTION, action::FLUSH);
    send(&mut flushed, &[LONG_DWELL.into()]);

    let mut refused = running(BlockFlags::empty(), &upload()[..FIFO_RECORDS as usize - 2]);
    send(&mut refused, &[end]);
    assert_eq!(refused.read(register::FAULT), u32::from(fault::FULL));
    refused.write(register::ACTION, action::CLEAR);
    refused.write(register::ACTION, action::RESUME);

    for mut device in [flushed, refused] {
        assert_eq!(run_alone(&mut device, 1), (600_000, fault::HOST_LOST));
    }
}

/// At 1000 times real time, the second host leaves 650 s of the controller's between two frames.
#[test]
fn a_host_that_polls_is_never_cut_off() {
    for (speed, period) in [(1, 2000), (1000, 650_000)] {
        let mut device = running(BlockFlags::empty(), &[LONG_DWELL.into()]);
        for n in 1..690_000_u32 {
            if n.is_multiple_of(period) {
                poll(&mut device);
            }
            assert!(tick(&mut device, n.is_multiple_of(speed).into()) || n < 10);
        }
        assert!(!has(&device, StateFlags::HOLDS));
    }
}

/// A simulated host that sends no frames lets no time pass while it is there.
#[test]
fn the_600_s_begin_when_the_silence_does() {
    let mut device = running(BlockFlags::empty(), &[LONG_DWELL.into()]);
    assert!((0..50_000).fold(false, |_, _| tick(&mut device, 0)));
    assert_eq!(run_alone(&mut device, 1), (600_000, fault::HOST_LOST));
}

#[test]
fn silence_before_a_pause_takes_nothing_from_its_600_s() {
    let job = [Command::Dwell(5000), Command::Pause(0)].map(Record::from);
    let mut device = running(BlockFlags::empty(), &job);
    while !has(&device, StateFlags::PAUSED) {
        tick(&mut device, 1);
    }
    let cooled = (1..700_000).find(|n| {
        if n % 1000 == 1 {
            poll(&mut device);
        }
        tick(&mut device, 1);
        has(&device, StateFlags::COOLED)
    });
    assert_eq!((cooled, device.read(register::FAULT)), (Some(600_000), 0));
}
