//! The board of a Klipper configuration, and the verdict on it.

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::files::Files;
use cbml_compiler::machine::Machine;
use cbml_runtime::hardware::Level;
use cbml_runtime::hardware::board::{Board, Bus, FanControl, Pin, Pwm, Restart, Wires};
use rand::{Rng, SeedableRng};

const CONFIG: &str = "\
[mcu]
serial: /dev/ttyUSB3
restart_method: arduino
[printer]
kinematics: cartesian
max_velocity: 200
max_accel: 2000
[stepper_x]
step_pin: PA0
dir_pin: !PA1
enable_pin: !PA2
endstop_pin: ^PA3
microsteps: 16
rotation_distance: 40
position_endstop: 0
position_max: 200
[stepper_y]
step_pin: !PB0
dir_pin: PB1
enable_pin: !PA2
endstop_pin: ~ ! mcu: PB3
microsteps: 16
rotation_distance: 40
position_endstop: 200
position_max: 200
step_pulse_duration: 0.000005
[stepper_z]
step_pin: PC0
dir_pin: PC1
endstop_pin: PC3
microsteps: 16
rotation_distance: 8
position_endstop: 0
position_max: 180
[extruder]
step_pin: PD0
dir_pin: PD1
enable_pin: PD2
microsteps: 16
rotation_distance: 8
nozzle_diameter: 0.4
filament_diameter: 1.75
heater_pin: PD3
sensor_type: Generic 3950
sensor_pin: PD4
control: pid
pid_Kp: 22
pid_Ki: 1.1
pid_Kd: 114
min_temp: 5
max_temp: 250
";
const BED: &str = "[heater_bed]\nheater_pin: !PE0\nsensor_type: Generic 3950\nsensor_pin: PE1\n\
    control: watermark\nmin_temp: 0\nmax_temp: 100\n";
const RUNOUT: &str = "[filament_switch_sensor spool]\nswitch_pin: ^PE5\n";

struct Beside(String);

impl Files for Beside {
    fn read(&self, _: &str, name: &str) -> Result<(String, String), String> {
        let found = (name == "printer.cfg").then(|| (name.to_owned(), self.0.clone()));
        found.ok_or("no such file".to_owned())
    }
}

fn load(config: &str, profile: Option<&str>) -> Option<Machine> {
    let mut sources = Sources::default();
    let file = match profile {
        Some(keys) => sources.add("mine.toml", format!("extends = \"printer.cfg\"\n{keys}")),
        None => sources.add("printer.cfg", config),
    };
    Machine::load(&mut sources, file, &Beside(config.to_owned()), &mut Vec::new())
}

/// [`CONFIG`] with more lines, which may set a section's settings anew.
fn with(more: &str) -> Machine {
    load(&format!("{CONFIG}{more}"), None).unwrap()
}

fn extended(more: &str, keys: &str) -> Machine {
    load(&format!("{CONFIG}{more}"), Some(keys)).unwrap()
}

fn board(machine: &Machine) -> Board {
    assert_eq!(machine.board_refusals(), [""; 0]);
    Board::clone(&machine.hardware().board.unwrap())
}

/// Pins as a configuration would write them.
fn written<'a>(pins: impl IntoIterator<Item = &'a Pin>) -> String {
    let each = pins.into_iter().map(|pin| {
        let pull = ["~", "", "^"][(pin.pull + 1) as usize];
        format!("{pull}{}{}", if pin.is_inverted { "!" } else { "" }, pin.name)
    });
    each.collect::<Vec<_>>().join(" ")
}

/// Each fixed output's pins, value and value in shutdown.
fn fixed(more: &str) -> String {
    let each = board(&with(more)).fixed.into_iter().map(|fixed| {
        format!("{}={}/{}", written(&fixed.output.pins), fixed.value, fixed.output.shutdown)
    });
    each.collect::<Vec<_>>().join(", ")
}

#[track_caller]
fn assert_refused(machine: &Machine, words: &str) {
    let refusals = machine.board_refusals();
    assert!(refusals.len() == 1 && refusals[0].contains(words), "{words} in {refusals:#?}");
    assert!(machine.hardware().board.is_none() && machine.on_board().is_none());
}

