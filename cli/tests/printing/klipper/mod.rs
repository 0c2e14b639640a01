//! Printing on the model of a board with Klipper's firmware.

mod faults;
mod late;
mod outputs;
mod startup;
mod steps;

use std::sync::Arc;

use cbml_host::{AnyController, Clears, Error, Options, PossibleLayer, Printer, Request};
use cbml_simulator::Rig;
use cbml_simulator::klipper::{Build, KlipperBoard};
use rand::Rng;

use crate::bench::{Cable, Memory, Part, Script};

pub type BoardCable = Cable<KlipperBoard>;

/// All but the axes. Polarities are mixed, so that a lost inversion shows.
const COMMON: &str = "\
[mcu]\nserial: printer\n\
[extruder]\nstep_pin: PB0\ndir_pin: !PB1\nenable_pin: PB2\nmicrosteps: 16\nrotation_distance: 8\n\
nozzle_diameter: 0.4\nfilament_diameter: 1.75\nheater_pin: PC0\nsensor_type: Generic 3950\n\
sensor_pin: PD0\ncontrol: pid\npid_kp: 22\npid_ki: 1.1\npid_kd: 80\nmin_temp: 0\nmax_temp: 260\n\
[heater_bed]\nheater_pin: !PC1\nsensor_type: Generic 3950\nsensor_pin: PD1\ncontrol: watermark\n\
min_temp: 0\nmax_temp: 110\n\
[fan]\npin: PC2\n[heater_fan hotend]\npin: PC3\n\
[filament_switch_sensor filament]\nswitch_pin: ^PC4\n";

fn stepper(name: &str, index: usize, rest: &str) -> String {
    let (pin, turn) = (4 * index, if index % 2 == 1 { "!" } else { "" });
    let [step, dir, enable] = [0, 1, 2].map(|offset| pin + offset);
    let switch = format!("endstop_pin: ^{turn}PA{}\nhoming_speed: 25\n", pin + 3);
    let switch = if rest.contains("position_endstop") { &switch } else { "" };
    format!(
        "[stepper_{name}]\nstep_pin: PA{step}\ndir_pin: {turn}PA{dir}\nenable_pin: !PA{enable}\n\
         microsteps: 16\n{switch}{rest}\n"
    )
}

/// A whole `printer.cfg` of this kinematics.
pub fn configuration(kinematics: &str) -> String {
    let belt = "rotation_distance: 40";
    let low = format!("{belt}\nposition_min: -1\nposition_endstop: -1\nposition_max: 120");
    let screw = "rotation_distance: 8\nposition_endstop: 0\nposition_max: 100";
    let (more, steppers) = match kinematics {
        "delta" => {
            let tower = format!("{belt}\nposition_endstop: 100\narm_length: 250");
            ("delta_radius: 120", vec![("a", tower.clone()), ("b", tower.clone()), ("c", tower)])
        }
        "polar" => {
            let arm = format!("{belt}\nposition_endstop: 120\nposition_max: 120");
            ("", vec![("arm", arm), ("bed", "gear_ratio: 80:16".into()), ("z", screw.into())])
        }
        _ => {
            let high = format!("{belt}\nposition_endstop: 120\nposition_max: 120");
            let z =
                if kinematics == "corexz" { screw.replace("8\n", "40\n") } else { screw.into() };
            let mut all = vec![("x", low), ("y", high), ("z", z)];
            all.extend((kinematics == "cartesian").then(|| ("z1", "rotation_distance: 8".into())));
            ("", all)
        }
    };
    let steppers = steppers.iter().enumerate().map(|(index, it)| stepper(it.0, index, &it.1));
    format!(
        "[printer]\nkinematics: {kinematics}\nmax_velocity: 200\nmax_accel: 3000\n\
         max_z_velocity: 25\nmax_z_accel: 500\n{more}\n{COMMON}{}",
        steppers.collect::<String>()
    )
}

/// A program for a printer of this configuration, as it is wired to its board.
pub fn part_on(configuration: &str, program: &str) -> Part {
    let machine = Part::new(configuration, "pause 1 s\n").machine;
    let wired = machine.on_board().unwrap_or_else(|| panic!("{:?}", machine.board_refusals()));
    Part::on(wired, program, cbml_compiler::Syntax::Cbml)
}

pub fn part(program: &str) -> Part {
    part_on(&configuration("cartesian"), program)
}

pub fn cable(part: &Part, build: Build) -> BoardCable {
    let mut cable = Cable::to(Rig::klipper(&part.hardware, build).unwrap(), 0);
    cable.rows = Some(Vec::new());
    cable
}

pub fn connect<'a>(
    part: &Part,
    cable: &'a mut BoardCable,
    script: &Script,
    clears: Clears,
) -> Result<Printer<AnyController<&'a mut BoardCable>, Memory>, Error> {
    let (seed, clears) =
        (cable.random.random(), if script.reset { Clears::Anything } else { clears });
    let controller = AnyController::connect(cable, &part.hardware, seed, clears)?;
    let options = Options { reset: script.reset, seed, ..Options::default() };
    Ok(Printer::new(controller, part.hardware.clone(), script.journal.clone(), options))
}

pub fn print(part: &Part, cable: &mut BoardCable, script: &mut Script) -> Result<(), Error> {
    let mut printer = connect(part, cable, script, Clears::Nothing)?;
    script.play(&mut printer, Request::Start(Arc::clone(&part.plan)), |_| None)
}

/// A question for the layer gets the first that is listed if `confirms`, and otherwise a cancel.
pub fn resume(
    part: &Part,
    cable: &mut BoardCable,
    script: &mut Script,
    confirms: bool,
) -> Result<(), Error> {
    let mut printer = connect(part, cable, script, Clears::LostHost)?;
    let answer = |layers: &[PossibleLayer]| confirms.then(|| (layers[0].layer, None));
    script.play(&mut printer, Request::Recover(Arc::clone(&part.plan)), answer)
}

/// The tick at which a print on this board has fed this fraction of its filament.
pub fn tick_at(part: &Part, build: Build, fraction: f64) -> u64 {
    let mut cable = cable(part, build);
    print(part, &mut cable, &mut Script::default()).unwrap();
    let fed = (cable.rig.printer.pulses()[3] as f64 * fraction) as i64;
    cable.rows().iter().find(|row| row.steps[3] >= fed).unwrap().tick
}

/// Long beads at a steady speed, on three layers.
pub fn square_spiral() -> String {
    let mut text = format!("{}speed 100 mm/s\n", crate::bench::START);
    for z in [0.2, 0.4, 0.6] {
        text += &format!(
            "move (20, 20, {z})\nline (100, 20)\nline (100, 100)\nline (20, 100)\nline (20, 22)\n"
        );
    }
    text
}
