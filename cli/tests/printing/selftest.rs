//! `cbmlc selftest`, on printers that are wired as their profile says and on some that are not.

use std::cell::RefCell;
use std::io::{self, Write};
use std::process::Stdio;
use std::rc::Rc;
use std::time::Duration;

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::machine::Machine;
use cbml_host::selftest::{self, Person, Reply, Summary, Verdict};
use cbml_host::{AnyController, Clears, Options, Printer, Wire};
use cbml_runtime::device::{Device, Inputs, Outputs};
use cbml_runtime::hardware::Hardware;
use cbml_simulator::klipper::Build;
use cbml_simulator::{Controller, Electronics, FaultKind, Motors, Rig};
use rustix::process::Signal;

use crate::bench::{Memory, Part};
use crate::process::*;

/// The model of the controller, with plugs that may be in the wrong sockets.
struct Plugged {
    device: Device,
    cross: fn(&mut Inputs),
    /// Whether the heaters' supply goes through the controller's relay.
    has_relay: bool,
}

impl Controller for Plugged {
    fn sample(&mut self, inputs: &Inputs) -> Outputs {
        let mut inputs = *inputs;
        (self.cross)(&mut inputs);
        let outputs = Controller::sample(&mut self.device, &inputs);
        Outputs { heater_power: outputs.heater_power || !self.has_relay, ..outputs }
    }

    fn drive(&mut self, inputs: &Inputs, motors: &mut Motors) -> Outputs {
        Controller::drive(&mut self.device, inputs, motors)
    }

    fn reset(&mut self) {
        Controller::reset(&mut self.device);
    }

    fn peek(&self, address: u8) -> u32 {
        self.device.peek(address)
    }
}

/// A printer, and a person who watches it and answers by what they see.
struct Workshop<E> {
    rig: Rig<E>,
    /// The person says yes to the announcements that have one of these words.
    wanted: &'static [&'static str],
    announcement: String,
    reply: &'static str,
    /// Where the nozzle, the axes and the filament were at the announcement, and at their furthest.
    from: [f64; 7],
    furthest: [f64; 7],
}

struct Shared<E>(Rc<RefCell<Workshop<E>>>);

impl<E: Electronics> Workshop<E> {
    fn is_heating(&self) -> bool {
        self.rig.printer.power() != [0.0; 2] && !self.rig.printer.has(FaultKind::HeaterStuck)
    }

    fn place(&self) -> [f64; 7] {
        let ([x, y, z], [a, b, c]) = (self.rig.printer.nozzle(), self.rig.printer.axes());
        [x, y, z, a, b, c, self.rig.printer.pulses()[3] as f64]
    }

    /// Compares the words of the announcement with the way that the printer went.
    fn judge(&self) -> &'static str {
        const WORDS: [(&str, usize, f64); 13] = [
            ("(-X)", 0, -1.0),
            ("(+X)", 0, 1.0),
            ("(-Y)", 1, -1.0),
            ("(+Y)", 1, 1.0),
            ("(+Z)", 2, 1.0),
            ("X tower should go down", 3, -1.0),
            ("Y tower should go down", 4, -1.0),
            ("Z tower should go down", 5, -1.0),
            ("away from the middle", 3, 1.0),
            ("towards the middle", 3, -1.0),
            ("turn clockwise", 4, 1.0),
            ("turn anticlockwise", 4, -1.0),
            ("towards the nozzle", 6, 1.0),
        ];
        assert_eq!(self.place(), self.from, "it has come back");
        let said: Vec<_> = WORDS.iter().filter(|it| self.announcement.contains(it.0)).collect();
        let ways = said.iter().map(|&&(_, at, sign)| sign * (self.furthest[at] - self.from[at]));
        let moved = (3..7).filter(|&at| self.furthest[at] != self.from[at]).count();
        match ways.fold(f64::MAX, f64::min) {
            _ if moved == 0 => "nothing",
            _ if moved != said.len() => "other",
            0.45.. => "yes",
            _ => "reversed",
        }
    }
}

impl<E: Electronics> Wire for Shared<E> {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.borrow_mut().rig.inbox.extend(bytes);
        Ok(())
    }

    fn receive(&mut self, bytes: &mut Vec<u8>, _: Duration) -> io::Result<()> {
        let shop = &mut *self.0.borrow_mut();
        (0..5).for_each(|_| shop.rig.tick(1));
        bytes.append(&mut shop.rig.outbox);
        let away =
            |place: [f64; 7]| (3..7).map(|at| (place[at] - shop.from[at]).abs()).sum::<f64>();
        if away(shop.place()) > away(shop.furthest) {
            shop.furthest = shop.place();
        }
        Ok(())
    }

    fn now(&self) -> Duration {
        Duration::from_millis(self.0.borrow().rig.printer.ticks())
    }
}

impl<C, E: Electronics> Person<C> for Shared<E> {
    fn say(&mut self, text: &str) {
        if text.starts_with('\n') {
            self.0.borrow_mut().announcement = text.into();
        }
    }

