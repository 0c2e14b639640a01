//! A host or a link that falls behind.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cbml_host::{Clears, Error, KlipperController, Notice, Options, Phase, Printer, Request, Wire};
use cbml_simulator::Row;
use cbml_simulator::klipper::{Build, Uart};

use super::{BoardCable, cable, part, print, resume, square_spiral, tick_at};
use crate::bench::{Memory, Part, Script, laps};
use crate::process::wait_until;

/// The greatest acceleration of X or Y while there are beads, in mm/s^2, from steps 20 ms apart.
fn peak_accel(rows: &[Row]) -> f64 {
    let rows = &rows[rows.iter().position(|row| row.steps[3] > 0).unwrap()..];
    let second =
        |w: &[Row], axis: usize| w[0].steps[axis] - 2 * w[20].steps[axis] + w[40].steps[axis];
    let steps = rows.windows(41).map(|w| second(w, 0).abs().max(second(w, 1).abs())).max();
    steps.unwrap() as f64 / 80.0 / 0.02_f64.powi(2)
}

fn assert_is_whole(part: &Part, cable: &BoardCable) {
    let mut sim = part.warm_sim(&[]);
    while sim.advance() {}
    let (made, wanted) = (&cable.rig.printer, &sim.rig().printer);
    assert_eq!(made.half_steps(), wanted.half_steps());
    assert!((made.plastic() / wanted.plastic() - 1.0).abs() < 0.002, "{}", made.plastic());
}

#[test]
fn a_short_stall_brakes_along_the_path_and_goes_on() {
    let part = part(&square_spiral());
    let at = tick_at(&part, Build::default(), 0.33);
    for (length, warnings) in [(100, 0), (380, 1)] {
        let (mut cable, mut script) = (cable(&part, Build::default()), Script::default());
        cable.stalls.push(at..at + length);
        print(&part, &mut cable, &mut script).unwrap();
        assert_eq!(script.count(Notice::Warning), warnings, "{length} ms");
        assert!(peak_accel(cable.rows()) < 3000.0 * 1.2);
        assert_is_whole(&part, &cable);
    }
}

#[test]
fn a_slow_link_or_a_short_queue_slows_the_print() {
    let part = part(&laps(10, 8.0));
    let mut quick = cable(&part, Build::default());
    print(&part, &mut quick, &mut Script::default()).unwrap();
    for (uart, move_count) in [(Some(Uart::new(28_800)), 1024), (None, 120)] {
        let mut cable = cable(&part, Build { uart, move_count, ..Build::default() });
        let mut script = Script::default();
        assert_eq!(print(&part, &mut cable, &mut script), Ok(()), "{move_count} slots");
        assert_eq!(script.count(Notice::Warning), 1, "{move_count} slots");
        assert!(peak_accel(cable.rows()) < peak_accel(quick.rows()) * 1.2);
        assert_is_whole(&part, &cable);
    }
}

#[test]
fn a_queue_that_runs_dry_stops_on_the_path_and_resumes_with_no_question() {
    let part = part(&square_spiral());
    let at = tick_at(&part, Build::default(), 0.33);
    for (length, is_outage) in [(700, false), (2550, false), (700, true), (1500, true)] {
        let (mut cable, mut script) = (cable(&part, Build::default()), Script::default());
        if is_outage { &mut cable.outages } else { &mut cable.stalls }.push(at..at + length);
        assert_eq!(print(&part, &mut cable, &mut script), Err(Error::Late), "{length} ms");
        assert_eq!(cable.rig.controller.shutdown(), None);
        assert_eq!(cable.rig.printer.power(), [0.0; 2]);
        let stopped = &cable.rows()[at as usize + 600];
        assert_eq!(stopped.steps, cable.rig.printer.pulses(), "no step came late");
        assert!(
            (stopped.position[1] - 20.0).abs() < 0.02 || (stopped.position[0] - 100.0).abs() < 0.02
        );

        // The sudden stop has cost X some steps.
        cable.rig.printer.shift(0, 64);
        cable.idle(5000);
        assert_eq!(resume(&part, &mut cable, &mut script, false), Ok(()));
        assert_is_whole(&part, &cable);
    }
}

#[test]
fn a_stall_while_the_machine_stands_does_no_harm() {
    let part =
        part(&square_spiral().replace("move (20, 20, 0.4)", "pause 4 s\nmove (20, 20, 0.4)"));
    let (at, mut cable) = (tick_at(&part, Build::default(), 0.33), cable(&part, Build::default()));
    cable.stalls.push(at + 1000..at + 2500);
    print(&part, &mut cable, &mut Script::default()).unwrap();
    assert_is_whole(&part, &cable);
}

#[test]
fn the_board_stops_and_cuts_the_heaters_within_3_s_of_a_crash() {
    let part = part(&format!("temperature bed 100 C\n{}", square_spiral()));
    let at = tick_at(&part, Build::default(), 0.5);
    for crash_at in (at..at + 700).step_by(97) {
        let (mut cable, mut script) = (cable(&part, Build::default()), Script::default());
        (cable.crash_at, cable.rig.warm) = (crash_at, true);
        assert!(matches!(print(&part, &mut cable, &mut script), Err(Error::Lost(_))));
        assert!(cable.rig.controller.heater_duty(0) + cable.rig.controller.heater_duty(1) > 0.0);
        cable.idle(3000);
        let board = &cable.rig.controller;
        assert!(board.shutdown().is_some_and(|reason| reason.contains("Missed scheduling")));
        assert_eq!([0, 1].map(|heater| board.heater_duty(heater)), [0.0; 2]);
        assert_eq!(board.duty("PC3"), Some(1.0), "the hotend's fan");
        assert_eq!(cable.rows()[crash_at as usize + 600].steps, cable.rig.printer.pulses());

        let refusal = print(&part, &mut cable, &mut Script::default());
        assert!(matches!(refusal, Err(Error::Shutdown { is_of_host: true, .. })), "{refusal:?}");
        // The motors have let go, so the height must be confirmed.
        assert_eq!(resume(&part, &mut cable, &mut script, false), Err(Error::Cancelled));
    }
}

/// A cable that a test can look at while a driver has it.
struct Shared(Arc<Mutex<BoardCable>>);

impl Wire for Shared {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        (&mut *self.0.lock().unwrap()).send(bytes)
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, wait: Duration) -> io::Result<()> {
        (&mut *self.0.lock().unwrap()).receive(bytes, wait)
    }

    fn now(&self) -> Duration {
        Duration::from_millis(self.0.lock().unwrap().ticks())
    }
}

#[test]
fn a_thread_sends_the_steps_while_the_printer_is_held_up() {
    let part = part(&square_spiral());
    let cable = Arc::new(Mutex::new(cable(&part, Build::default())));
    let wire = Shared(Arc::clone(&cable));
    let controller = KlipperController::connect(wire, &part.hardware, Clears::Nothing).unwrap();
    let mut printer =
        Printer::new(controller, part.hardware.clone(), Memory::default(), Options::default());
    printer.request("", Request::Start(Arc::clone(&part.plan)));
    while printer.phase() != Phase::Printing || printer.status().job.unwrap().layer == 0 {
        printer.step();
    }
    printer.controller().serve_between_polls();
    let end = part.end().steps;
    wait_until("the last step", || cable.lock().unwrap().rig.printer.pulses() == end);
    drop(printer);
    let cable = cable.lock().unwrap();
    assert_eq!((cable.rig.controller.shutdown(), cable.rig.printer.power()), (None, [0.0; 2]));
}