#[test]
fn motors_and_heaters_have_their_pins() {
    let z = "microsteps: 16\nrotation_distance: 8.0\n";
    let board = board(&with(&format!(
        "{BED}[stepper_z1]\nstep_pin: PF0\ndir_pin: !PF1\nendstop_pin: PC3\n{z}\
         [stepper_z2]\nstep_pin: PF2\ndir_pin: PF3\nendstop_pin: ^PF4\n{z}"
    )));
    let link = (board.serial.as_deref(), board.baud, board.restart);
    assert_eq!(link, (Some("/dev/ttyUSB3"), 250_000, Some(Restart::Arduino)));
    let motors = board.motors.iter().flatten().map(|motor| {
        written([&motor.step, &motor.dir].into_iter().chain(&motor.enable).chain(&motor.endstop))
    });
    assert_eq!(
        motors.collect::<Vec<_>>().join(", "),
        "PA0 !PA1 !PA2 ^PA3, !PB0 PB1 !PA2 ~!PB3, PC0 PC1 PC3, PF0 !PF1, PF2 PF3 ^PF4, PD0 PD1 PD2"
    );
    assert_eq!((board.motors[0][0].pulse, board.motors[1][0].pulse), (2e-6, 5e-6));
    assert_eq!(board.motors[0][0].dir.origin, "printer.cfg:10: `dir_pin` of `[stepper_x]`");
    let heaters = board.heaters.map(|heater| {
        let heater = heater.unwrap();
        (written([&heater.output.pins[0], &heater.sensor]), heater.range, heater.max_delta)
    });
    assert_eq!(heaters[0], ("PD3 PD4".into(), [5.0, 250.0], None));
    assert_eq!(heaters[1], ("!PE0 PE1".into(), [0.0, 100.0], Some(2.0)));
}

#[test]
fn the_motors_of_a_round_printer_are_its_x_y_and_z() {
    let step_pins = |config: String| {
        let board = board(&load(&config, None).unwrap());
        let switches = board.motors.iter().filter_map(|motors| motors[0].endstop.as_ref());
        (written(board.motors.iter().map(|motors| &motors[0].step)), switches.count())
    };
    let delta = (CONFIG.replace("cartesian", "delta\ndelta_radius: 100"))
        .replace("stepper_x]", "stepper_b]")
        .replace("stepper_y]", "stepper_a]\narm_length: 220")
        .replace("stepper_z]", "stepper_c]")
        .replace("position_endstop: 0\n", "")
        .replace("rotation_distance: 8", "rotation_distance: 40")
        .replace("position_max", "# ");
    assert_eq!(step_pins(delta), ("!PB0 PA0 PC0 PD0".into(), 3));
    let (start, rest) = CONFIG.split_once("[stepper_y]").unwrap();
    let bed = "[stepper_bed]\nstep_pin: PB0\ndir_pin: PB1\nmicrosteps: 16\ngear_ratio: 80:16\n";
    let start = start.replace("cartesian", "polar").replace("stepper_x", "stepper_arm");
    let polar = start + bed + &rest[rest.find("[stepper_z]").unwrap()..];
    assert_eq!(step_pins(polar), ("PA0 PB0 PC0 PD0".into(), 2));
}

#[test]
fn fans_take_klippers_defaults_and_follow_aliases() {
    let fans = board(&with(&format!(
        "{BED}[board_pins]\naliases:\n  FAN=EXP1, GND=<GND>,\n  EXP1=PG0\n\
         [fan]\npin: !FAN\nhardware_pwm: True\n\
         [multi_pin both]\npins: PG1,\n  PG2\n[heater_fan hot]\npin: !multi_pin:both\nmax_power: 0.8\nhardware_pwm: 1\n\
         [controller_fan case]\npin: PG3\nheater: heater_bed\nfan_speed: 0.5\n"
    )))
    .fans;
    let outputs = fans.iter().map(|fan| (written(&fan.output.pins), fan.output.shutdown));
    let expected = [("!PG0", 0.0), ("!PG1 !PG2", 0.8), ("PG3", 0.0)];
    assert!(outputs.eq(expected.map(|(pins, shutdown)| (pins.to_owned(), shutdown))), "{fans:#?}");
    assert_eq!(fans[0].output.pwm, Some(Pwm { cycle: 0.01, is_hardware: true }));
    assert_eq!(
        fans.iter().map(|fan| fan.control).collect::<Vec<_>>(),
        [
            FanControl::Part,
            FanControl::Heater { heaters: [true, false], from: 50.0, speed: 1.0 },
            FanControl::Controller {
                heaters: [false, true],
                motors: true,
                speed: 0.5,
                idle: (0.5, 30.0)
            },
        ]
    );
}

