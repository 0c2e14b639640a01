//! Motion. The bench compares the Verilog with the model on every sample of each of these.

use cbml_compiler::machine::Machine;
use cbml_gateware::board::CLOCKS_PER_TICK;
use cbml_runtime::command::Command;
use cbml_runtime::device::Registers;
use cbml_runtime::hardware::{Drive, Hardware};
use cbml_runtime::motion::{BeltCoupling, FIFO_RECORDS, MAX_WINDOW, TICK_WORK};
use cbml_runtime::protocol::{StateFlags, action, kind, register};
use cbml_runtime::record::Record;
use cbml_simulator::Simulation;
use rand::{Rng, SeedableRng};

use crate::bench::{Bench, hardware};
use crate::jobs::{self, Pen, UNITS, limits};

fn at_order(order: u8) -> Hardware {
    let mut hardware = hardware();
    hardware.motion.order = order;
    hardware.motion.max_speed = UNITS.speed(1000.0).value();
    hardware
}

fn any_settings(
    random: &mut impl Rng,
    order: u8,
    coupling: BeltCoupling,
    origin: [i32; 3],
) -> Registers {
    let mut hardware = at_order(order);
    let longest = if random.random() { MAX_WINDOW } else { 100 };
    hardware.motion.windows = [(); 4].map(|()| random.random_range(0..=longest));
    hardware.motion.coupling = coupling;
    hardware.motion.step_scale =
        [(); 4].map(|()| UNITS.step_scale(random.random_range(20.0..900.0)));
    let mut registers = hardware.registers();
    let polarities = random.random::<u32>() & 0xFF_00FF;
    registers.set(register::OPTIONS, &[registers.get(register::OPTIONS, 0) ^ polarities]);
    registers.set(register::ORIGIN, &origin.map(i32::cast_unsigned));
    registers
}

/// Two jobs, of small curves and of large ones. Each has an override, a Z adjustment, a hold, and
/// then a flush or a resume. Every register is read now and then, and so compared as well.
fn random_jobs(order: u8) {
    let Some(mut bench) = Bench::new() else { return };
    let random = &mut rand_pcg::Pcg64::seed_from_u64(order.into());
    let couplings = [BeltCoupling::None, BeltCoupling::Xy, BeltCoupling::Xz];
    for (size, flushes) in [(300.0, true), (32_000.0, false)] {
        let mut pen = Pen { at: [(); 3].map(|()| random.random_range(-1_000_000..1_000_000)) };
        let coupling = couplings[(usize::from(order) + usize::from(flushes)) % 3];
        let registers = any_settings(random, order, coupling, pen.at);
        bench.start(&registers);
        bench.push(&jobs::random(random, &mut pen, 200, size));
        assert_eq!(
            u32::from(bench.board().pins().microsteps()),
            registers.get(register::OPTIONS, 0) >> 16 & 0xFF
        );
        for _ in 0..8 {
            bench.wait(random.random_range(5..25));
            bench.write(register::SPEED, random.random_range(150..600));
            bench.write(register::Z_ADJUST, random.random_range(-5..5_i32).cast_unsigned());
            bench.read_all(register::STATE, 20);
        }
        bench.send(kind::HOLD, &[]);
        bench.wait_for(1000, StateFlags::STILL);
        assert!(bench.read_all(0, 128)[usize::from(register::RECORD)] > 2);
        if flushes {
            let position = bench.read_all(register::POSITION, 3);
            pen.at = [0, 1, 2].map(|axis| (position[axis].cast_signed() + 128) >> 8);
            bench.act(action::FLUSH);
            bench.push(&jobs::random(random, &mut pen, 100, size));
        }
        bench.act(action::RESUME);
        let before = bench.lockstep().pulses;
        bench.wait(120);
        assert_ne!(bench.lockstep().pulses, before);
        bench.assert_sound();
        bench.act(action::HALT);
    }
}

#[test]
fn random_jobs_agree_at_order_1() {
    random_jobs(1);
}

#[test]
fn random_jobs_agree_at_order_2() {
    random_jobs(2);
}

#[test]
fn random_jobs_agree_at_order_3() {
    random_jobs(3);
}

