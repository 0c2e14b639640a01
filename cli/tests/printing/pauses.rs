//! Holds, pauses, the button, the runout switch, the overrides and cancelling.

use cbml_host::{Error, Notice, Refusal, Request};
use cbml_simulator::Row;

use crate::bench::*;

const SLOW_LINE: &str = "move (50, 50, 1)\nspeed 20 mm/s\nline (150, 100)";

fn slow_line(profile: &str) -> Part {
    Part::new(profile, &format!("{START}{SLOW_LINE}"))
}

fn row_at(cable: &Cable, script: &Script, seconds: f64) -> Row {
    let start = cable.ticks() as f64 - 1000.0 * script.seconds;
    cable.rows()[(start + 1000.0 * seconds) as usize]
}

#[test]
fn a_pause_parks_feeds_filament_and_lays_the_rest_of_the_bead_from_the_same_point() {
    let part = slow_line("[park]\nx = 10\ny = 200\nlift = 3");
    let mut cable = Cable::traced(&part);
    let feeds = [(4.0, Request::Pause), (8.0, Request::Feed(-20.0)), (9.0, Request::Feed(25.0))];
    let mut script = Script::patient(15.0, &feeds);
    part.print(&mut cable, &mut script).unwrap();
    let parked = row_at(&cable, &script, script.time_of(Notice::Paused).unwrap() + 0.5);
    assert_eq!(parked.position[..3], [10.0, 200.0, 4.0]);
    // The user fed 5 mm, of which 1 mm made up for the retract.
    let [x, y, z, e] = part.end().steps;
    assert_eq!(cable.rig.printer.pulses(), [x, y, z, e + 4 * 400]);

    let low: Vec<_> = cable
        .rows()
        .iter()
        .skip_while(|row| row.position[0] < 50.5)
        .filter(|row| row.position[2] < 1.001)
        .collect();
    for pair in low.windows(2) {
        let ([x, y, ..], [next_x, ..]) = (pair[0].position, pair[1].position);
        assert!(
            (y - 25.0 - x / 2.0).abs() < 0.004 && (-0.003..0.03).contains(&(next_x - x)),
            "{pair:?}"
        );
    }
}

#[test]
fn a_long_curve_is_taken_up_anywhere_without_leaving_its_path() {
    let curve = "move (60, 60, 1)\nspeed 60 mm/s\ncurve (81, 60), (81, 81), (60, 60.5)";
    let part = Part::new("[motion]\norder = 2", &format!("{START}{curve}"));
    let mut plain = Cable::traced(&part);
    part.print(&mut plain, &mut Script::default()).unwrap();
    let end = plain.ticks() as f64 / 1000.0;
    for before_end in [0.25, 0.4, 0.55, 0.7] {
        let (mut cable, mut script) =
            (Cable::traced(&part), Script::patient(0.0, &[(end - before_end, Request::Pause)]));
        part.print(&mut cable, &mut script).unwrap();
        assert!(script.time_of(Notice::Paused).is_some());
        assert_eq!(cable.rig.printer.pulses(), plain.rig.printer.pulses());
        for row in
            cable.rows().iter().filter(|row| row.position[2] == 1.0 && row.position[0] > 60.0)
        {
            let gap = |other: &Row| {
                (other.position[0] - row.position[0]).hypot(other.position[1] - row.position[1])
            };
            assert!(plain.rows().iter().any(|other| gap(other) < 0.035), "{row:?}");
        }
    }
}

#[test]
fn the_jobs_own_pause_shows_its_message_and_waits() {
    let part = Part::new("", &format!("{START}move (9, 9, 1)\npause \"red\"\nline (20, 9)"));
    let (mut cable, mut script) = (Cable::new(&part, 0), Script::patient(5.0, &[]));
    part.print(&mut cable, &mut script).unwrap();
    assert_eq!(script.notices[0].2, "The job pauses: red");
    assert!(cable.ticks() > part.end().tick + 5000);
    assert_eq!(cable.rig.printer.pulses(), part.end().steps);
}

