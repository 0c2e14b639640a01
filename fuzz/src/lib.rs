//! What must hold for any bytes, for each reader of outside input. Each function panics where it
//! does not, and says whether the bytes were accepted.
//!
//! The tests run them on `seeds/`, which also keeps every input that once failed. To fuzz one:
//!
//! ```sh
//! mkdir -p fuzz/corpus/gcode
//! cargo fuzz run -s none --features libfuzzer gcode fuzz/corpus/gcode fuzz/seeds/gcode -- -max_total_time=180
//! ```

mod klipper;

use std::io;

use cbml_compiler::diagnostic::{Diagnostic, Format, Sources, render};
use cbml_compiler::job::Job;
use cbml_compiler::language::{Analysis, Options};
use cbml_compiler::machine::Machine;
use cbml_compiler::progress::SILENT;
use cbml_compiler::{Request, Syntax, emit, text};

pub use self::klipper::{board, dictionary, frames};

/// G-code is refused, or compiles; and its translation to CBML compiles too.
pub fn gcode(bytes: &[u8]) -> bool {
    let Ok(text) = text::decode(bytes.to_vec()) else { return false };
    let Ok(translation) = compile(text, Syntax::Gcode) else { return false };
    if let Err(errors) = compile(translation.clone(), Syntax::Cbml) {
        panic!("the translation is refused: {errors:#?}\n{translation}");
    }
    true
}

/// A container is refused, or opens within a bound on its size.
pub fn container(bytes: &[u8]) -> bool {
    let plate = bytes.len().is_multiple_of(2).then_some(1);
    let opened = cbml_compiler::container::open(bytes.to_vec(), plate);
    opened.is_ok_and(|gcode| text::decode(gcode).is_ok())
}

/// CBML is parsed, and formatting it twice changes nothing more. This is apart from [`cbml`], which
/// runs far fewer inputs in the same time.
pub fn syntax(bytes: &[u8]) -> bool {
    let Ok(text) = text::decode(bytes.to_vec()) else { return false };
    let Ok(formatted) = cbml_grammar::format(&text) else { return false };
    assert_eq!(cbml_grammar::format(&formatted).ok(), Some(formatted));
    true
}

/// CBML is refused, or passes the checker and compiles.
pub fn cbml(bytes: &[u8]) -> bool {
    let Ok(text) = text::decode(bytes.to_vec()) else { return false };
    // A loop or a recursion may rightly run for seconds, which would starve the fuzzer.
    if !text.contains("for") && !text.contains("fn") {
        return compile(text, Syntax::Cbml).is_ok();
    }
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("part.cbml", text);
    Analysis::new(&mut sources, file, &Options::ALONE, &mut diagnostics);
    show(&diagnostics, &sources)
}

/// A compiled job is refused, or can be listed and timed. Its checksums are mended first, since
/// no fuzzer would get past them.
pub fn job(bytes: &[u8]) -> bool {
    let Ok(job) = Job::read(bytes).or_else(|_| Job::read(&with_checksums(bytes))) else {
        return false;
    };
    emit::dump(&job, io::sink()).expect("a sink takes anything");
    assert_eq!(job.timings().count(), job.records().len());
    drop(job.check_machine(&Machine::default()).map_err(|mismatch| mismatch.to_string()));
    true
}

/// The same bytes, with the three checksums of `docs/internals/records.md` where its sizes put
/// them.
fn with_checksums(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    let header = bytes
        .get(12..)
        .and_then(|rest| rest.first_chunk())
        .map_or(0, |&size| u32::from_le_bytes(size));
    let header_end = 24 + header as usize;
    for part in [0..20, 24..header_end, header_end + 4..bytes.len().saturating_sub(4)] {
        if let Some(content) = bytes.get(part.clone()).filter(|_| part.end + 4 <= bytes.len()) {
            let checksum = crc32fast::hash(content).to_le_bytes();
            bytes[part.end..part.end + 4].copy_from_slice(&checksum);
        }
    }
    bytes
}

/// Compiles a text to a job that reads back, and gives it as CBML.
fn compile(text: String, syntax: Syntax) -> Result<String, Vec<Diagnostic>> {
    let (machine, mut sources, mut diagnostics) =
        (Machine::default(), Sources::default(), Vec::new());
    let file = sources.add("part", text);
    let request = Request::new(syntax, &machine, Options::ALONE);
    let toolpath = request.toolpath(&mut sources, file, &mut diagnostics);
    assert_eq!(show(&diagnostics, &sources), toolpath.is_some());
    let toolpath = toolpath.ok_or(diagnostics)?;
    let job = Job::build(&toolpath, &machine, &sources, file, SILENT);
    assert!(job.totals().motion_seconds.is_finite() && job.totals().filament.is_finite());
    let (mut packed, mut translation) = (Vec::new(), Vec::new());
    job.write(&mut packed).expect("memory takes anything");
    assert!(Job::read(&packed).is_ok_and(|read| read.records() == job.records()));
    assert!(self::job(&packed));
    emit::cbml(&toolpath, &machine, "part", &mut translation).expect("memory takes anything");
    Ok(String::from_utf8(translation).expect("CBML is UTF-8"))
}

/// Renders the diagnostics in every format, and says whether they are free of errors.
fn show(diagnostics: &[Diagnostic], sources: &Sources) -> bool {
    for diagnostic in diagnostics.iter().take(4) {
        for format in [Format::Human { colour: false }, Format::Short, Format::Json] {
            let shown = render(diagnostic, sources, format);
            assert!(!shown.contains(|c: char| c.is_control() && c != '\n'), "{shown:?}");
        }
    }
    !diagnostics.iter().any(Diagnostic::is_error)
}