#[test]
fn random_jobs_agree_at_order_4() {
    random_jobs(4);
}

/// The pulses must also be those of the pipeline alone, which shares no link with the bench.
fn sliced_layers(order: u8) {
    let Some(mut bench) = Bench::new() else { return };
    let mut machine = Machine::default();
    machine.motion.order = order;
    machine.extruder.pressure_advance = 0.03;
    // A fast machine, since a second takes ten to simulate.
    (machine.motion.max_accel, machine.motion.square_corner_velocity) = (50_000.0, 20.0);
    (machine.extruder.max_accel, machine.extruder.instantaneous_corner_velocity) = (50_000.0, 5.0);
    let mut records = jobs::compile("nut.gcode", include_str!("nut.gcode"), &machine);
    // Heating and homing have tests of their own, and take long.
    records.retain(|record| {
        !matches!(Command::read(record), Some(Command::Temperature { .. } | Command::Home(_)))
    });
    let mut hardware = machine.hardware();
    hardware.min_extrude_temp = 0.0;
    bench.start(&hardware.registers());
    // The first record holds the job back until all of it is there, as it is in the simulation.
    bench.send(kind::HOLD, &[]);
    bench.push(&records);
    bench.act(action::RESUME);
    bench.finish(2900);
    let last = Simulation::new(hardware.motion, hardware.units, &records).last().unwrap();
    assert_eq!(bench.lockstep().pulses, last.steps);
    println!("{} records in {} ms", records.len(), last.tick);
    assert!(records.len() > 30 && last.steps[3] != 0);
}

#[test]
fn sliced_layers_agree_at_order_1() {
    sliced_layers(1);
}

#[test]
fn sliced_layers_agree_at_order_2() {
    sliced_layers(2);
}

#[test]
fn sliced_layers_agree_at_order_3() {
    sliced_layers(3);
}

#[test]
fn sliced_layers_agree_at_order_4() {
    sliced_layers(4);
}

/// Sends records as the FIFO drains, with at most `ahead` of them queued.
fn stream(bench: &mut Bench, records: &[Record], mut sent: usize, ahead: usize) {
    while sent < records.len() {
        let credit =
            (bench.lockstep().read(register::RECORD) as usize + ahead).clamp(sent, records.len());
        bench.push(&records[sent..credit]);
        if credit == sent {
            bench.lockstep().run(CLOCKS_PER_TICK / 4);
        }
        sent = credit;
    }
}

#[test]
fn a_job_goes_through_a_full_fifo_its_wrap_and_an_empty_one() {
    let Some(mut bench) = Bench::new() else { return };
    let mut pen = Pen::default();
    let mut records = vec![limits(300.0, 20_000.0, 0.05)];
    records.extend((0..2600).map(|n| pen.line(5 + n % 11)));
    let full = FIFO_RECORDS as usize;
    bench.start(&at_order(2).registers());
    bench.send(kind::HOLD, &[]);
    bench.push(&records[..full]);
    assert_eq!(bench.read_all(register::WRITTEN, 2), [FIFO_RECORDS, 0]);
    bench.act(action::RESUME);
    stream(&mut bench, &records, full, full);

    bench.wait_for(400, StateFlags::STILL);
    assert_eq!(bench.read_all(register::WRITTEN, 2), [2601, 2601]);
    bench.push(&[pen.line(1000), Command::Dwell(3).into(), Command::End.into()]);
    bench.finish(100);
    assert_eq!(bench.lockstep().pulses[0], (f64::from(pen.at[0]) * 0.002 * 80.0).round() as i64);
}

