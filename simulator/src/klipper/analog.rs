//! An analog input. It sums a burst of samples at a fixed period, reports the sums, and shuts the
//! board down if too many in a row are out of range. It goes on reporting in shutdown.

use std::ops::RangeInclusive;

use super::chip::{Chip, NEVER};
use super::messages::{Response, Shutdown};

/// The most bytes of sums in one report.
const MAX_REPORT: u8 = 48;

/// How an input is to be sampled.
#[derive(Clone)]
pub struct Query {
    /// When the next burst begins.
    pub clock: u32,
    pub sample_ticks: u32,
    pub sample_count: u8,
    /// From the beginning of one burst to that of the next.
    pub rest_ticks: u32,
    /// `None` in the dialect that reports each sum as an integer.
    pub report_bytes: Option<u8>,
    pub range: RangeInclusive<u16>,
    pub range_check_count: u8,
}

#[derive(Clone)]
pub struct AnalogInput {
    pub pin: usize,
    pub due: u64,
    query: Option<Query>,
    /// The samples of this burst so far, and their sum, which wraps.
    samples: u8,
    sum: u16,
    sums_out_of_range: u8,
    unreported: Vec<u8>,
}

impl AnalogInput {
    pub fn new(pin: usize) -> Self {
        let unreported = Vec::new();
        Self { pin, due: NEVER, query: None, samples: 0, sum: 0, sums_out_of_range: 0, unreported }
    }

    /// A query for no samples ends the one before.
    pub fn start(&mut self, query: Query, chip: &Chip) -> Result<(), Shutdown> {
        *self = Self { sums_out_of_range: self.sums_out_of_range, ..Self::new(self.pin) };
        if query.sample_count != 0 {
            if query.report_bytes > Some(MAX_REPORT) {
                return Err(Shutdown::ReportTooLong);
            }
            let clock = self.query.insert(query).clock;
            self.due = chip.start_timer(clock)?;
        }
        Ok(())
    }

    /// Takes the sample that is due. The range is not checked in shutdown.
    pub fn sample(
        &mut self,
        oid: u8,
        count: u16,
        is_shut_down: bool,
        chip: &mut Chip,
    ) -> Result<(), Shutdown> {
        self.due = NEVER;
        let Some(query) = &mut self.query else { return Ok(()) };
        (self.samples, self.sum) = (self.samples + 1, self.sum.wrapping_add(count));
        if self.samples == query.sample_count {
            let is_outside = !query.range.contains(&self.sum);
            self.sums_out_of_range =
                if is_outside { self.sums_out_of_range.saturating_add(1) } else { 0 };
            if is_outside && self.sums_out_of_range >= query.range_check_count && !is_shut_down {
                return Err(Shutdown::AdcOutOfRange);
            }
            query.clock = query.clock.wrapping_add(query.rest_ticks);
            if let Some(bytes) = query.report_bytes {
                self.unreported.extend(self.sum.to_le_bytes());
                if self.unreported.len() + size_of::<u16>() > bytes.into() {
                    let sums = Some(std::mem::take(&mut self.unreported));
                    chip.send_with(Response::AnalogValues, &[oid.into(), query.clock], sums);
                }
            } else {
                chip.send(Response::AnalogValue, &[oid.into(), query.clock, self.sum.into()]);
            }
            (self.samples, self.sum) = (0, 0);
        }
        let offset = query.sample_ticks.wrapping_mul(self.samples.into());
        self.due = chip.repeat_timer(query.clock.wrapping_add(offset))?;
        Ok(())
    }

    /// A shutdown loses the burst that is under way, or else the next.
    pub fn skip_burst(&mut self, chip: &Chip) {
        if let Some(query) = &mut self.query {
            query.clock = query.clock.wrapping_add(query.rest_ticks);
            (self.samples, self.sum) = (0, 0);
            self.due = chip.start_timer(query.clock).unwrap_or(NEVER);
        }
    }
}
