//! Judges the plastic that leaves the nozzle: every bead once, in order, at its height and its
//! flow.
//!
//! A place in the job is the length of all beads before it. The next plastic must come at the place
//! where the last ended, apart from cancelled objects and the stretch that may repeat after a
//! reset.

use std::collections::VecDeque;

use cbml_simulator::Bead;

use crate::ledger::{Band, Ledger};
use crate::part::{FILAMENT, LAYER_HEIGHT, LAYERS, Part, Stroke};
use crate::{Verdict, ensure};

/// How far plastic may be from its stroke, sideways and in height, in mm. These cover the fitter's
/// tolerance, the rounding of corners by smoothing, and a step or two.
pub const SIDEWAYS: f64 = 0.15;
pub const UPRIGHT: f64 = 0.035;
/// The longest gap or overlap along a stroke, in mm. Smoothing blends a retract into a bead's end.
const SEAM: f64 = 0.4;
/// How much filament may be too much, too little or misplaced, in mm: that of 1.5 mm of bead.
const BLOB: f64 = 1.5 * FILAMENT;
/// The fraction by which the flow may be wrong.
const FLOW_ERROR: f64 = 0.05;
/// The journal's place is at most 2 s old. The rest of this many ms is for a status to arrive.
const JOURNAL_AGE: u64 = 2100;
/// A Klipper board's place is heard of 0.1 s late, and is not saved in the 0.7 s that a hold takes.
const KLIPPER_AGE: u64 = 800;
/// A Z adjustment makes a step every 4 ms: this many mm in each, with a margin.
const ADJUST_RATE: f64 = 0.8 / 160.0 / 4.0;
/// It takes up to this many ms to reach the controller.
const ADJUST_DELAY: u64 = 40;

pub struct Beads<'a> {
    part: &'a Part,
    /// Where the last plastic ended, and the furthest that any has.
    place: f64,
    furthest: f64,
    /// The layer of the furthest; 0 while there is none.
    pub layer: usize,
    /// When each place was reached, for as far back as the journal's place may be.
    history: VecDeque<(u64, f64)>,
    /// After a reset: the earliest place at which the next plastic may come.
    repeat_from: Option<f64>,
    /// Filament over the most that was due, under the least, and beside any stroke, in mm.
    excess: f64,
    shortfall: f64,
    stray: f64,
    /// What the Z adjustment may have come to by now, and the least that each layer was laid with.
    adjustment: Band,
    least: [f64; LAYERS + 1],
    /// The layers that have begun with a lowering still to be made, and how far it must have come.
    lowered_layers: usize,
    lowered_to: f64,
    /// For each object: the true height of its highest bead, and the height that the job gave it.
    tops: [Option<(f64, f64)>; 2],
}

impl<'a> Beads<'a> {
    pub fn new(part: &'a Part) -> Self {
        Self {
            part,
            place: 0.0,
            furthest: 0.0,
            layer: 0,
            history: VecDeque::from([(0, 0.0)]),
            repeat_from: None,
            excess: 0.0,
            shortfall: 0.0,
            stray: 0.0,
            adjustment: Band::at(0.0),
            least: [f64::MAX; LAYERS + 1],
            lowered_layers: 0,
            lowered_to: f64::MAX,
            tops: [None; 2],
        }
    }

    /// Takes the Z adjustments that have been asked for.
    pub fn expect(&mut self, ledger: &Ledger) {
        self.adjustment = self.adjustment.union(ledger.settings.z);
        if ledger.settings.z.high >= self.adjustment.high {
            (self.lowered_layers, self.lowered_to) = (0, f64::MAX);
        }
    }

    /// Notes that a host is there to save the place.
    pub fn note_host(&mut self, tick: u64) {
        self.history.push_back((tick, self.repeat_from.unwrap_or(self.place)));
        let age = JOURNAL_AGE + if self.part.is_klipper { KLIPPER_AGE } else { 0 };
        while self.history.get(1).is_some_and(|&(then, _)| then + age <= tick) {
            self.history.pop_front();
        }
    }

    /// The job may now go on from the start of the top layer, or from the saved place if that is
    /// later.
    pub fn reset(&mut self) {
        let first = self.part.strokes.iter().find(|stroke| stroke.layer == self.layer);
        let saved = self.history.iter().map(|&(_, place)| place).fold(self.place, f64::min);
        let from = saved.max(first.map_or(0.0, |stroke| stroke.start));
        self.repeat_from = Some(self.repeat_from.map_or(from, |earlier| earlier.min(from)));
    }

    /// The least height at which the nozzle may be over an object. An operator who lowers Z takes
    /// the nozzle into the top layer, and that is no fault of the host.
    pub fn floor(&self, object: usize) -> Option<f64> {
        self.tops[object].map(|(top, stated)| top.min(stated + self.lowest_adjustment()))
    }

    /// The true height of the highest bead.
    pub fn top(&self) -> f64 {
        self.tops.iter().flatten().fold(0.0, |highest, (top, _)| top.max(highest))
    }

    /// Whether the beads have come to a place, but for those that may have been cancelled.
    pub fn has_reached(&self, place: f64, ledger: &Ledger) -> bool {
        self.missing(self.furthest, place, ledger) <= SEAM
    }