#[test]
fn other_outputs_keep_their_first_value() {
    for (more, expected) in [
        ("[static_digital_output ms]\npins: PG0, !PG1", "PG0=1/1, !PG1=1/1"),
        ("[output_pin xy_current]\npin: PG0\npwm: True\nscale: 2\nvalue: 1.5", "PG0=0.75/0"),
        ("[output_pin psu]\npin: !PG0\nvalue: 1\nshutdown_value: 1", "!PG0=1/1"),
        ("[fan_generic side]\npin: PG0\nenable_pin: PG1", "PG0=0/0, PG1=0/0"),
        ("[temperature_fan case]\npin: PG0\nmax_speed: 0.5\ntarget_temp: 40", "PG0=0.5/1"),
        ("[servo wiper]\npin: PG0\ninitial_angle: 180", "PG0=0.1/0"),
        ("[mcu panel]\nserial: x\n[output_pin beeper]\npin: panel:PA0", ""),
        (
            "[extruder1]\nstep_pin: PG0\ndir_pin: PG1\nenable_pin: !PG2\nheater_pin: PG3\n\
             [heater_fan second]\npin: PG4\nheater: extruder1",
            "!PG2=0/0, PG0=0/0, PG1=0/0, PG3=0/0, PG4=0/1",
        ),
        ("[manual_stepper m]\nstep_pin: PG0\ndir_pin: PG1\nenable_pin: !PA2", "PG0=0/0, PG1=0/0"),
    ] {
        assert_eq!(fixed(more), expected);
    }
}

#[test]
fn potentiometers_get_the_messages_of_their_data_sheets() {
    let chips = board(&with(
        "[ad5206 a]\nenable_pin: PG0\nscale: 2\nchannel_1: 0.5\nchannel_6: 2\n\
         [dac084S085 b]\nenable_pin: PG1\nspi_bus: spi1\nchannel_C: 1\n\
         [mcp4018 c]\ni2c_software_scl_pin: PG2\ni2c_software_sda_pin: PG3\nwiper: 40\nscale: 127\n\
         [mcp4451 d]\ni2c_address: 44\nwiper_2: 0.2\n\
         [mcp4728 e]\nchannel_b: 1",
    ))
    .potentiometers;
    let messages: Vec<_> = chips.iter().map(|chip| format!("{:x?}", chip.messages)).collect();
    assert_eq!(
        messages.join(" "),
        "[[0, 40], [5, ff]] [[9f, f0]] [[28]] [[40, ff], [a0, ff], [60, 33]] [[42, 8f, ff]]"
    );
    let Bus::I2c { address: 0x2f, wires: Wires::Software(pins), .. } = &chips[2].bus else {
        panic!("{chips:#?}")
    };
    assert_eq!(written(pins), "PG2 PG3");
}

