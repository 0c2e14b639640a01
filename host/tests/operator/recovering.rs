//! What the operator makes of a job that has ended early: whether its error has a cause, and which
//! layer it stopped in.

use cbml_host::{Error, PossibleLayer, Request};
use cbml_runtime::protocol::fault;
use rand::Rng;

use crate::beads::UPRIGHT;
use crate::bench::Bench;
use crate::coverage::Stage;
use crate::operator::{Ending, Operator};
use crate::part::{Kind, LAYER_HEIGHT, LAYERS};
use crate::{Verdict, ensure};

/// A host that was cut off has stopped the job for that within this many ms.
const LATE_TICKS: u64 = 1500;

impl Operator<'_, '_> {
    /// Whether something that was done to the printer accounts for an error. Notes what it calls
    /// for.
    pub fn explain(&mut self, error: &Error, bench: &Bench) -> bool {
        match error {
            Error::Lost(_) => !bench.is_plugged,
            Error::Late => bench.was_cut_off(LATE_TICKS),
            Error::Shutdown { .. } => bench.machine.shutdown().is_some() || bench.is_newly_reset,
            Error::Silent => {
                self.has_lost_steps = true;
                self.part.is_klipper && (bench.was_cut_off(LATE_TICKS) || bench.is_newly_reset)
            }
            // A switch that trips just as a cancel's own fault is cleared looks the same.
            Error::Reset => {
                let may_clear = matches!(bench.stage, Stage::Braking | Stage::Idle);
                bench.is_newly_reset || (self.has_fault && may_clear)
            }
            Error::Fault(fault) | Error::Latched(fault) => {
                self.needs_reset = true;
                let switches = fault::SWITCH..fault::PROTOCOL;
                // A wire that breaks amid the samples of one report makes that one merely cold.
                let is_cold = [fault::FALLING, fault::COLD].contains(&fault.code);
                let is_open = fault.code == fault::OPEN || (self.part.is_klipper && is_cold);
                self.has_fault && (is_open || switches.contains(&fault.code))
            }
            // A host has died between starting the controller and writing that down.
            Error::Busy if !bench.is_newly_reset => {
                !std::mem::replace(&mut self.needs_reset, true) && bench.judge.beads.layer == 0
            }
            // The reset came between two reads of the controller.
            Error::Busy => true,
            Error::NoJournal if bench.judge.is_complete() => {
                self.ending = Some(Ending::Finished);
                true
            }
            Error::NoJournal => {
                self.starts_anew = true;
                bench.machine.printer().beads().is_empty()
            }
            Error::Unrecoverable(_) => {
                self.ending = Some(Ending::Refused);
                let (hardware, raised) = (&self.part.hardware, bench.judge.ledger.settings.z.high);
                let next = &self.part.strokes[2 * bench.judge.beads.layer.min(LAYERS - 1)];
                let top = bench.judge.beads.top().max(next.z + raised);
                match self.part.kind {
                    Kind::Polar => self.part.is_klipper || bench.was_reset || self.has_lost_start,
                    Kind::Delta => hardware.nozzle(hardware.motion.home)[2] < top + LAYER_HEIGHT,
                    _ => false,
                }
            }
            _ => false,
        }
    }

    /// Measures the part and the nozzle. The layer is that of the highest bead, or the next one if
    /// that is whole.
    pub fn confirm(&mut self, layers: &[PossibleLayer]) -> Verdict {
        let mut bench = self.bench();
        let (top, z) = (bench.judge.beads.layer, bench.machine.printer().nozzle()[2]);
        let is_true = |listed: &&PossibleLayer| {
            let first = self.part.strokes.iter().find(|stroke| stroke.layer == listed.layer);
            let is_begun = bench
                .judge
                .beads
                .has_reached(first.map_or(0.0, |it| it.start), &bench.judge.ledger);
            listed.layer >= top && is_begun
        };
        let Some(&listed) = layers.iter().find(is_true) else {
            return Err(format!("the print stopped in layer {top}, which is not offered"));
        };
        let (layer, error) = (listed.layer, z - listed.nozzle_z_mm);
        if layer == 0 || self.part.kind == Kind::Delta {
            drop(bench);
            self.ask(Request::Confirm { layer, nozzle_z: None });
            return Ok(());
        }
        let is_right = (-UPRIGHT..=LAYER_HEIGHT + UPRIGHT).contains(&error);
        ensure!(
            is_right || !listed.certain || self.has_moved_nozzle,
            "the nozzle is certain to be at Z {:.3}, and is at {z:.3}",
            listed.nozzle_z_mm
        );
        // The hand moves the nozzle straight, so it must not lower it onto the part.
        let floor = bench.judge.beads.top();
        let vouches =
            self.random.random_bool(0.5) && (error < 0.0 || listed.nozzle_z_mm >= floor - UPRIGHT);
        let most = self.part.hardware.range[2][1];
        let by_hand = if vouches {
            -error
        } else {
            self.random.random_range(-1.0..1.0_f64).max(0.0).min(most - z)
        };
        if by_hand.abs() > 0.004 {
            bench.note(format_args!("raises the nozzle by {by_hand:.3} mm"));
            bench.machine.printer_mut().raise_by_hand(by_hand);
            self.has_moved_nozzle = true;
        }
        let nozzle_z =
            Some(bench.machine.printer().nozzle()[2].clamp(0.0, most)).filter(|_| !vouches);
        drop(bench);
        self.ask(Request::Confirm { layer, nozzle_z });
        Ok(())
    }
}
