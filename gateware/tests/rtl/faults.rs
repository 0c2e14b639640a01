//! Each fault, injected at the pins while the heaters are on.

use cbml_gateware::board::{CLOCKS_PER_SAMPLE, CLOCKS_PER_TICK};
use cbml_runtime::command::{Command, Heater, Setpoint, Wait};
use cbml_runtime::device::Registers;
use cbml_runtime::layout::opcode;
use cbml_runtime::motion::FIFO_RECORDS;
use cbml_runtime::protocol::{StateFlags, SwitchFlags, action, fault, kind, register, time};
use cbml_runtime::record::Record;
use cbml_simulator::Controller;

use crate::bench::{Bench, hardware};
use crate::jobs::{Pen, limits};

/// The reading of a sensor at half the supply, as the bench's are.
const MIDDLE: u16 = 32_767;

/// Fast modulators, and two heat periods of patience.
fn registers() -> Registers {
    let mut registers = hardware().registers();
    registers.set(register::MODULATOR_PRESCALE, &[0; 3]);
    registers.set(register::PATIENCE, &[2; 2]);
    registers
}

fn heat(heater: Heater, target: u16) -> Record {
    let setpoint = Setpoint { target, degree: 200, proportional: 40, integral: 500, derivative: 9 };
    Command::Heat { heater, setpoint, wait: Wait::No }.into()
}

/// The power pin and the two gates: whether each is ever on in a sample.
fn heater_pins(bench: &mut Bench) -> [bool; 3] {
    let mut on = [false; 3];
    for _ in 0..CLOCKS_PER_SAMPLE / 10 {
        bench.lockstep().run(10);
        let pins = bench.board().pins();
        on = [on[0] | pins.heater_power(), on[1] | pins.gates()[0], on[2] | pins.gates()[1]];
    }
    on
}

/// Starts a new job that turns the heater-power pin on.
fn restart(bench: &mut Bench, registers: &Registers, targets: [u16; 2]) {
    bench.act(action::HALT);
    bench.act(action::CLEAR);
    bench.start(registers);
    bench.push(&[heat(Heater::Hotend, targets[0]), heat(Heater::Bed, targets[1])]);
    bench.wait_until(10, |lockstep| lockstep.board.pins().heater_power());
}

/// Waits for a fault, takes its cause away, and checks that nothing but a clear brings heat back.
#[track_caller]
fn expect(bench: &mut Bench, code: u8, most_ticks: u32) {
    bench.wait_until(most_ticks, |lockstep| lockstep.read(register::FAULT) != 0);
    assert_eq!(heater_pins(bench), [false; 3]);
    (bench.board().switches, bench.board().sensors) = (0, [0.5; 3]);
    bench.act(action::RESUME);
    bench.push(&[heat(Heater::Hotend, 60_000)]);
    assert_eq!(bench.read(register::FAULT), u32::from(code));
    bench.wait(3);
    assert_eq!(heater_pins(bench), [false; 3]);
}

