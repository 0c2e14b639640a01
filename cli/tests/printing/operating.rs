//! The operator's lines, the journal's files and the questions of `cbmlc run`, from outside.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use rustix::process::Signal;

use crate::bench::{START, laps};
use crate::process::*;

/// A print that is under way, with its JSON.
struct Run {
    host: Running,
    lines: Transcript,
}

impl Run {
    fn start(folder: &Folder, flags: &str) -> Self {
        let mut command = folder.command(&format!("run part.cbml --json {flags}"));
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut host = Running(command.spawn().unwrap());
        Self { lines: Transcript::of(host.0.stdout.take().unwrap()), host }
    }

    fn say(&mut self, lines: &str) {
        writeln!(self.host.0.stdin.as_ref().unwrap(), "{lines}").unwrap();
    }

    fn wait_for(&self, event: &str) {
        self.lines.wait_for(&format!("\"event\":\"{event}\""));
    }
}

/// A bead at Z 1, a pause of the job's own, and another bead.
fn paused_job() -> Folder {
    Folder::with(&format!("{START}move (9, 9, 1)\nline (40, 9)\npause\nline (40, 30)"))
}

#[test]
fn each_line_is_answered_in_order_and_a_hang_up_does_not_end_the_print() {
    let folder = paused_job();
    let mut run = Run::start(&folder, "--virtual --warm --speed 20");
    run.wait_for("paused");
    run.host.signal(Signal::HUP);
    run.say("feed 2\nstop it\n\njog x 5\nfan 101\nresume");
    assert_eq!(run.host.status(), 0);
    wait_until("the last line", || run.lines.text().contains("\"done\""));
    let text = run.lines.text();
    let events =
        text.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
    let answer = |it: serde_json::Value| {
        Some(format!("{} {}", it["event"].as_str()?, it["request"].as_str()?))
    };
    let answers: Vec<_> = events.filter_map(answer).collect();
    assert_eq!(
        answers,
        ["ok feed 2", "refused stop it", "ok jog x 5", "refused fan 101", "ok resume"]
    );
}

#[test]
fn a_saved_z_adjustment_is_not_applied_twice_when_the_job_is_resumed() {
    let folder = paused_job();
    fs::write(folder.path("my.toml"), "# mine\n[z]\noffset = 0.1 # paper\n").unwrap();
    fs::write(folder.path("cbml.toml"), "machine = 'my.toml'").unwrap();
    let device = folder.serve("--speed 20");
    let mut run = Run::start(&folder, "--port printer");
    run.wait_for("paused");
    run.say("z -0.7\nsave z");
    run.lines.wait_for("my.toml would not load with it");
    run.say("z 0.95\nsave z\nsave z");
    run.wait_for("saved");
    run.wait_for("saved");
    assert_eq!(
        fs::read_to_string(folder.path("my.toml")).unwrap(),
        "# mine\n[z]\noffset = 0.35 # paper\n"
    );
    run.say("cancel\ncancel");
    assert_eq!(run.host.status(), 130);

    let mut run = Run::start(&folder, "--port printer --resume");
    run.wait_for("paused");
    run.say("resume");
    assert_eq!(run.host.status(), 0);
    device.end();
    assert_eq!(folder.last_row("served.csv")[7], 1.25 * 400.0);
}

#[test]
fn two_printers_that_swap_their_ports_each_get_their_own_journal() {
    let folder = paused_job();
    let serve = |name: &str| {
        let mut command =
            folder.command(&format!("device --link {name} --warm --speed 20 --trace {name}.csv"));
        let device = Running(command.stderr(Stdio::null()).spawn().unwrap());
        wait_until("the link", || folder.path(name).exists());
        device
    };
    let devices = ["a", "b"].map(serve);
    for (port, mm) in [("a", 0.25), ("b", 0.5)] {
        let mut run = Run::start(&folder, &format!("--port {port}"));
        run.wait_for("paused");
        run.say(&format!("z {mm}\ncancel"));
        assert_eq!(run.host.status(), 130);
    }
    for (from, to) in [("a", "c"), ("b", "a"), ("c", "b")] {
        fs::rename(folder.path(from), folder.path(to)).unwrap();
    }
    for port in ["a", "b"] {
        let mut run = Run::start(&folder, &format!("--port {port} --resume"));
        run.wait_for("paused");
        run.say("resume");
        assert_eq!(run.host.status(), 0);
    }
    devices.into_iter().for_each(Running::end);
    assert_eq!(["a.csv", "b.csv"].map(|trace| folder.last_row(trace)[7]), [500.0, 600.0]);
}

