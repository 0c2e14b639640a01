//! Calls `cbmlc` as PrusaSlicer and OrcaSlicer call a post-processing script.

use super::*;

const COPY: &str = "temp/.4711.gcode.pp";

fn slice(gcode: &str, flags: &str, [host, name]: [&str; 2]) -> (Folder, Ran) {
    let folder = Folder::with(&[(COPY, gcode.as_bytes()), ("card/other", b"")]);
    let environment = [("SLIC3R_PP_HOST", host), ("SLIC3R_PP_OUTPUT_NAME", name)];
    let ran = folder.run_with(&format!("-m prusa-mk3s {flags}{COPY}"), &environment, b"");
    assert_eq!(folder.read(COPY).unwrap(), gcode.as_bytes());
    (folder, ran)
}

#[test]
fn the_job_goes_beside_the_exported_file() {
    let (folder, ran) = slice(PART, "", ["File", "card/box_0.2mm.gcode"]);
    ran.done();
    assert_eq!(folder.run("stats card/box_0.2mm.bin --json").result(), [70.0, 80.0, 0.2, 1.0]);
}

#[test]
fn a_refusal_fails_the_export_under_the_final_name() {
    let (folder, ran) = slice(&format!("{PART}G999\n"), "", ["File", "card/box.gcode"]);
    ran.failed(1, "card/box.gcode:7");
    assert_eq!(folder.read("card/box.bin"), None);
}

#[test]
fn an_upload_needs_a_folder() {
    slice(PART, "", ["OctoPrint", "jobs/box.gcode"]).1.failed(2, "-o FOLDER");
    let (folder, ran) = slice(PART, "-o card ", ["OctoPrint", "jobs/box.gcode"]);
    ran.done();
    assert!(folder.read("card/box.bin").is_some());
}
