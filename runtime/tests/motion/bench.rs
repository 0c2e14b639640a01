//! Hand-made records, and ways to watch the pipeline run them.

use cbml_runtime::command::{Command, MotionLimits};
use cbml_runtime::motion::{BeltCoupling, Pipeline, SAMPLES_PER_TICK, Settings};
use cbml_runtime::record::{Curve, MIN_LIMIT, Record, Terms};
use cbml_runtime::units::{self, TICK, Units};
use cbml_simulator::{Row, Simulation};

pub const UNITS: Units = Units { resolution: 0.002 };
pub const ACCEL: f64 = 2000.0;
pub const PERIOD: f64 = 0.025;
/// Filament for each mm of path at flow 1.
pub const FULL_FLOW: f64 = 0.05;

pub fn settings(order: u8) -> Settings {
    Settings {
        order,
        coupling: BeltCoupling::None,
        endless_y: false,
        limit_scale: UNITS.limit_scale(),
        max_speed: UNITS.speed(300.0).value(),
        windows: [units::samples(PERIOD); 4],
        step_scale: [80.0, 80.0, 400.0, 400.0].map(|steps| UNITS.step_scale(steps)),
        home: [0; 3],
    }
}

pub fn limits(speed: f64) -> MotionLimits {
    MotionLimits {
        travel: UNITS.speed(speed),
        print: UNITS.speed(speed),
        accel: UNITS.accel(ACCEL),
        turn: UNITS.accel(ACCEL),
        melt: UNITS.speed(1000.0),
        full_flow: units::full_flow(FULL_FLOW),
    }
}

/// A line along X at flow 1, from rest to rest. Positions are in units.
pub fn line(from: i32, length: i16) -> Curve {
    let still = Terms::default();
    Curve {
        axes: [Terms { p: from as i16, v: length, ..still }, still, still],
        flow: Terms { p: 4096, ..still },
        start_limit: MIN_LIMIT,
        end_limit: MIN_LIMIT,
    }
}

/// A line whose limits do not bind.
pub fn open_line(from: i32, length: i16) -> Curve {
    Curve { start_limit: 60_000, end_limit: 60_000, ..line(from, length) }
}

pub fn job(limits: MotionLimits, curves: &[Curve]) -> Vec<Record> {
    let curves = curves.iter().map(|&curve| curve.into());
    [Command::Limits(limits).into()]
        .into_iter()
        .chain(curves)
        .chain([Command::End.into()])
        .collect()
}

pub fn rows(settings: Settings, records: &[Record]) -> Vec<Row> {
    let mut simulation = Simulation::new(settings, UNITS, records);
    let rows: Vec<Row> = simulation.by_ref().take(100_000).collect();
    assert_eq!((simulation.fault(), simulation.next()), (None, None));
    rows
}

pub fn column(rows: &[Row], axis: usize) -> Vec<f64> {
    rows.iter().map(|row| row.position[axis]).collect()
}

/// Runs a pipeline on, and returns X in mm after each tick.
pub fn ticks(motion: &mut Pipeline, count: usize) -> Vec<f64> {
    let mut tick = || {
        for _ in 0..SAMPLES_PER_TICK {
            motion.sample(|_| {});
        }
        UNITS.fine_mm(motion.position()[0])
    };
    (0..count).map(|_| tick()).collect()
}

/// The largest derivative of this order, by differences over `span` ticks.
pub fn peak(values: &[f64], order: usize, span: usize) -> f64 {
    let mut values = values.to_vec();
    for _ in 0..order {
        let slope = |window: &[f64]| (window[span] - window[0]) / (span as f64 * TICK);
        values = values.windows(span + 1).map(slope).collect();
    }
    values.into_iter().map(f64::abs).fold(0.0, f64::max)
}

#[track_caller]
pub fn assert_near(got: f64, wanted: f64, fraction: f64) {
    assert!((got / wanted - 1.0).abs() <= fraction, "{got} is not within {fraction} of {wanted}");
}
