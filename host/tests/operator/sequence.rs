//! One random sequence: a few rounds, each of which leads the host into a stage and disturbs it
//! there, often twice in a row. The operator then sees the job to its end.

use std::cell::RefCell;

use cbml_host::Request;
use cbml_runtime::command::Heater;
use cbml_runtime::hardware::Axis;
use cbml_runtime::protocol::StateFlags;
use cbml_simulator::{FaultKind, Injection};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::bench::{Bench, Moment};
use crate::coverage::{Disturbance, Stage};
use crate::operator::{Ending, Operator};
use crate::part::{Kind, OBJECTS, Part};

/// The most ms that a round waits for its stage.
const PATIENCE: u64 = 4000;

pub fn play<'a>(part: &'a Part, bench: &RefCell<Bench<'a>>, seed: u64) -> Ending {
    let mut operator = Operator::new(part, bench, Pcg64::seed_from_u64(seed));
    let disturbances = Disturbance::all_for(part.is_klipper);
    operator.set_up();
    for _ in 0..operator.random.random_range(2..=6) {
        let stage = operator.pick(Stage::ALL);
        operator.lead_to(stage);
        for _ in 0..operator.pick(&[1, 2, 2, 3]) {
            let most = operator.pick(&[0, 0, 20, 150]);
            operator.pass(most, false);
            let disturbance = operator.pick(&disturbances);
            operator.disturb(disturbance);
        }
        // The longest is for the controller to find its host gone.
        let most = operator.pick(&[0, 0, 0, 100, 100, 100, 400, 400, 400, 5000]);
        let most = if operator.stage() == Stage::NoHost { most } else { most.min(400) };
        operator.pass(most, false);
    }
    loop {
        if let Some(ending) = operator.ending {
            return ending;
        }
        operator.step(true);
    }
}