#[test]
fn faults_of_the_link_and_of_records() {
    let Some(mut bench) = Bench::new() else { return };
    let (registers, limits) = (registers(), limits(100.0, 3000.0, 0.05));
    let frames: [(u8, &[u8], u8); 7] = [
        (kind::ABORT, &[], fault::ABORTED),
        (kind::STOP, &[], fault::STOPPED),
        (0x7F, &[], fault::PROTOCOL),
        (kind::HOLD, &[0; 37], fault::PROTOCOL),
        (kind::WRITE, &[register::ORDER, 0, 0, 0, 1], fault::PROTOCOL),
        (kind::WRITE, &[register::ACTION, 0, 0, 0, 99], fault::PROTOCOL),
        (kind::RECORD, &[0; 36], fault::BAD_COMMAND),
    ];
    for (kind, payload, code) in frames {
        restart(&mut bench, &registers, [40_000; 2]);
        bench.send(kind, payload);
        expect(&mut bench, code, 3);
    }
    let spoiled = |mut record: Record, entry: usize, value: u16| {
        record.0[entry] = value;
        vec![record]
    };
    let mut pen = Pen::default();
    let far = (0..44).map(|_| pen.curve([0, -1, 0], [32_000; 3]));
    let degrees = Command::Temperature { heater: Heater::Bed, target: 1, wait: Wait::No };
    let jobs = [
        (vec![limits, Pen { at: [0, 0, 1] }.line(10)], fault::MISMATCH),
        (vec![Pen::default().line(10)], fault::NO_PACE),
        ([limits].into_iter().chain(far).collect(), fault::OUT_OF_REACH),
        (vec![degrees.into()], fault::BAD_COMMAND),
        (spoiled(limits, 5, 0), fault::BAD_COMMAND),
        (spoiled(limits, 1, 0xFFFF), fault::BAD_COMMAND),
        (spoiled(limits, 6, 0x8000), fault::BAD_COMMAND),
        (spoiled(limits, 0, 2), fault::BAD_COMMAND),
        (spoiled(limits, 0, 12), fault::BAD_COMMAND),
        (spoiled(heat(Heater::Bed, 1), 1, 2), fault::BAD_COMMAND),
        (vec![Command::Dwell(1000).into(); FIFO_RECORDS as usize + 1], fault::FULL),
    ];
    for (records, code) in jobs {
        restart(&mut bench, &registers, [0, MIDDLE]);
        bench.push(&records);
        expect(&mut bench, code, 3);
    }
}

#[test]
fn faults_of_switches_and_of_homing() {
    let Some(mut bench) = Bench::new() else { return };
    let mut registers = registers();
    registers.set(register::PATIENCE, &[100; 2]);
    registers.set(register::HOME_TRAVEL, &[5; 3]);
    registers.set(register::HOME_BACK, &[5; 3]);
    registers.set(register::COLD, &[60_000]);
    for bit in 0..6 {
        restart(&mut bench, &registers, [40_000; 2]);
        bench.push(&[limits(100.0, 3000.0, 0.0), Pen::default().line(30_000)]);
        bench.board().switches = 1 << bit;
        expect(&mut bench, fault::SWITCH + bit, 5);
    }
    for axis in 0..3 {
        for (closed, code) in
            [(0, fault::NO_SWITCH), ((SwitchFlags::MIN.bits() as u8) << axis, fault::STUCK_SWITCH)]
        {
            bench.board().switches = closed;
            bench.wait(4);
            restart(&mut bench, &registers, [40_000; 2]);
            bench.push(&[Command::Home([0, 1, 2].map(|other| other == axis)).into()]);
            expect(&mut bench, code + axis, 30);
        }
    }
    restart(&mut bench, &registers, [40_000; 2]);
    bench.push(&[limits(100.0, 3000.0, 0.05), Pen::default().line(30_000)]);
    expect(&mut bench, fault::COLD, 60);
    assert_eq!(bench.lockstep().pulses[3], 0);
}

#[test]
fn the_button_and_the_runout_switch_hold_the_job_until_it_is_resumed() {
    let Some(mut bench) = Bench::new() else { return };
    let mut registers = registers();
    registers.set(register::PATIENCE, &[100; 2]);
    for (pin, flag) in
        [(SwitchFlags::BUTTON, StateFlags::BUTTON), (SwitchFlags::RUNOUT, StateFlags::RUNOUT)]
    {
        restart(&mut bench, &registers, [0, MIDDLE]);
        let start = bench.lockstep().pulses[0];
        bench.push(&[limits(100.0, 9000.0, 0.0), Pen::default().line(2500), Command::End.into()]);
        bench.wait(15);
        bench.board().switches = pin.bits() as u8;
        bench.wait_for(5, flag);
        assert_eq!(bench.board().pins().heater_power(), pin == SwitchFlags::RUNOUT);
        bench.board().switches = 0;
        bench.wait_for(100, StateFlags::STILL);
        assert!((1..399).contains(&(bench.lockstep().pulses[0] - start)));
        bench.act(action::RESUME);
        bench.finish(150);
        assert_eq!(bench.lockstep().pulses[0] - start, 400);
    }
}

