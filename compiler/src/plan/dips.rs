//! Places inside a curve that the device could not brake for by itself.
//!
//! The device sees the curvature and the flow only where it is. Where the speed that they allow
//! falls faster than it can brake, one of its ramps has to pass under the bottom of that fall.

use crate::survey::{AT, LAST, Survey, Values, least, slowing};

/// A limit that falls this little faster than the machine brakes is within its rounding.
const SLACK: f32 = 0.99;
/// The square of the least limit of a record, in (mm/s)^2.
pub(crate) const CREEP: f32 = 1.0 / 64.0;

/// The bottom of a fall. All values but `at` are squared speeds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dip {
    /// The curve's parameter there.
    pub at: f32,
    /// What the place allows.
    pub floor: f32,
    /// The start limit whose ramp passes through the place. It may be negative.
    pub by_start: f32,
    /// The end limit whose ramp does.
    pub by_end: f32,
}

/// The dips of a curve, in order.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dips {
    found: [Dip; 2],
    count: u8,
}

/// Limits that keep the device under every dip, as squared speeds, and the time that they cost.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cure {
    pub start: f32,
    pub end: f32,
    pub seconds: f32,
}

impl Dips {
    /// `reached` are the squared speeds that the device would take, and `safe` those from which
    /// it can brake for every later place.
    #[inline]
    pub fn find(survey: &Survey, reached: &Values, safe: &Values, accel: f32) -> Self {
        let falling =
            (0..LAST).fold(0, |bits, i| bits | u32::from(safe[i] < SLACK * reached[i]) << i);
        // The end ramp itself passes through the last place.
        let (mut dips, mut bottoms) = (Self::default(), falling << 1 & !falling & !(1 << LAST));
        while bottoms != 0 {
            let place = bottoms.trailing_zeros() as usize;
            let floor = safe[place];
            let by_start = floor - 2.0 * accel * survey.along[place];
            let by_end = floor - 2.0 * accel * survey.to_end[place];
            dips.add(Dip { at: AT[place], floor, by_start, by_end });
            bottoms &= bottoms - 1;
        }
        dips
    }

    /// A third dip is rare, and is merged with the second.
    fn add(&mut self, dip: Dip) {
        if let Some(slot) = self.found.get_mut(usize::from(self.count)) {
            *slot = dip;
            self.count += 1;
        } else {
            let last = &mut self.found[1];
            last.floor = least(last.floor, dip.floor);
            last.by_start = least(last.by_start, dip.by_start);
            last.by_end = least(last.by_end, dip.by_end);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Dip> {
        self.found[..self.count.into()].iter()
    }

    /// The deepest of the dips under the squared speed `set`.
    pub fn deepest(&self, set: f32) -> Option<&Dip> {
        self.iter().filter(|dip| dip.floor < set).min_by(|a, b| a.floor.total_cmp(&b.floor))
    }

    /// The cheapest cure for the dips under the squared speed `set`, on a curve that would
    /// otherwise start and end at `ends`. Its time is infinite if neither ramp reaches a dip.
    pub fn cure(&self, set: f32, ends: [f32; 2], accel: f32) -> Cure {
        let cure_with = |by_start: usize| {
            let (mut start, mut end) = (f32::INFINITY, f32::INFINITY);
            for (index, dip) in self.iter().enumerate().filter(|(_, dip)| dip.floor < set) {
                if index < by_start {
                    start = least(start, dip.by_start);
                } else {
                    end = least(end, dip.by_end);
                }
            }
            let seconds = if least(start, end) < CREEP {
                f32::INFINITY
            } else {
                2.0 * (slowing(ends[0], start, accel) + slowing(ends[1], end, accel))
            };
            Cure { start, end, seconds }
        };
        let cheaper = |a: Cure, b: Cure| if b.seconds < a.seconds { b } else { a };
        (1..=self.count.into()).map(cure_with).fold(cure_with(0), cheaper)
    }
}
