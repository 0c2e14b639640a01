//! A sensor of the bead's width, which sees the nozzle's path and the plastic that leaves it.

use std::collections::VecDeque;
use std::f64::consts::FRAC_PI_4;

/// A reading is the mean over this much bead, in mm.
const STRETCH: f64 = 20.0;
/// It comes this many ticks after the stretch was laid.
const DELAY: u64 = 300;
/// A way this long with no plastic is no bead, in mm.
const GAP: f64 = 1.0;
/// A bead that is this much higher than the last begins a layer, in mm.
const LAYER_STEP: f64 = 0.04;
/// A slope under this is no change of layer: a delta's nozzle is never exactly level.
const FLAT: f64 = 0.05;

/// It takes each layer to be flat and to lie on the one before. On a spiral both of its widths are
/// wrong, but alike.
#[derive(Clone, Default)]
pub struct Gauge {
    last: Option<([f64; 3], f64)>,
    /// The stretch so far: its length, the volumes at its start, and the way since the last plastic.
    length: f64,
    start: [f64; 2],
    dry: f64,
    /// The top of this layer, and of the one under it.
    top: f64,
    floor: f64,
    tick: u64,
    coming: VecDeque<(u64, [f64; 2])>,
}

impl Gauge {
    /// Takes a tick's position of the nozzle, and the mm^3 of plastic so far: that which has left it,
    /// and that which the job asked for. Returns the width of each in mm, if they are due.
    pub fn watch(&mut self, nozzle: [f64; 3], volumes: [f64; 2]) -> Option<[f64; 2]> {
        let now = (nozzle, volumes[0]);
        let ([x, y, z], before) = self.last.replace(now).unwrap_or(now);
        let way = (nozzle[0] - x).hypot(nozzle[1] - y);
        self.dry = if volumes[0] > before { 0.0 } else { self.dry + way };
        self.length += way;
        if self.dry > GAP || way == 0.0 || (nozzle[2] - z).abs() > FLAT * way {
            (self.length, self.start) = (0.0, volumes);
        } else if self.length >= STRETCH {
            if z > self.top + LAYER_STEP {
                (self.floor, self.top) = (self.top, z);
            }
            // A bead has round sides, as the `bead` statement has it.
            let height = self.top - self.floor;
            let width = |volume: f64| volume / self.length / height + (1.0 - FRAC_PI_4) * height;
            let widths = [0, 1].map(|which| width(volumes[which] - self.start[which]));
            self.coming.extend((height > 0.0).then_some((self.tick + DELAY, widths)));
            (self.length, self.start) = (0.0, volumes);
        }
        self.tick += 1;
        self.coming.front().filter(|(due, _)| *due <= self.tick)?;
        self.coming.pop_front().map(|(_, widths)| widths)
    }
}