/// The sensor's voltage is all that is done to it. A falling voltage is a rising temperature.
fn faults_of_a_heater(heater: usize) {
    let Some(mut bench) = Bench::new() else { return };
    let (mut registers, bed) = (registers(), heater as u8 * fault::BED);
    let mut strike =
        |registers: &Registers, target: u16, fraction: f64, code: u8, most_ticks: u32| {
            let targets = [0, 1].map(|other| if other == heater { target } else { 1 });
            restart(&mut bench, registers, targets);
            // The monitor must first see the target reached, or the power off and the heat soaked
            // in.
            match code {
                fault::FALLING => bench.wait(time::HEAT_PERIOD),
                fault::CLIMBING => bench.wait(2 * time::HEAT_PERIOD),
                _ => {}
            }
            if code == fault::NO_PROGRESS {
                bench.wait_until(time::HEAT_PERIOD + 5, |lockstep| {
                    lockstep.read(register::DUTY + heater as u8) > 0
                });
                assert_eq!(heater_pins(&mut bench), [true, heater == 0, heater == 1]);
            }
            bench.board().sensors[heater] = fraction;
            expect(&mut bench, code + bed, most_ticks);
            // The sensor's count of bad ticks fades as it grew.
            bench.wait(if code <= fault::SHORT { 50 } else { 0 });
        };
    // The readings rise from 0 after reset, and settle during the first three.
    registers.set(register::CLIMB, &[60_000; 2]);
    registers.set(register::PROGRESS, &[3000; 2]);
    registers.set(register::TOO_HOT, &[54_000; 2]);
    strike(&registers, 40_000, 1.0, fault::OPEN, 70);
    strike(&registers, 40_000, 0.0, fault::SHORT, 70);
    strike(&registers, 40_000, 0.5, fault::NO_PROGRESS, 520);
    strike(&registers, MIDDLE, 0.7, fault::FALLING, 400);
    registers.set(register::CLIMB + heater as u8, &[2000]);
    registers.set(register::PATIENCE, &[0; 2]);
    strike(&registers, 1, 0.2, fault::CLIMBING, 400);
    registers.set(register::CLIMB, &[60_000; 2]);
    strike(&registers, 1, 0.13, fault::TOO_HOT, 400);
}

#[test]
fn faults_of_the_hotend() {
    faults_of_a_heater(0);
}

#[test]
fn faults_of_the_bed() {
    faults_of_a_heater(1);
}

#[test]
fn the_watchdog_cuts_the_heaters_when_the_datapath_hangs() {
    let Some(mut bench) = Bench::new() else { return };
    restart(&mut bench, &registers(), [60_000; 2]);
    bench.wait(time::HEAT_PERIOD);
    assert_eq!(heater_pins(&mut bench), [true; 3]);
    bench.lockstep().model = None;
    bench.board().freeze(true);
    bench.lockstep().run(CLOCKS_PER_TICK + CLOCKS_PER_SAMPLE);
    assert_eq!(heater_pins(&mut bench), [false; 3]);
    bench.board().freeze(false);
    assert_eq!(heater_pins(&mut bench), [false; 3]);
    bench.wait(2);
    assert_eq!(bench.read(register::FAULT), u32::from(fault::STALLED));
    bench.act(action::CLEAR);
    bench.wait(2);
    bench.assert_sound();
}

#[test]
fn reset_leaves_heaters_and_motors_off() {
    let Some(mut bench) = Bench::new() else { return };
    restart(&mut bench, &registers(), [60_000; 2]);
    bench.push(&[
        Command::Fan(u16::MAX).into(),
        limits(100.0, 3000.0, 0.0),
        Pen::default().line(30_000),
    ]);
    bench.wait(time::HEAT_PERIOD);
    assert_eq!((heater_pins(&mut bench), bench.board().pins().enables()), ([true; 3], 0));
    let pins = bench.board().reset();
    assert_eq!((pins.heater_power(), pins.gates(), pins.enables()), (false, [false; 3], 15));
    bench.lockstep().model = Some(Box::default());
    let pulses = bench.lockstep().pulses;
    bench.wait(5);
    assert_eq!((heater_pins(&mut bench), bench.board().pins().enables()), ([false; 3], 15));
    assert_eq!(bench.lockstep().pulses, pulses);
}