#[test]
fn what_a_print_may_depend_on_is_refused_by_name() {
    let z1 = "[stepper_z1]\nstep_pin: PF0\ndir_pin: PF1\nmicrosteps: 16\nrotation_distance: 4";
    for (more, words) in [
        (
            "[tmc2209 stepper_x]\nrun_current: 1",
            "printer.cfg:52: `[tmc2209 stepper_x]` is a driver",
        ),
        ("[probe]\npin: PG0", "`[probe]` is a probe"),
        ("[safe_z_home]\nz_hop: 5", "`[safe_z_home]` homes"),
        ("[my_plugin]", "`[my_plugin]` is not supported"),
        ("[include absent.cfg]", "printer.cfg:52: cannot read [include absent.cfg]"),
        (
            "[fan]\npin: PG0\nmax_pwoer: 1",
            "printer.cfg:54: `max_pwoer` of `[fan]` is not supported",
        ),
        ("[fan]\npin: PG0\nmax_power: 2", "`max_power` of `[fan]` cannot be `2`"),
        ("[fan]", "`[fan]` has no `pin`"),
        ("[fan]\npin: ^PG0", "cannot be `^PG0`"),
        ("[fan]\npin: PA0", "uses `PA0`, as does printer.cfg:9: `step_pin` of `[stepper_x]`"),
        ("[board_pins]\naliases: F=PD3\n[fan]\npin: F", "uses `PD3`"),
        ("[board_pins]\naliases: F=<5V>\n[fan]\npin: F", "a free pin"),
        ("[board_pins]\naliases: F=G, G=F\n[fan]\npin: F", "a free pin"),
        ("[heater_fan a]\npin: PG0\nheater: extrudr", "cannot be `extrudr`"),
        ("[stepper_y]\nenable_pin: PA2", "the same prefixes"),
        ("[mcu head]\nserial: x\n[fan]\npin: head:PA0", "on a second board, `[mcu head]`"),
        ("[mcu]\ncanbus_uuid: 12ab", "CAN"),
        ("[stepper_z]\nendstop_pin: probe:z_virtual_endstop", "homes by `probe`"),
        ("[stepper_z]\nhoming_retract_dist: 0", "`homing_retract_dist` of `[stepper_z]` cannot"),
        ("[stepper_z]\ngear_ratio:\n  2:1", "several lines"),
        (z1, "`rotation_distance` of `[stepper_z1]` differs"),
        ("[stepper_z2]\nstep_pin: PF0", "belongs to no axis"),
        ("[extruder]\nsensor_type: MAX6675\nspi_bus: spi", "`MAX6675`, cannot be read"),
        ("[extruder]\ninline_resistor: 220", "`inline_resistor`"),
        ("[extruder]\npid_Ki: 0", "PID gains"),
        ("[extruder]\ncontrol: mpc", "cannot be `mpc`"),
        ("[output_pin PSU_on]\npin: PG0", "starts at 0"),
        ("[gcode_button stop]\npin: PG0\npress_gcode:\nrelease_gcode: M112", "emergency stop"),
        ("[heater_fan a]\npin: PG0\nmax_power: 0.4", "would need PWM in shutdown"),
        ("[gcode_macro G28]\ngcode:\n  G1 Z5\n  G28.1", "moves of its own"),
        ("[gcode_macro M109]\ngcode: {% if a %}SET_PIN PIN=k VALUE=1", "has `SET_PIN PIN=K`"),
        ("[gcode_macro PRINT_START]\ngcode: SET_GCODE_OFFSET Z=0.1", "`SET_GCODE_OFFSET Z=0.1`"),
        (
            "[delayed_gcode a]\ninitial_duration: 1\ngcode: ON\n\
             [gcode_macro ON]\ngcode: SET_PIN PIN=enabled VALUE=1",
            "`[delayed_gcode a]` is not run",
        ),
    ] {
        assert_refused(&with(more), words);
    }
    assert_refused(&Machine::default(), "give the printer's `printer.cfg` with `-m`");
}

#[test]
fn a_switch_that_homing_cannot_reach_is_refused() {
    assert_refused(&with("[stepper_x]\nposition_endstop: -50\n"), "between `position_min`");
    assert_refused(&with("[stepper_x]\nhoming_positive_dir: True\n"), "away from its switch");
}

#[test]
fn what_no_print_depends_on_is_left_out() {
    let machine = with(
        "[display]\nlcd_type: st7920\nclick_pin: PG0\n[bed_screws]\nscrew1: 1, 1\n\
         [gcode_macro OPEN]\ngcode: SET_SERVO SERVO=door ANGLE=90\n\
         [delayed_gcode later]\ngcode: OPEN\n\
         [gcode_macro PRINT_START]\ngcode:\n  SET_PIN PIN=case_led VALUE=1\n  SET_GCODE_OFFSET Z=0\n\
         [filament_switch_sensor idle]\nswitch_pin: PG1\npause_on_runout: False\n\
         [verify_heater extruder]\ncheck_gain_time: 30\nheating_gain: 1\n",
    );
    assert_eq!(board(&machine), board(&with("")));
    assert_eq!(machine.wiring.heaters[0].progress_time, 60.0);
    let notes = machine.board_notes();
    assert!(notes.len() == 2 && notes[1].contains("PRINT_START]` is not run"), "{notes:#?}");
}

