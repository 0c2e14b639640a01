use super::*;

#[test]
fn each_listed_machine_prints_as_its_shown_profile_does() {
    let list = Folder::with(&[]).run("machine list").done().out;
    assert!(list.contains("prusa-mk3s") && list.contains("voron-0"), "{list}");
    for name in list.lines().filter_map(|line| line.split(' ').next()) {
        let shown = Folder::with(&[]).run(&format!("machine show {name}")).done().out;
        let part = PART.replace("G28", "G28\nG1 X0 Y0 Z0.2");
        let folder =
            Folder::with(&[("part.gcode", part.as_bytes()), ("shown.toml", shown.as_bytes())]);
        folder.run(&format!("part.gcode -m {name}")).done();
        folder.run("sim part.bin -m shown.toml").done();
    }
}

#[test]
fn show_gives_the_defaults_as_comments() {
    let folder = Folder::with(&[("mine.toml", b"[x]\nmax = 300\n")]);
    let shown = folder.run("machine show mine.toml").done().out;
    assert!(shown.starts_with("[x]\nmax = 300\n") && !shown.contains("x.max ="), "{shown}");
    assert!(
        shown.contains("#   y.max = 210\n") && shown.contains("#   kinematics = \"cartesian\"\n"),
        "{shown}"
    );
    folder.run("machine show toaster").failed(1, "prusa-mk4");
}

#[test]
fn an_imported_configuration_prints() {
    let stepper = |axis: &str| {
        format!(
            "[stepper_{axis}]\nrotation_distance: 40\nmicrosteps: 16\nendstop_pin: PA1\nposition_endstop: 0\nposition_max: 99\n"
        )
    };
    let folder = Folder::with(&[
        ("k[1]/printer.cfg", b"[include axes/*.cfg]\n[include mainsail.cfg]\n[printer]\nkinematics: corexy\nmax_velocity: 200\nmax_accel: 2000\n\
            [extruder]\nrotation_distance: 32\nmicrosteps: 16\nfilament_diameter: 1.75\nmax_temp: 250\n"),
        ("k[1]/axes/xy.cfg", (stepper("x") + &stepper("y")).as_bytes()),
        ("k[1]/axes/z.cfg", stepper("z").as_bytes()),
        ("part.gcode", PART.replace("G28", "G28\nG1 X0 Y0 Z0\nG1 X99 Y99 Z99").as_bytes()),
    ]);
    let ran = folder.run("machine import k[1]/printer.cfg -o mine.toml").done();
    assert!(ran.err.contains("mainsail.cfg"), "{}", ran.err);
    folder.run("sim part.gcode -m mine.toml").done();
    assert!(folder.run("machine import k[1]/printer.cfg").done().out.contains("max = 99\n"));
    folder.run("machine import part.gcode -o other.toml").failed(1, "part.gcode:1");
    assert_eq!(folder.read("other.toml"), None);
}