/// The host's silence runs for all of its 3 s.
#[test]
fn a_silent_host_is_given_3_s_of_the_clock() {
    let Some(mut bench) = Bench::new() else { return };
    let mut registers = registers();
    registers.set(register::PATIENCE, &[100; 2]);
    restart(&mut bench, &registers, [MIDDLE; 2]);
    bench.read(register::STATE);
    let start = bench.board().clocks();
    bench.wait_until(3010, |lockstep| !lockstep.board.pins().heater_power());
    let seconds = (bench.board().clocks() - start) as f64 / 48e6;
    assert!((seconds - 3.0).abs() < 0.003, "{seconds}");
    expect(&mut bench, fault::HOST_LOST, 2);
}

/// The count is set to 50 ms short of 600 s, which would take an hour to simulate.
#[test]
fn a_pause_cools_the_hotend_after_600_s() {
    let Some(mut bench) = Bench::new() else { return };
    restart(&mut bench, &registers(), [MIDDLE; 2]);
    bench.push(&[Command::Pause(0).into()]);
    bench.wait_for(10, StateFlags::PAUSED);
    bench.lockstep().model = None;
    bench.board().set_variable("idle", 600_000 - 50);
    for (ticks, hotend) in [(48, u32::from(MIDDLE)), (4, 0)] {
        bench.wait(ticks);
        assert_eq!(bench.read_all(register::TARGET, 2), [hotend, u32::from(MIDDLE)]);
    }
}

/// Moves the host's silence on to 20 ms short of 600 s, in the Verilog and in the model. Returns
/// whether the heaters lose their power then.
fn is_cut_off_after_600_s(bench: &mut Bench) -> bool {
    bench.wait(3);
    let skipped = 600_000 - 20 - bench.board().variable("silence", 0) as u32;
    bench.board().set_variable("silence", 600_000 - 20);
    bench.lockstep().model.as_mut().unwrap().count_silence(skipped, skipped);
    bench.wait(18);
    assert!(bench.board().pins().heater_power());
    bench.wait(4);
    !bench.board().pins().heater_power()
}

#[test]
fn a_silent_host_is_given_600_s_unless_the_end_of_the_job_is_held() {
    let [dwell, end] = [Command::Dwell(3_600_000), Command::End].map(Record::from);
    // Its first entry is the opcode of an end.
    let curve = Pen::default().curve([1, 0, 0], [0, 0, opcode::END as i16]);
    for (mut bench, queued) in [(Bench::new(), 1), (Bench::with_blocks(), FIFO_RECORDS as usize)]
        .into_iter()
        .filter_map(|(bench, queued)| Some((bench?, queued)))
    {
        let mut hardware = hardware();
        hardware.wiring.blocks.spool = queued > 1;
        restart(&mut bench, &hardware.registers(), [MIDDLE; 2]);
        bench.push(&[vec![dwell; queued], vec![end]].concat());
        assert_eq!(bench.read(register::SPOOLED) > 0, queued > 1);
        assert!(!is_cut_off_after_600_s(&mut bench));
        bench.push(&[limits(50.0, 100.0, 0.0), curve]);
        assert!(is_cut_off_after_600_s(&mut bench));
        expect(&mut bench, fault::HOST_LOST, 2);
    }
}

/// A motor that could not stop in 1 s is cut off then.
#[test]
fn braking_after_a_fault_is_given_1_s() {
    let Some(mut bench) = Bench::new() else { return };
    let (mut pen, mut registers) = (Pen::default(), registers());
    registers.set(register::ORDER, &[2]);
    restart(&mut bench, &registers, [0, 1]);
    bench.push(&[limits(50.0, 100.0, 0.0), pen.line(200), limits(50.0, 1.0, 0.0)]);
    bench.push(&[pen.line(30_000), pen.line(30_000)]);
    bench.wait(100);
    bench.send(0x7F, &[]);
    let ticks = bench.wait_until(1010, |lockstep| !lockstep.has_state(StateFlags::RUNNING));
    assert!((999..=1003).contains(&ticks), "{ticks}");
}
