//! A curve's length and curvature at fixed places, and the speeds that they allow.
//!
//! The fitter, the planner and the estimate all look at a curve through this, so they agree.
//! Speeds are kept as their squares, on which a steady acceleration is a straight line. The
//! loops run over plain arrays, so that they are vectorised.

use std::array::from_fn;

use crate::toolpath::Shape;

pub(crate) const PLACES: usize = 16;
pub(crate) const LAST: usize = PLACES - 1;
pub(crate) type Values = [f32; PLACES];

/// The parameters of the places: closer together near the ends, where corners put the curvature.
pub(crate) const AT: Values = [
    0.0, 0.02, 0.055, 0.105, 0.172, 0.254, 0.348, 0.449, 0.551, 0.652, 0.746, 0.828, 0.895, 0.945,
    0.98, 1.0,
];
/// The radius of a straight stretch, in mm.
pub(crate) const STRAIGHT: f32 = 1e9;
/// The cosine of 25 degrees. A greater turn between two places can hide a hairpin.
const SWERVE: f32 = 0.906;

pub(crate) struct Survey {
    /// The path from the place before, in mm.
    pub step: Values,
    /// The straight line to the end, in mm. The device brakes by it.
    pub to_end: Values,
    /// Of curvature, in mm.
    pub radius: Values,
    /// The first place that the curve has swerved to since the one before.
    pub swerve: Option<usize>,
}

impl Survey {
    pub fn of(shape: &Shape, resolution: f32) -> Self {
        let [v, a, j] = [shape.v, shape.a, shape.j].map(|term| term.as_vec3().to_array());
        // The device sees curvature at the middles of its sub-steps, and none nearer to an end.
        let inset = 0.5 / (1 << shape.depth()) as f32;
        let seen: Values = from_fn(|i| least(most(AT[i], inset), 1.0 - inset));
        let each = |value: &dyn Fn(usize) -> Values| [value(0), value(1), value(2)];
        let [x, y, z] = each(&|k| from_fn(|i| ((j[k] * AT[i] + a[k]) * AT[i] + v[k]) * AT[i]));
        let [dx, dy, dz] =
            each(&|k| from_fn(|i| (3.0 * j[k] * seen[i] + 2.0 * a[k]) * seen[i] + v[k]));
        let [bx, by, bz] = each(&|k| from_fn(|i| 6.0 * j[k] * seen[i] + 2.0 * a[k]));
        let norm = |x: f32, y: f32, z: f32| (x * x + y * y + z * z).sqrt();

        let speed: Values = from_fn(|i| norm(dx[i], dy[i], dz[i]));
        let radius = from_fn(|i| {
            let cross = norm(
                dy[i] * bz[i] - dz[i] * by[i],
                dz[i] * bx[i] - dx[i] * bz[i],
                dx[i] * by[i] - dy[i] * bx[i],
            );
            least(speed[i] * speed[i] * speed[i] * resolution / (cross + 1e-12), STRAIGHT)
        });
        let to_end = from_fn(|i| norm(x[LAST] - x[i], y[LAST] - y[i], z[LAST] - z[i]) * resolution);
        let (px, py, pz) = (before(&x), before(&y), before(&z));
        let step = from_fn(|i| norm(x[i] - px[i], y[i] - py[i], z[i] - pz[i]) * resolution);
        let (px, py, pz, last_speed) = (before(&dx), before(&dy), before(&dz), before(&speed));
        let margin: Values = from_fn(|i| {
            dx[i] * px[i] + dy[i] * py[i] + dz[i] * pz[i] - SWERVE * speed[i] * last_speed[i]
        });
        Self { step, to_end, radius, swerve: margin.iter().position(|&margin| margin <= 0.0) }
    }

    pub fn length(&self) -> f32 {
        self.step.iter().sum()
    }

    /// The device's curvature limit at each place, squared, and no more than `ceiling`.
    pub fn turning_limits(&self, turn: f32, ceiling: f32) -> Values {
        let floor = slowest_turn(turn);
        from_fn(|i| least(most(turn * self.radius[i], floor), ceiling))
    }

    /// Lowers `squares` to what can be reached from `entry`, going forward.
    pub fn accelerate(&self, squares: &mut Values, entry: f32, accel: f32) {
        let mut reached = entry;
        for (square, step) in squares.iter_mut().zip(self.step) {
            reached = least(reached + 2.0 * accel * step, *square);
            *square = reached;
        }
    }

    /// Lowers `squares` to what can brake for all later places, and for `exit`.
    pub fn brake(&self, squares: &mut Values, exit: f32, accel: f32) {
        let mut allowed = exit;
        for (square, step) in squares.iter_mut().zip(self.step).rev() {
            *square = least(allowed, *square);
            allowed = *square + 2.0 * accel * step;
        }
    }

    /// The time from each place's predecessor to it, at these `squares` under these `limits`.
    pub fn times(&self, squares: &Values, limits: &Values, accel: f32) -> Values {
        let (last_squares, last_limits) = (before(squares), before(limits));
        from_fn(|i| {
            crossing(
                [last_squares[i], squares[i]],
                [last_limits[i], limits[i]],
                accel,
                self.step[i],
            )
        })
    }
}

/// The square of the speed under which the device takes any turn: half a tick's acceleration.
pub(crate) fn slowest_turn(turn: f32) -> f32 {
    (turn * cbml_runtime::units::TICK as f32 / 2.0).powi(2)
}

/// The time over a stretch with these squared speeds and limits at its ends. Between two ends that
/// are both at their limits the speed follows the limit; otherwise it rises as far as it may.
#[inline]
pub(crate) fn crossing(squares: [f32; 2], limits: [f32; 2], accel: f32, length: f32) -> f32 {
    let (sum, speeds) = (squares[0] + squares[1], squares[0].sqrt() + squares[1].sqrt());
    let top = most(least(limits[0], limits[1]), most(squares[0], squares[1]));
    let peak = least(top, sum / 2.0 + accel * length) + 1e-12;
    let (peak_speed, per_accel) = (peak.sqrt(), 1.0 / accel);
    let cruise = length - (peak - sum / 2.0) * per_accel;
    let following = (squares[0] >= limits[0]) & (squares[1] >= limits[1]);
    let ramps = if following { 0.0 } else { (2.0 * peak_speed - speeds) * per_accel };
    let (way, speed) = if following { (length, speeds / 2.0) } else { (cruise, peak_speed) };
    ramps + way / speed
}

/// The time lost on one side of a joint whose squared speed is lowered from `from` to `to`.
#[inline]
pub(crate) fn slowing(from: f32, to: f32, accel: f32) -> f32 {
    if to >= from { 0.0 } else { (from.sqrt() - to.sqrt()).powi(2) / (2.0 * accel * from.sqrt()) }
}

/// Each place's predecessor; the first stands for its own.
#[inline]
fn before(values: &Values) -> Values {
    let mut shifted = [values[0]; PLACES];
    shifted[1..].copy_from_slice(&values[..LAST]);
    shifted
}

/// `f32::min` spends several instructions on NaN, which never comes up here.
#[inline]
pub(crate) fn least(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline]
pub(crate) fn most(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