#[test]
fn only_the_board_settles_the_button_and_the_runout_switch() {
    let machine = with(RUNOUT);
    assert_eq!(written(&board(&machine).runout), "^!PE5");
    assert!(machine.unstated_wiring().iter().any(|it| it.key == "button"));
    let wired = machine.on_board().unwrap();
    assert_eq!((wired.wiring.button, wired.wiring.runout), (None, Some(Level::Low)));
    assert_eq!(wired.unstated_wiring(), []);
    let stops =
        with("[display]\nkill_pin: ^!PG0\n[gcode_button a]\npin: PG1\npress_gcode:\n  M112");
    assert_eq!(written(&board(&stops).buttons), "^!PG0 PG1");
    assert_eq!(stops.on_board().unwrap().wiring.button, Some(Level::Low));
    assert_eq!(with("").on_board().unwrap().wiring.runout, None);
}

#[test]
fn a_profile_that_extends_it_changes_the_board_or_is_refused() {
    let keys = "[x]\ndir_level = 'low'\n[hotend]\nmax_temp = 230\nfan_temp = 70\n[bed]\nkp = 0.3\n\
        [inputs]\nrunout = 'none'\nbutton = 'none'";
    let changed = board(&extended(&format!("{BED}{RUNOUT}[heater_fan a]\npin: PG0"), keys));
    let [hotend, bed] = changed.heaters.map(Option::unwrap);
    assert_eq!((hotend.range, bed.max_delta, changed.runout), ([5.0, 230.0], None, vec![]));
    assert!(matches!(changed.fans[0].control, FanControl::Heater { from: 70.0, .. }));

    for (keys, words) in [
        ("[x]\ndir_level = 'high'", "mine.toml:3: `x.dir_level` cannot change"),
        ("[z]\nmax_switch = 'low'", "`z.max_switch`"),
        ("kinematics = 'corexy'", "`kinematics`"),
        ("[inputs]\nrunout = 'high'", "`inputs.runout`"),
        ("[inputs]\nbutton = 'high'", "`inputs.button`"),
        ("[hotend]\nthermistor = 'none'", "without its sensor"),
        ("[bed]\nthermistor = 'pt1000'", "has no pins"),
    ] {
        assert_refused(&extended(RUNOUT, keys), words);
    }
}

#[test]
fn such_a_profile_can_supply_what_was_not_carried_over() {
    for (more, keys) in [
        ("[stepper_z]\nhoming_retract_dist: 0", "[z]\nhoming_backoff = 2"),
        ("[extruder]\npid_Ki: 0", "[hotend]\nkp = 0.1\nki = 0.001\nkd = 0.4"),
        (
            "[extruder]\nsensor_type: own\n[thermistor own]\ntemperature1: 20",
            "[hotend]\nthermistor = 'epcos-100k'",
        ),
        (
            "[gcode_macro PRINT_START]\ngcode: SET_FAN_SPEED FAN=a",
            "[macros]\nPRINT_START = 'start'",
        ),
    ] {
        assert_refused(&extended(more, "[motion]\norder = 2"), "a profile that extends this file");
        board(&extended(more, keys));
    }
}

#[test]
fn a_damaged_configuration_never_gives_a_board_with_a_pin_missing_or_used_twice() {
    let whole = format!("{CONFIG}{BED}{RUNOUT}[fan]\npin: PG0\n");
    let mut random = rand_pcg::Pcg32::seed_from_u64(18);
    let mut driven = 0;
    for _ in 0..150 {
        let mut text = whole.clone().into_bytes();
        let at = random.random_range(0..text.len());
        text[at] = b"!^:, \n#0A1"[random.random_range(0..10)];
        let machine = load(std::str::from_utf8(&text).unwrap(), None);
        let Some(board) = machine.and_then(|machine| machine.hardware().board) else { continue };
        let motors = board.motors.iter().flatten();
        let heaters = board.heaters.iter().flatten();
        let mut names: Vec<_> = (motors.flat_map(|motor| [&motor.step, &motor.dir]))
            .chain(heaters.flat_map(|heater| [&heater.output.pins[0], &heater.sensor]))
            .chain(board.motors[..3].iter().map(|motors| motors[0].endstop.as_ref().unwrap()))
            .map(|pin| pin.name.as_str())
            .collect();
        names.sort_unstable();
        assert!(
            names.len() >= 13 && !names[0].is_empty() && names.is_sorted_by(|a, b| a < b),
            "{names:?}"
        );
        driven += 1;
    }
    assert!(driven > 5);
}