    fn ask(&mut self, question: &str) {
        let shop = &mut *self.0.borrow_mut();
        assert!(!shop.is_heating(), "{question}");
        shop.reply = match question.starts_with("Go ahead?") {
            true if shop.wanted.iter().any(|word| shop.announcement.contains(word)) => "y",
            true => "skip",
            false => shop.judge(),
        };
        (shop.from, shop.furthest) = (shop.place(), shop.place());
    }

    fn reply(&mut self) -> Reply {
        Reply::Line(self.0.borrow().reply.into())
    }

    fn is_cancelled(&mut self) -> bool {
        false
    }

    fn hold_switch(&mut self, _: &mut C, switch: Option<usize>) {
        self.0.borrow_mut().rig.printer.hold_switch(switch);
    }
}

/// Tests a printer that is `built` one way against a `profile`, after `prepare` has been at it.
fn walk(
    [profile, built]: [&str; 2],
    wanted: &'static [&'static str],
    prepare: impl FnOnce(&mut Rig<Plugged>),
) -> Summary {
    let [hardware, built] = [profile, built].map(|it| Part::new(it, "").hardware);
    let mut rig =
        Rig::new(Plugged { device: Device::default(), cross: |_| (), has_relay: true }, &built);
    rig.printer.move_by_hand(built.wiring.ends.map(|ends| if ends.to_max { -9.0 } else { 9.0 }));
    prepare(&mut rig);
    test(rig, &hardware, wanted)
}

fn test<E: Electronics>(
    rig: Rig<E>,
    hardware: &Hardware,
    wanted: &'static [&'static str],
) -> Summary {
    let (announcement, from) = (String::new(), [0.0; 7]);
    let shop = Workshop { rig, wanted, announcement, reply: "", from, furthest: from };
    let (mut shared, hardware) = (Shared(Rc::new(shop.into())), selftest::hardware(hardware));
    let controller =
        AnyController::connect(Shared(shared.0.clone()), &hardware, 1, Clears::Nothing).unwrap();
    let mut printer =
        Printer::new(controller, hardware.clone(), Memory::default(), Options::default());
    let summary = selftest::run(&mut printer, &hardware, &mut shared);
    assert!(!shared.0.borrow().is_heating());
    assert_eq!(summary.error, None);
    summary
}

/// Checks that exactly these parts have failed, each with its words.
#[track_caller]
fn assert_failures(summary: &Summary, expected: &[(&str, &str)]) {
    let failed: Vec<_> =
        summary.verdicts.iter().filter(|it| matches!(it.1, Verdict::Failed(_))).collect();
    let fits = |((part, verdict), (name, words)): (&&(selftest::Part, Verdict), &(&str, &str))| {
        part.to_string() == *name && verdict.to_string().contains(words)
    };
    assert!(failed.len() == expected.len() && failed.iter().zip(expected).all(fits), "{summary:?}");
}

fn inject(fault: &str) -> impl FnOnce(&mut Rig<Plugged>) {
    |rig| rig.printer.inject(fault.parse().unwrap())
}

#[test]
fn each_motor_goes_the_way_that_was_announced_on_every_kinematics() {
    let profiles = [
        "kinematics = \"corexy\"",
        "kinematics = \"corexz\"\n[z]\nsteps_per_mm = 80",
        include_str!("../../../stdlib/machines/delta.toml"),
        include_str!("../../../stdlib/machines/polar.toml"),
    ];
    for profile in profiles {
        let summary = walk([profile; 2], &["motor"], |_| ());
        let passed = summary.verdicts.iter().filter(|it| it.1.to_string().contains("right way"));
        assert_eq!(passed.count(), 4, "{profile}: {summary:?}");
    }
}

#[test]
fn a_wrong_level_names_its_key() {
    let built =
        "[y]\ndir_level = \"low\"\n[z]\nenable_level = \"high\"\n[inputs]\nrunout = \"low\"";
    let expected = [
        ("runout switch", "`inputs.runout`"),
        ("Y motor", "`y.dir_level`"),
        ("Z motor", "`z.enable_level`"),
    ];
    assert_failures(
        &walk(["", built], &["runout", "X motor", "Y motor", "Z motor"], |_| ()),
        &expected,
    );
}

#[test]
fn on_a_klipper_board_a_wrong_pin_is_named_with_its_line() {
    let config = include_str!("../../benches/printer.cfg");
    let load = |text: &str| {
        let mut sources = Sources::default();
        let file = sources.add("printer.cfg", text);
        let machine = Machine::from_profile(&mut sources, file, &mut Vec::new()).unwrap();
        machine.on_board().unwrap().hardware()
    };
    let on_board = |(right, wrong), wanted| {
        let mut rig = Rig::klipper(&load(&config.replace(right, wrong)), Build::default()).unwrap();
        rig.printer.move_by_hand([9.0; 3]);
        test(rig, &load(config), wanted)
    };
    let summary = on_board(("", ""), &[""]);
    assert!(summary.verdicts.iter().all(|it| matches!(it.1, Verdict::Passed(_))), "{summary:?}");
    let summary = on_board(("PA4", "!PA4"), &["Y motor"]);
    assert_failures(&summary, &[("Y motor", ":26: `dir_pin` of `[stepper_y]` (PA4)")]);
    let summary = on_board(("PC2", "!PC2"), &["Z min"]);
    assert_failures(&summary, &[("Z min switch", "`endstop_pin` of `[stepper_z]` (PC2)")]);
}

