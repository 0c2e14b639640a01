//! Random programs of stops, homing and heat between beads, followed as a firmware would.

use rand::{Rng, SeedableRng};

use crate::Folder;

const PROFILE: &str = "[gcode]\nstart = '''\nG28\nM109 S{hotend}\nG1 X1 Y1 Z0.3\nG1 X90 E9\n'''\n\
                       end = '''\nM104 S0\nG1 Z3\nG1 X0 Y200\n'''\n";
/// Each leaves the machine able to print.
const STEPS: [&str; 11] = [
    "pause",
    "pause \"Nuts\"",
    "pause 200 s",
    "change_filament",
    "gcode \"WIPE\"",
    "gcode \"M300\"",
    "home",
    "motors off\npause\nhome",
    "retract 2 mm\npause\nprime 2 mm",
    "temperature hotend 0 C\npause\ntemperature hotend 210 C wait",
    "accel 900 mm/s^2",
];

#[derive(Default)]
struct Printer {
    /// `None` while the motors are not homed.
    at: Option<[f64; 3]>,
    is_relative: bool,
    target: f64,
    time_out: f64,
    retracted: f64,
    /// The two ends of each.
    beads: Vec<[[f64; 3]; 2]>,
    pauses: usize,
}

impl Printer {
    fn follow(&mut self, line: &str, is_klipper: bool) {
        let word =
            |key: &str| line.split(' ').skip(1).find_map(|it| it.strip_prefix(key)?.parse().ok());
        match line.split(' ').next().unwrap() {
            "G28" => self.at = Some([0.0; 3]),
            "G90" => self.is_relative = false,
            "WIPE" => self.is_relative = true,
            "M104" | "M109" => self.target = word("S").or(word("R")).unwrap(),
            "M84" if line == "M84" => self.at = None,
            "M84" | "SET_IDLE_TIMEOUT" => {
                self.time_out = word("S").or(word("TIMEOUT=")).unwrap_or(self.time_out);
            }
            "G4" => assert!(is_klipper || self.at.is_none() || self.time_out > 200.0),
            "M0" | "M600" | "PAUSE" => {
                self.pauses += 1;
                let is_safeguard = is_klipper && self.target > 0.0;
                let is_lengthened = self.time_out >= 3600.0;
                assert!(self.at.is_none() || is_lengthened != is_safeguard);
            }
            "G1" => {
                let from = self.at.expect("it moves before it has homed");
                let to = [0, 1, 2].map(|axis| word(["X", "Y", "Z"][axis]).unwrap_or(from[axis]));
                assert!(!self.is_relative && (word("E").is_none() || self.target > 0.0));
                match word("E") {
                    Some(length) if to == from => self.retracted -= length,
                    Some(_) => {
                        assert!(self.retracted.abs() < 1e-3, "a bead starts dry, or with a blob");
                        self.beads.push([from, to]);
                    }
                    None => {}
                }
                self.at = Some(to);
            }
            _ => {}
        }
    }
}

#[test]
fn whatever_comes_between_them_each_bead_is_laid_once_in_its_place() {
    let mut random = rand_pcg::Pcg32::seed_from_u64(15);
    for round in 0..80 {
        let mut program = "use job\nstart_print(bed: 0 C)\n".to_owned();
        let mut beads = vec![[[1.0, 1.0, 0.3], [90.0, 1.0, 0.3]]];
        for z in (1..6).map(f64::from) {
            program += &format!("move (50, 50, {z})\n");
            let steps: Vec<_> =
                (0..3).map(|_| STEPS[random.random_range(0..STEPS.len())]).collect();
            program += &format!("{}\nmove (50, 50, {z})\nline (60, 50)\n", steps.join("\n"));
            beads.push([[50.0, 50.0, z], [60.0, 50.0, z]]);
        }
        program += ["", "motors off\nretract 1 mm", "end_print()\npause", "pause\nmotors off"]
            [round / 2 % 4];
        let (flavor, time_out) = [("marlin", 120.0), ("klipper", 600.0)][round % 2];
        let folder = Folder::with(&[("part.cbml", program.as_bytes())]);
        let (gcode, _) = folder.export(&format!("{PROFILE}flavor = '{flavor}'"));

        println!("{program}\n{gcode}");
        let mut printer = Printer { time_out, ..Printer::default() };
        gcode.split('|').for_each(|line| printer.follow(line, flavor == "klipper"));
        let stops = |line: &&str| ["pause", "pause \"Nuts\"", "change_filament"].contains(line);
        assert_eq!((printer.beads, printer.pauses), (beads, program.lines().filter(stops).count()));
        assert_eq!(printer.time_out, time_out);
        assert!(printer.at.is_none_or(|at| at[2] >= 5.0));
    }
}