#[test]
fn a_height_in_doubt_is_asked_for_although_the_layer_is_given() {
    let lift = "speed 0.2 mm/s\nmove (40, 9, 100)\nspeed 50 mm/s\nmove (40, 9, 1)\nline (40, 30)";
    let folder = Folder::with(&format!("{START}move (9, 9, 1)\nline (40, 9)\n{lift}"));
    let device = folder.serve("--speed 20");
    let mut run = Run::start(&folder, "--port printer");
    wait_until("the lift", || folder.last_row("served.csv")[3] > 3.0);
    device.signal(Signal::USR1);
    assert_eq!(run.host.status(), 3);
    // The controller's own Z is 0 again once the trace has come to the reset.
    wait_until("the trace", || folder.last_row("served.csv")[3] == 0.0);
    let before = folder.last_row("served.csv")[5..9].to_vec();
    let (status, text) = folder.run("run part.cbml --port printer --resume --layer 1");
    assert!(status == 1 && text.contains("to 100 mm") && text.contains("--nozzle-z"), "{text}");
    assert_eq!(folder.last_row("served.csv")[5..9], before);
    let height = before[2] / 400.0;
    let (status, text) =
        folder.run(&format!("run part.cbml --port printer --resume --layer 1 --nozzle-z {height}"));
    assert_eq!(status, 0, "{text}");
    device.end();
    assert!((folder.last_row("served.csv")[7] - 400.0).abs() <= 1.0);
}

#[test]
fn starting_an_unfinished_job_over_asks_in_a_terminal_and_warns_elsewhere() {
    let folder = Folder::with(&laps(300, 20.0));
    let _device = folder.serve("--speed 20");
    let interrupt = |has_warning: bool| {
        let mut run = Run::start(&folder, "--port printer");
        wait_until("a layer", || {
            run.lines.text().contains("\"role\"") && folder.last_row("served.csv")[4] > 1.0
        });
        assert_eq!(run.lines.text().contains("a part may still be on the bed"), has_warning);
        run.say("cancel");
        assert_eq!(run.host.status(), 130);
    };
    interrupt(false);
    let mut terminal = Terminal::new();
    let end = || terminal.slave.try_clone().unwrap();
    let mut command = folder.command("run part.cbml --port printer");
    let mut host = Running(command.stdin(end()).stdout(end()).stderr(end()).spawn().unwrap());
    Transcript::of(terminal.master.try_clone().unwrap()).wait_for("start over? [y/N]");
    terminal.type_in("\n");
    assert_eq!(host.status(), 1);
    interrupt(true);
}

#[test]
fn a_journal_whose_folder_went_away_is_not_trusted_after_a_power_cut() {
    let folder = Folder::with(&format!(
        "{START}move (9, 9, 1)\nline (40, 9)\npause\nline (40, 9, 9)\npause"
    ));
    let device = folder.serve("--speed 20");
    let mut run = Run::start(&folder, "--port printer --journal kept/journal");
    run.wait_for("paused");
    fs::rename(folder.path("kept"), folder.path("away")).unwrap();
    fs::write(folder.path("kept"), "").unwrap();
    run.say("resume");
    run.wait_for("warning");
    run.wait_for("paused");
    device.signal(Signal::USR1);
    assert_eq!(run.host.status(), 3);
    let (status, text) = folder.run("run part.cbml --port printer --journal away/journal --resume");
    assert!(status == 1 && text.contains("away/journal is damaged"), "{text}");
}