#[test]
fn a_dead_switch_and_two_that_are_swapped_are_found() {
    let summary = walk([""; 2], &["X min"], inject("endstop-dead@0"));
    assert_failures(&summary, &[("X min switch", "did not change")]);
    let swap = |inputs: &mut Inputs| {
        inputs.switches =
            inputs.switches & !3 | (inputs.switches & 1) << 1 | inputs.switches >> 1 & 1;
    };
    let summary = walk([""; 2], &["X min", "Z min"], |rig| rig.controller.cross = swap);
    assert_failures(&summary, &[("X min switch", "Y min switch changed in its place")]);
}

#[test]
fn no_motor_moves_while_a_switch_is_closed_and_one_that_runs_into_a_switch_is_stopped() {
    let summary = walk([""; 2], &["motor"], |rig| rig.printer.move_by_hand([-10.0, 0.0, 0.0]));
    let kept =
        summary.verdicts.iter().filter(|it| it.1.to_string().contains("X min switch is closed"));
    assert_eq!(kept.count(), 4, "{summary:?}");
    let reversed = ["", "[x]\ndir_level = \"low\""];
    let summary = walk(reversed, &["motor"], |rig| rig.printer.move_by_hand([-9.0, 0.0, 0.0]));
    assert_failures(&summary, &[("X motor", "ran into the X min switch")]);
}

#[test]
fn a_sensor_that_is_open_or_of_another_type_is_found_and_its_heater_stays_off() {
    let summary =
        walk([""; 2], &["heater"], |rig| rig.controller.cross = |it| it.counts[1] = u16::MAX);
    assert_failures(&summary, &[("bed sensor", "is open")]);
    let summary = walk(["", "[bed]\npullup = 22000"], &["bed heater"], |_| ());
    assert_failures(&summary, &[("bed sensor", "`bed.pullup`")]);
    assert_eq!(
        summary.verdicts.last().unwrap().1,
        Verdict::Skipped("its sensor has failed".into())
    );
}

#[test]
fn a_heater_that_is_dead_or_stuck_or_warms_the_other_sensor_is_found() {
    let summary = walk([""; 2], &["heater"], inject("heater-dead@0"));
    assert_failures(&summary, &[("hotend heater", "rose by only")]);
    // The relay keeps the supply from a stuck heater until the other one needs it.
    let summary = walk([""; 2], &["heater"], inject("heater-stuck@0"));
    assert_failures(&summary, &[("bed heater", "the hotend's transistor")]);
    for fault in ["heater-stuck@0", "heater-stuck@4", "heater-stuck@12"] {
        let summary = walk([""; 2], &["heater"], |rig| {
            rig.controller.has_relay = false;
            inject(fault)(rig);
        });
        assert_failures(&summary, &[("hotend heater", "switch the printer off now")]);
    }
    let summary = walk([""; 2], &["heater"], |rig| rig.controller.cross = |it| it.counts.reverse());
    assert_failures(&summary, &[("hotend heater", "the bed sensor rose")]);
}

#[test]
fn a_sound_printer_passes_from_piped_replies_and_the_end_of_them_ends_the_test() {
    let folder = Folder::with("");
    let (status, text) = folder.run_with("selftest --virtual --speed 1000", &"y\n".repeat(30));
    assert!(
        status == 0 && !text.contains("skipped") && text.contains("bed heater      passed"),
        "{text}"
    );
    let (status, text) = folder.run_with("selftest --virtual --trace t.csv", "\nmaybe\nS\n");
    assert!(status == 0 && text.contains("X min switch    skipped: as you asked"), "{text}");
    assert!(text.contains("X motor         skipped: the test ended early"), "{text}");
    let (status, text) = folder.run("selftest --virtual --fault thermistor-short@0");
    assert!(status == 3 && text.contains("hotend sensor   FAILED"), "{text}");
}

#[test]
fn an_interrupt_turns_the_heater_off() {
    let folder = Folder::with("");
    let mut command =
        folder.command("selftest --virtual --speed 4 --trace t.csv --fault heater-dead@0");
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut running = Running(command.spawn().unwrap());
    let said = Transcript::of(running.0.stderr.take().unwrap());
    running.0.stdin.as_ref().unwrap().write_all(("s\n".repeat(12) + "y\n").as_bytes()).unwrap();
    said.wait_for("The hotend heater will be on");
    let header = std::fs::read_to_string(folder.path("t.csv")).unwrap();
    let column =
        header.lines().next().unwrap().split(',').position(|it| it == "hotend_power").unwrap();
    wait_until("heating", || folder.last_row("t.csv")[column] > 0.0);
    running.signal(Signal::INT);
    assert_eq!((running.status(), folder.last_row("t.csv")[column]), (130, 0.0));
}