    /// Takes plastic that is no purge. Returns its stroke, if it is on one.
    pub fn take(&mut self, bead: &Bead, ledger: &Ledger) -> Verdict<Option<&'a Stroke>> {
        let filament = bead.volume / self.part.hardware.filament_area;
        // A prime may be a step too long, and that speck does not begin a layer.
        let is_wanted = |&(stroke, place): &(&Stroke, f64)| {
            let is_speck = stroke.layer > self.layer && place < stroke.start + SEAM / 4.0;
            !is_speck && ledger.settings.canceled[stroke.object].low == 0.0
        };
        let Some((stroke, place)) = self.part.locate(bead.to, SIDEWAYS).filter(is_wanted) else {
            self.stray += filament;
            ensure!(self.stray <= BLOB, "plastic is laid where no bead is due, at {:.2?}", bead.to);
            return Ok(None);
        };
        let from = self.part.locate(bead.from, SIDEWAYS).filter(|it| it.0.start == stroke.start);
        let from = from.map_or(place, |(_, from)| from);
        self.check_order(from, ledger).map_err(|cause| format!("{cause}, in {stroke:?}"))?;
        if stroke.layer > self.layer {
            self.begin_layer(stroke.layer, ledger);
        }
        self.check_height(bead, stroke, ledger)?;
        self.check_flow(filament, place - self.place.max(stroke.start), ledger)?;
        self.place = self.place.max(place);
        self.furthest = self.furthest.max(place);
        Ok(Some(stroke))
    }

    /// The length of the beads between two places, without those that may have been cancelled.
    fn missing(&self, from: f64, to: f64, ledger: &Ledger) -> f64 {
        let is_due = |stroke: &&Stroke| ledger.settings.canceled[stroke.object].high == 0.0;
        let within = |stroke: &Stroke| (to.min(stroke.end) - from.max(stroke.start)).max(0.0);
        self.part.strokes.iter().filter(is_due).map(within).sum()
    }

    fn check_order(&mut self, from: f64, ledger: &Ledger) -> Verdict {
        let (earliest, latest) = match self.repeat_from {
            Some(earliest) => (earliest, self.furthest),
            None => (self.place, self.place),
        };
        ensure!(from >= earliest - SEAM, "{:.2} mm of bead are laid twice", latest - from);
        let missing = self.missing(latest, from, ledger);
        ensure!(missing <= SEAM, "{missing:.2} mm of bead are left out");
        if self.repeat_from.take().is_some() || from > self.place + SEAM {
            (self.place, self.excess, self.shortfall) = (from, 0.0, 0.0);
        }
        Ok(())
    }

    /// A lowering takes effect at once in the first layer, and by half a layer in each later one.
    /// If it was begun in the middle of a layer, the next has to finish that step.
    fn begin_layer(&mut self, layer: usize, ledger: &Ledger) {
        if self.layer == 1 {
            self.least[1] = self.least[1].min(self.adjustment.low);
        } else if self.adjustment.high > ledger.settings.z.high {
            self.lowered_layers += 1;
            let step = if self.lowered_layers == 2 { 0.0 } else { LAYER_HEIGHT / 2.0 };
            self.lowered_to = self.adjustment.high - step;
        }
        (self.layer, self.stray) = (layer, 0.0);
    }

    fn lowest_adjustment(&self) -> f64 {
        match self.least[self.layer.saturating_sub(1)] {
            f64::MAX => self.adjustment.low,
            under => self.adjustment.low.max(under - LAYER_HEIGHT / 2.0),
        }
    }

    fn check_height(&mut self, bead: &Bead, stroke: &Stroke, ledger: &Ledger) -> Verdict {
        let (z, wanted) = (bead.to[2], ledger.settings.z);
        let (low, high) = (stroke.z + self.lowest_adjustment(), stroke.z + self.adjustment.high);
        ensure!(
            (low.min(high) - UPRIGHT..=high + UPRIGHT).contains(&z),
            "a bead of layer {} is laid at Z {z:.3}, for {low:.3} to {high:.3}",
            stroke.layer
        );
        // A host that has died may not have passed the adjustment on.
        let delay = ADJUST_DELAY + self.part.lead();
        let is_under_way = ledger.adjusted_at.is_some_and(|tick| bead.tick > tick + delay);
        let rate = if is_under_way { ADJUST_RATE } else { 0.0 };
        self.adjustment.low = (self.adjustment.low + rate).min(wanted.low);
        let due = if stroke.layer == 1 { wanted.high } else { wanted.high.max(self.lowered_to) };
        self.adjustment.high = (self.adjustment.high - rate).max(due.min(self.adjustment.high));
        self.least[stroke.layer] = self.least[stroke.layer].min(z - stroke.z);
        let top = self.tops[stroke.object].map_or(z, |(top, _)| top.max(z));
        self.tops[stroke.object] = Some((top, stroke.z));
        Ok(())
    }

    fn check_flow(&mut self, filament: f64, length: f64, ledger: &Ledger) -> Verdict {
        let (due, flow) = (length.max(0.0) * FILAMENT, ledger.settings.flow);
        self.excess = (self.excess + filament - due * (flow.high + FLOW_ERROR)).max(0.0);
        self.shortfall = (self.shortfall + due * (flow.low - FLOW_ERROR) - filament).max(0.0);
        ensure!(self.excess <= BLOB, "a bead gets too much plastic for a flow of {flow:?}");
        ensure!(self.shortfall <= BLOB, "a bead gets too little plastic for a flow of {flow:?}");
        Ok(())
    }
}