#[test]
fn the_button_holds_with_the_heaters_off_and_a_runout_parks_and_both_resume() {
    for (kind, event, refusal, lift) in [
        ("button", Notice::Button, Refusal::ButtonDown, 0.0),
        ("runout", Notice::Runout, Refusal::NoFilament, 5.0),
    ] {
        let part = Part::new("", &format!("{START}pause 10 s\n{SLOW_LINE}"));
        let mut cable = Cable::traced(&part);
        let mut script = Script::patient(0.7, &[]);
        for seconds in [14.0, 14.9, 15.8] {
            cable.rig.printer.inject(format!("{kind}@{seconds}").parse().unwrap());
        }
        part.print(&mut cable, &mut script).unwrap();
        assert!(
            script.time_of(event).is_some() && script.refusals.contains(&refusal),
            "{:?}",
            script.notices
        );
        let waiting = cable.rows()[16_500];
        assert_eq!((waiting.position[2], waiting.power[0] > 0.0), (1.0 + lift, lift > 0.0));
        assert_eq!(cable.rig.printer.pulses(), part.end().steps);
    }
}

#[test]
fn after_600_s_of_pause_the_hotend_cools_and_the_motors_hold_and_it_reheats_on_resume() {
    for request in [Request::Pause, Request::Hold] {
        let part = Part::new("", &format!("temperature bed 50 C\n{START}{SLOW_LINE}"));
        let (mut cable, mut script) = (
            Cable::traced(&part),
            Script::patient(650.0, &[(45.0, request), (650.0, Request::Fan(0.05))]),
        );
        cable.rig.warm = false;
        part.print(&mut cable, &mut script).unwrap();
        assert!(
            (644.9..646.0).contains(&script.time_of(Notice::Cooled).unwrap()),
            "{:?}",
            script.notices
        );
        // Setting the fan has not turned the hotend on again.
        let [hotend, bed] = cable.rows()[690_000].temperatures;
        assert!(hotend < 160.0 && (bed - 50.0).abs() < 1.0);
        let feeds = |pair: &&[Row]| pair[0].steps[3] != pair[1].steps[3];
        assert!(cable.rows().windows(2).filter(feeds).all(|pair| pair[0].temperatures[0] > 198.0));
        assert_eq!(
            cable.rig.printer.half_steps()[..],
            part.end().steps.map(|steps| 2 * steps)[..3]
        );
    }
}

#[test]
fn the_speed_and_z_can_be_changed_while_printing() {
    let part = slow_line("");
    let mut cable = Cable::traced(&part);
    let mut script = Script::new(&[
        (3.0, Request::Speed(-0.5)),
        (3.0, Request::AdjustZ(0.1)),
        (5.0, Request::AdjustZ(-0.04)),
    ]);
    part.print(&mut cable, &mut script).unwrap();
    let [from, to] = [5000, 6000].map(|tick| cable.rows()[tick].position);
    assert!(((to[0] - from[0]).hypot(to[1] - from[1]) - 10.0).abs() < 0.02);
    let [x, y, z, e] = part.end().steps;
    assert_eq!(cable.rig.printer.pulses(), [x, y, z + 24, e]);
}

#[test]
fn a_cancel_brakes_with_the_heaters_off_and_a_second_stops_at_once() {
    let part =
        Part::new("", &format!("{START}pause 10 s\naccel 20 mm/s^2\nspeed 40 mm/s\nmove (240, 0)"));
    for (cancels, braking) in [(1, 1900..2200), (2, 300..400)] {
        let mut cable = Cable::traced(&part);
        let mut script =
            Script::new(&[(15.0, Request::Cancel), (15.3, Request::Cancel)][..cancels]);
        assert!(matches!(part.print(&mut cable, &mut script), Err(Error::Cancelled)));
        let cut = cable.rows().iter().rfind(|row| row.power[0] > 0.0).unwrap().tick;
        cable.idle(3000);
        assert!(
            braking.contains(&(last_step(cable.rows()) - cut + 30)),
            "{} {cut}",
            last_step(cable.rows())
        );
    }
}
