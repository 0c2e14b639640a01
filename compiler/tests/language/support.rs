//! Runs programs that are given as text, with other files beside them.

use cbml_compiler::diagnostic::{Diagnostic, Format, Sources, render};
use cbml_compiler::language::{Analysis, Evaluation, Files, Options};
use cbml_compiler::machine::Machine;

pub const MAIN: &str = "part.cbml";

/// Names and texts.
pub struct Folder<'a>(pub &'a [(&'a str, &'a str)]);

impl Files for Folder<'_> {
    fn read(&self, from: &str, relative: &str) -> Result<(String, String), String> {
        let name = format!("{}{relative}", &from[..from.rfind('/').map_or(0, |at| at + 1)]);
        let examples = [("heart.svg", include_str!("../../../examples/heart.svg"))];
        let found = self.0.iter().chain(&examples).find(|file| file.0 == name);
        found.map(|file| (name, file.1.to_owned())).ok_or_else(|| "no such file".to_owned())
    }
}

pub struct Run {
    pub sources: Sources,
    pub analysis: Analysis,
    pub evaluation: Evaluation,
    pub diagnostics: Vec<Diagnostic>,
}

pub fn run(text: &str) -> Run {
    run_with(text, &[], &[])
}

pub fn run_with(text: &str, files: &[(&str, &str)], defines: &[(&str, &str)]) -> Run {
    let defines: Vec<_> =
        defines.iter().map(|&(name, value)| (name.into(), value.into())).collect();
    let files = [files, &[(MAIN, text)]].concat();
    let options = Options { defines: &defines, files: &Folder(&files), cancel: None };
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add(MAIN, text);
    let analysis = Analysis::new(&mut sources, file, &options, &mut diagnostics);
    let evaluation = analysis.evaluate(&sources, &Machine::default(), &options, &mut diagnostics);
    Run { sources, analysis, evaluation, diagnostics }
}

impl Run {
    pub fn rendered(&self, format: Format) -> String {
        self.diagnostics
            .iter()
            .map(|diagnostic| render(diagnostic, &self.sources, format))
            .collect()
    }

    pub fn report(&self) -> String {
        self.rendered(Format::Human { colour: false })
    }

    /// Each diagnostic as `CODE@line`, with spaces between.
    pub fn codes(&self) -> String {
        let codes = self.diagnostics.iter().map(|Diagnostic { code, primary, .. }| {
            format!("{}@{}", code.id, self.sources.line_of(primary.span.file, primary.span.start))
        });
        codes.collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    pub fn clean(self) -> Self {
        assert!(self.diagnostics.is_empty(), "{}", self.report());
        assert!(self.evaluation.toolpath.is_some() && self.analysis.files().count() > 0);
        self
    }
}

/// The language tag and the text of each fenced block in Markdown.
pub fn code_blocks(markdown: &str) -> Vec<(&str, &str)> {
    markdown.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')).collect()
}

/// Runs a program whose `assert`s say what must hold.
#[track_caller]
pub fn holds(text: &str) {
    run(text).clean();
}

/// Checks each program's diagnostics, given as for [`Run::codes`].
#[track_caller]
pub fn diagnosed(cases: &[(&str, &str)]) {
    let wrong = cases.iter().map(|&(text, expected)| (text, expected, run(text)));
    let wrong = wrong.filter(|(_, expected, run)| run.codes() != *expected);
    let report = |(text, expected, run): (_, _, Run)| {
        format!("{text}\nexpected {expected}\n{}", run.report())
    };
    let reports: String = wrong.map(report).collect();
    assert!(reports.is_empty(), "{reports}");
}

/// The name and the text of each example.
pub fn examples() -> Vec<(String, String)> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "cbml"));
    paths.sort();
    paths
        .iter()
        .map(|path| (path.display().to_string(), std::fs::read_to_string(path).unwrap()))
        .collect()
}