/// The link must keep the rate too, since the FIFO is given under a tenth of a second.
#[test]
fn it_holds_400_000_steps_a_second_on_four_motors_and_2000_curves_a_second() {
    let Some(mut bench) = Bench::new() else { return };
    let (mut pen, mut hardware) = (Pen::default(), at_order(4));
    hardware.motion.step_scale = [UNITS.step_scale(2000.0); 4];
    hardware.motion.windows = [100; 4];
    // Each is 0.1 mm on each axis, in 16 sub-steps.
    let mut records = vec![limits(3_f64.sqrt() * 205.0, 50_000.0, 3_f64.sqrt().recip())];
    records.extend((0..900).map(|_| pen.curve([1, 1, 1], [68, -54, 36])));
    bench.start(&hardware.registers());
    stream(&mut bench, &records[..300], 0, 150);
    let note = |bench: &mut Bench| {
        let lockstep = bench.lockstep();
        (
            lockstep.samples as f64 / 32_000.0,
            lockstep.pulses,
            f64::from(lockstep.read(register::RECORD)),
        )
    };
    let start = note(&mut bench);
    stream(&mut bench, &records, 300, 150);
    let end = note(&mut bench);
    let steps =
        [0, 1, 2, 3].map(|motor| (end.1[motor] - start.1[motor]) as f64 / (end.0 - start.0));
    let curves = (end.2 - start.2) / (end.0 - start.0);
    println!("{steps:.0?} steps/s, {curves:.0} curves/s");
    assert!(steps.iter().all(|&steps| steps >= 400_000.0) && curves >= 2000.0);
    bench.push(&[Command::End.into()]);
    bench.finish(200);
    assert_eq!(bench.lockstep().pulses[..3], [900 * 200; 3]);
}

/// Both splines use all their work, at order 4, while the host floods the link.
fn greatest_load(mut bench: Bench, mut hardware: Hardware, steps_per_mm: f64) {
    let mut pen = Pen::default();
    hardware.motion.coupling = BeltCoupling::Xz;
    hardware.motion.step_scale = [UNITS.step_scale(steps_per_mm); 4];
    let mut records = vec![limits(1000.0, 1e6, 0.5)];
    for round in 0..8 {
        let mut dense = pen.curve([1, 1, 1], [40, 3, -5]).curve().unwrap();
        (dense.flow.v, dense.flow.a) = (30_000, -30_000);
        records.push(dense.into());
        records.extend((0..round * 20).map(|_| pen.curve([1, -1, 1], [3, 1, -1])));
        records.push(pen.curve([1, 1, 1], [600, 0, 0]));
    }
    let mut registers = hardware.registers();
    // Encoders that give no counts are then no fault, and are corrected in every tick.
    registers.set(register::MAX_FOLLOWING, &[u32::MAX; 3]);
    registers.set(register::SERVO_KP, &[0; 9]);
    bench.start(&registers);
    bench.send(kind::HOLD, &[]);
    bench.push(&records);
    if hardware.wiring.blocks.spool {
        bench.push(&(0..FIFO_RECORDS).map(|_| pen.line(30)).collect::<Vec<_>>());
    }
    bench.act(action::RESUME);
    let mut most_work = 0;
    while (bench.lockstep().read(register::RECORD) as usize) < records.len() {
        assert_eq!(bench.lockstep().read(register::FAULT), 0);
        bench.push(&[pen.curve([1, 1, 1], [3, 30, -30])]);
        bench.send(kind::READ, &[register::SHARE, 1]);
        bench.usb.receive();
        most_work =
            most_work.max(i64::from(TICK_WORK) - bench.board().variable("lookahead_work", 0));
    }
    println!("at least {} samples ahead", bench.board().least_ahead());
    assert!(most_work >= i64::from(TICK_WORK) && bench.board().least_ahead() >= 8);
    bench.wait(2);
    while !bench.usb.receive().is_empty() {}
    bench.assert_sound();
}

#[test]
fn the_datapath_keeps_ahead_of_the_pins_under_the_greatest_load() {
    let Some(bench) = Bench::new() else { return };
    greatest_load(bench, at_order(4), 5000.0);
}

#[test]
fn it_does_so_with_every_block_at_work() {
    let Some(mut bench) = Bench::with_blocks() else { return };
    let mut hardware = at_order(4);
    let blocks = &mut hardware.wiring.blocks;
    blocks.feedback.iter_mut().for_each(|feedback| feedback.counts_per_mm = 100.0);
    blocks.drives[..2].fill(Drive::Servo);
    (blocks.stage.sensor.thermistor, blocks.width.max_trim, blocks.spool) =
        (crate::bench::beta(), 0.2, true);
    bench.board().sensors[2] = 0.9;
    bench.wait(25);
    greatest_load(bench, hardware, 200.0);
}