impl Operator<'_, '_> {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap()
    }

    fn set_up(&mut self) {
        let mut bench = self.bench();
        bench.latency = self.pick(&[1, 1, 4, 16]);
        // A bed with no switch is trusted to lose no steps.
        let motors = if self.part.kind == Kind::Polar { 1 } else { 2 };
        for motor in (0..motors).filter(|_| self.random.random_bool(0.7)) {
            bench.machine.printer_mut().give_momentum(&self.part.hardware, motor);
        }
    }

    /// Lets a random time pass, of up to `most` ms.
    fn pass(&mut self, most: u64, tends: bool) {
        let end = self.now() + self.random.random_range(0..=most);
        while self.now() < end && self.ending.is_none() {
            self.step(tends);
        }
    }

    fn wait_for(&mut self, stage: Stage, tends: bool) {
        let end = self.now() + if tends { PATIENCE } else { PATIENCE / 4 } + 6 * self.part.lead();
        while self.stage() != stage && self.now() < end && self.ending.is_none() {
            self.step(tends);
        }
    }

    fn lead_to(&mut self, stage: Stage) {
        use Disturbance::{Cancel, Crash, Feed, Hold, Jog, Pause, Reset, Resume, Stop};
        let (causes, tends): (&[Disturbance], _) = match stage {
            Stage::Printing => (&[], true),
            Stage::Idle | Stage::Lifting => (&[Cancel], false),
            Stage::Heating | Stage::Homing => (&[Stop], true),
            Stage::Braking | Stage::Parking | Stage::Paused => (&[Pause], false),
            Stage::Held => (&[Hold], false),
            Stage::Feeding => (&[Pause, Feed], false),
            Stage::Jogging => (&[Pause, Jog], false),
            Stage::Returning => (&[Pause, Resume], false),
            Stage::Asking => (&[Reset], true),
            Stage::NoHost => (&[Crash], false),
        };
        // A stage that the job passes on its way back from the last round is the more telling.
        let end = self.now() + self.random.random_range(0..2000);
        let is_on_the_way = |now: Stage| now == stage && stage != Stage::Printing;
        while (self.now() < end || self.stage() != Stage::Printing) && self.ending.is_none() {
            if is_on_the_way(self.stage()) && self.random.random_bool(0.05) {
                return;
            }
            self.step(true);
        }
        causes.iter().for_each(|&cause| self.disturb(cause));
        self.wait_for(stage, tends);
    }

    fn disturb(&mut self, disturbance: Disturbance) {
        use Disturbance::{
            Button, Crash, EndSwitch, Outage, PowerCut, PulledCable, Reset, Runout, Stall,
            Thermistor,
        };
        if self.ending.is_some() || !disturbance.is_possible_in(self.stage()) {
            return;
        }
        let (mut bench, now) = (self.bench(), self.random.random_range(0..8));
        let tick = bench.now();
        if matches!(disturbance, Crash | PulledCable | Reset | PowerCut | Stall | Outage) {
            let moments = [
                Moment::Tick(tick),
                Moment::Tick(tick + now),
                Moment::BeforeSave,
                Moment::AfterSave,
                Moment::BeforeSend,
            ];
            let first = if self.part.is_klipper { 4 } else { 0 };
            let moment = moments[self.pick(&[first, 0, 0, 1, 2, 3])];
            bench.pending.push((moment, disturbance));
            return bench.strike(Moment::Tick(tick));
        }
        // These have only the switches that they home to, and one that lies would mislead homing.
        let is_brief =
            disturbance == EndSwitch && (self.part.kind == Kind::Delta || self.part.is_klipper);
        let is_homing = self.is_homing() || bench.machine.has_state(StateFlags::HOMING);
        if is_brief && is_homing {
            return;
        }
        bench.count(disturbance);
        if disturbance.is_request() {
            drop(bench);
            return self.requests(disturbance).into_iter().for_each(|request| self.ask(request));
        }
        bench.note(format_args!("{disturbance:?}"));
        self.busy_until = self.busy_until.max(tick + 50);
        match disturbance {
            Button => {
                bench.machine.printer_mut().hold_button(true);
                bench.judge.press_button(tick);
                // A controller that runs no job does not note a press that is over.
                let is_noted = !matches!(bench.stage, Stage::Idle | Stage::Asking | Stage::NoHost);
                self.release_at = (is_noted && self.random.random_bool(0.5)).then_some(tick + 50);
            }
            Runout => {
                bench.run_out();
                self.is_filament_out = true;
            }
            Thermistor | EndSwitch => {
                let kind = if disturbance == EndSwitch {
                    FaultKind::Endstop
                } else {
                    FaultKind::ThermistorOpen
                };
                bench.machine.printer_mut().inject(Injection { kind, tick });
                self.has_fault = true;
                if is_brief {
                    (0..4).for_each(|_| bench.tick());
                    bench.machine.printer_mut().mend();
                }
            }
            _ => unreachable!("{disturbance:?} is done above"),
        }
    }

    fn requests(&mut self, disturbance: Disturbance) -> Vec<Request> {
        let request = match disturbance {
            Disturbance::Hold => Request::Hold,
            Disturbance::Pause => Request::Pause,
            Disturbance::Resume => Request::Resume,
            Disturbance::Cancel => Request::Cancel,
            Disturbance::Stop => return vec![Request::Cancel, Request::Cancel],
            Disturbance::Speed => Request::Speed(self.pick(&[-0.3, 0.5, 1.0])),
            Disturbance::AdjustZ => {
                Request::AdjustZ(self.pick(&[-2.0, -0.3, -0.1, 0.1, 0.15, 0.5, 1.0]))
            }
            Disturbance::Feed => Request::Feed(self.pick(&[-1.5, -0.4, 0.3, 1.2])),
            Disturbance::Jog => {
                Request::Jog(self.pick(&Axis::ALL), self.pick(&[-30.0, -6.0, -1.0, 1.0, 6.0]))
            }
            Disturbance::Home => Request::Home,
            Disturbance::Temperature => {
                let choices = [
                    (Heater::Hotend, 190.0),
                    (Heater::Hotend, 230.0),
                    (Heater::Bed, 50.0),
                    (Heater::Hotend, 100.0),
                ];
                let (heater, celsius) = self.pick(&choices);
                Request::Temperature(heater, celsius)
            }
            Disturbance::Fan => Request::Fan(self.random.random()),
            Disturbance::Flow => Request::Flow(self.pick(&[0.7, 1.0, 1.4])),
            Disturbance::Advance => Request::Advance(self.pick(&[0.0, 0.003])),
            // Always the same one, so that the job keeps beads in each layer.
            _ => Request::CancelObject(OBJECTS[self.part.pause % 2].into()),
        };
        vec![request]
    }
}
