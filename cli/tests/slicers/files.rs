use super::*;

/// Each holds a home, and moves that end at (10, 20, 0); but binary G-code ends at (5, 3, 0).
const GZIP: &[u8] = include_bytes!("../../../fuzz/seeds/container/good-gzip");
const PLATE: &[u8] = include_bytes!("../../../fuzz/seeds/container/good-3mf");
const BINARY: &[u8] = include_bytes!("../../../fuzz/seeds/container/good-bgcode-crc");

#[test]
fn containers_are_known_by_content_in_files_and_on_standard_input() {
    for (bytes, end) in [
        (GZIP, [10.0, 20.0, 0.0, 0.0]),
        (PLATE, [10.0, 20.0, 0.0, 0.0]),
        (BINARY, [5.0, 3.0, 0.0, 0.0]),
    ] {
        let folder = Folder::with(&[("part.txt", bytes), ("cut.gcode", &bytes[..bytes.len() - 3])]);
        assert_eq!(folder.run("stats part.txt --json").result(), end);
        assert_eq!(folder.run_with("stats - --json", &[], bytes).result(), end);
        folder.run("cut.gcode").failed(1, "cut short");
        assert_eq!(folder.read("cut.bin"), None);
    }
}

#[test]
fn a_plate_is_chosen_by_its_number() {
    let folder = Folder::with(&[("part.gcode.3mf", PLATE)]);
    folder.run("check part.gcode.3mf --plate 1").done();
    folder.run("check part.gcode.3mf --plate 2").failed(1, "no sliced plate 2");
}

#[test]
fn text_reads_the_same_however_it_is_saved() {
    let utf16: Vec<u8> =
        format!("\u{feff}; é\r\n{PART}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let packed = PART.to_lowercase().replace(' ', "").replace('\n', "\r");
    let commented =
        [b"; caf\xe9 ".repeat(100_000).as_slice(), b"\n", PART.replace(' ', "\t").as_bytes()]
            .concat();
    for bytes in [utf16, packed.into_bytes(), commented] {
        assert_eq!(
            Folder::with(&[("part", &bytes)]).run("stats part --json").result(),
            [70.0, 80.0, 0.2, 1.0]
        );
    }
}

#[test]
fn other_files_are_called_what_they_are() {
    let folder = Folder::with(&[
        ("a.stl", b"solid a\nfacet normal 0 0 1\n"),
        ("b.gcode", b""),
        ("c", b"\n"),
    ]);
    folder.run("a.stl").failed(1, "an STL model");
    folder.run("b.gcode").failed(1, "is empty");
    folder.run("c").failed(1, "is empty");
    folder.run("machine show b.gcode").failed(1, "the profile is empty");
}

#[test]
fn an_offset_moves_gcode() {
    let folder = Folder::with(&[("part.gcode", PART.as_bytes()), ("part.cbml", b"home\n")]);
    assert_eq!(
        folder.run("stats part.gcode --json --offset -10,2.5").result(),
        [60.0, 82.5, 0.2, 1.0]
    );
    folder.run("part.gcode --offset 200,0").failed(1, "leaves the machine's range");
    for wrong in ["5", "1,2,3", "nan,0", "1e30,0"] {
        folder.run(&format!("part.gcode --offset {wrong}")).failed(2, "X,Y");
    }
    folder.run("part.cbml --offset 1,1").failed(2, "G-code");
}

#[test]
fn a_klipper_file_with_its_own_macro_simulates_and_translates() {
    let folder = Folder::with(&[
        ("part.gcode", b"PRINT_START EXTRUDER=200 BED=50\nM83\nG1 X9 Y9 Z1\nPURGE MM=4\nG2 I3 E2\nG10\nPRINT_END\n"),
        ("my/printer.toml", b"[macros]\nPURGE = \"macros.cbml:purge\"\n"),
        ("my/macros.cbml", b"fn purge(mm: Length) {\n    prime mm\n}\n"),
    ]);
    folder.run("part.gcode").failed(1, "PURGE = \"ignore\"");
    assert_eq!(
        folder.run("stats part.gcode -m my/printer.toml --json").result(),
        [9.0, 9.0, 11.0, 5.2]
    );
    folder.run("sim part.gcode -m my/printer.toml").done();
    folder.run("part.gcode -m my/printer.toml -o part.cbml").done();
    assert_eq!(folder.run("stats part.cbml --json").result(), [9.0, 9.0, 11.0, 5.2]);
}
