//! Reads FILE, whatever it holds, and compiles it as far as a command needs.

pub mod disk;
mod machine;

pub use disk::{Disk, read_input};
pub use machine::{MachineChoice, read_profile};

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use cbml_compiler::diagnostic::{FileError, FileId, Sources};
use cbml_compiler::job::Job;
use cbml_compiler::machine::Machine;
use cbml_compiler::toolpath::Toolpath;
use cbml_compiler::{Goal, Request, Syntax, container, language, text};
use clap::ValueEnum;

use crate::failure::{Failure, Outcome};
use crate::progress::Bar;
use crate::report::Reporter;
use crate::slicer;

#[derive(Clone, Copy, Default, ValueEnum)]
enum Optimize {
    /// The shortest print
    #[default]
    Time,
    /// The fewest records
    Size,
}

/// The flags of every command that takes a FILE.
#[derive(clap::Args)]
pub struct Input {
    /// CBML, G-code or a compiled job; `-` is standard input
    #[arg(value_name = "FILE", required = true)]
    file: Option<PathBuf>,
    #[command(flatten)]
    pub machine: MachineChoice,
    /// Override a `param` of a CBML program
    #[arg(short = 'D', long = "define", value_name = "NAME=VALUE", value_parser = definition)]
    defines: Vec<(String, String)>,
    /// What the fitting of G-code favours
    #[arg(short = 'O', long = "optimize", value_name = "GOAL", value_enum, default_value_t)]
    optimize: Optimize,
    /// Move G-code by this many mm
    #[arg(long, value_name = "X,Y", value_parser = offset, allow_hyphen_values = true)]
    offset: Option<[f64; 2]>,
    /// Which sliced plate of a .gcode.3mf to take
    #[arg(long, value_name = "N")]
    plate: Option<u32>,
    #[command(flatten)]
    pub reporter: Reporter,
}

fn definition(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

fn offset(text: &str) -> Result<[f64; 2], &'static str> {
    let mm = |text: &str| text.trim().parse().ok().filter(|mm: &f64| mm.abs() <= 1e5);
    let both = text.split_once(',').and_then(|(x, y)| Some([mm(x)?, mm(y)?]));
    both.ok_or("write two numbers of mm, each within 100000, as in `--offset 20,-7.5`")
}

/// What a job is wanted for.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Inspect,
    Store,
    Run,
}

/// What FILE holds.
pub enum Content {
    Source(Source),
    Job(Box<Job>),
}

pub struct Source {
    pub sources: Sources,
    pub file: FileId,
    pub syntax: Syntax,
}

impl Source {
    fn plan(&self, toolpath: &Toolpath, machine: &Machine) -> Job {
        let bar = Bar::new();
        let progress = |stage, fraction| bar.compiling(stage, fraction);
        Job::build(toolpath, machine, &self.sources, self.file, &progress)
    }
}

impl Input {
    pub fn path(&self) -> &Path {
        // It is missing only beside a subcommand, and then these flags are not used.
        self.file.as_deref().unwrap_or(Path::new(""))
    }

    pub fn is_standard_input(&self) -> bool {
        self.path() == Path::new("-")
    }

    /// The name that messages show.
    pub fn name(&self) -> String {
        match slicer::final_name(self.path()) {
            _ if self.is_standard_input() => "<stdin>".into(),
            name => name.as_deref().unwrap_or(self.path()).display().to_string(),
        }
    }

    /// The name without its folder, for a heading.
    pub fn title(&self) -> String {
        let name = self.name();
        Path::new(&name).file_name().map_or(name.clone(), |name| name.to_string_lossy().into())
    }

    pub fn load_machine(&self) -> Outcome<Machine> {
        self.machine.load_for(self.path(), &self.reporter)
    }

    /// The job and the machine that it may run on.
    pub fn runnable(&self) -> Outcome<(Job, Machine)> {
        let machine = self.load_machine()?;
        Ok((self.job_of(self.read()?, &machine, Purpose::Run)?, machine))
    }

    /// The job, to be stored for the controller.
    pub fn job_for_controller(&self) -> Outcome<Job> {
        let machine = self.load_machine()?;
        self.job_of(self.read()?, &machine, Purpose::Store)
    }

    /// The job, to be looked at. A compiled one needs no machine, but must suit one that is given.
    pub fn job(&self) -> Outcome<Job> {
        let machine = self.load_machine()?;
        self.job_of(self.read()?, &machine, Purpose::Inspect)
    }

    /// The job to picture or to export, its machine, and its source unless FILE is compiled.
    pub fn subject(&self) -> Outcome<(Job, Machine, Option<Source>)> {
        self.subject_for(|machine| Cow::Borrowed(machine))
    }

    /// The same, with a source planned for the machine that `planned` makes of its own.
    pub fn subject_for(
        &self,
        planned: fn(&Machine) -> Cow<'_, Machine>,
    ) -> Outcome<(Job, Machine, Option<Source>)> {
        let machine = self.load_machine()?;
        match self.read()? {
            Content::Source(mut source) => {
                let toolpath = self.toolpath(&mut source, &machine)?;
                Ok((source.plan(&toolpath, &planned(&machine)), machine, Some(source)))
            }
            compiled => {
                let job = self.job_of(compiled, &machine, Purpose::Inspect)?;
                let is_own = self.machine.is_given()
                    || (machine.name == job.machine_name() && job.check_machine(&machine).is_ok());
                let machine = if is_own { machine } else { job.likely_machine() };
                Ok((job, machine, None))
            }
        }
    }

    /// Shows the file's errors and warnings.
    pub fn check(&self) -> Outcome {
        let machine = self.load_machine()?;
        let mut source = match self.read()? {
            Content::Source(source) => source,
            job => return self.job_of(job, &machine, Purpose::Inspect).map(drop),
        };
        if machine.smoothing_may_pull() {
            // The pull depends on the planned speeds.
            let toolpath = self.toolpath(&mut source, &machine)?;
            let (job, sources) = (source.plan(&toolpath, &machine), &source.sources);
            let warning = job.smoothing_warning(&machine, sources, source.file);
            return self.reporter.show(Vec::from_iter(warning), sources);
        }
        let mut diagnostics = Vec::new();
        self.with_request(source.syntax, &machine, |request| {
            request.check(&mut source.sources, source.file, &mut diagnostics);
        });
        self.reporter.show(diagnostics, &source.sources)
    }

    pub fn read(&self) -> Outcome<Content> {
        let name = self.name();
        let refuse = |error: FileError| self.reporter.refuse(&name, error);
        let bytes = disk::read_input(self.path()).map_err(refuse)?;
        let bytes = container::open(bytes, self.plate).map_err(refuse)?;
        let named_as_job = self.path().extension().is_some_and(|extension| extension == "bin");
        let looks_like_text = || str::from_utf8(&bytes).is_ok_and(|text| !text.is_empty());
        let content = if Job::is_job(&bytes) || (named_as_job && !looks_like_text()) {
            Content::Job(Job::read(&bytes).map_err(|error| refuse(error.into()))?.into())
        } else {
            let text = text::decode(bytes).map_err(|error| refuse(error.into()))?;
            let (mut sources, syntax) = (Sources::default(), Syntax::of(&name, &text));
            Content::Source(Source { file: sources.add(&name, text), sources, syntax })
        };
        let is_cbml = matches!(content, Content::Source(Source { syntax: Syntax::Cbml, .. }));
        if !self.defines.is_empty() && !is_cbml {
            let cause = format!("`-D` sets the parameters of a CBML program, and {name} is none");
            return Err(Failure::Usage(format!("{cause}; leave it out")));
        }
        let is_gcode = matches!(content, Content::Source(Source { syntax: Syntax::Gcode, .. }));
        if self.offset.is_some() && !is_gcode {
            let cause = format!("`--offset` moves G-code, and {name} is none");
            return Err(Failure::Usage(format!("{cause}; move the part in its source")));
        }
        Ok(content)
    }

    /// Compiles a source as far as its toolpath, and shows its diagnostics.
    pub fn toolpath(&self, source: &mut Source, machine: &Machine) -> Outcome<Toolpath> {
        let mut diagnostics = Vec::new();
        let toolpath = self.with_request(source.syntax, machine, |request| {
            request.toolpath(&mut source.sources, source.file, &mut diagnostics)
        });
        self.reporter.show(diagnostics, &source.sources)?;
        toolpath.ok_or(Failure::Reported)
    }

    /// Plans a toolpath, and warns of what the controller would not do well.
    pub fn build(&self, toolpath: &Toolpath, source: &Source, machine: &Machine) -> Outcome<Job> {
        let (job, sources) = (source.plan(toolpath, machine), &source.sources);
        let mut warnings = Vec::from_iter(job.link_warning(sources, source.file));
        warnings.extend(job.smoothing_warning(machine, sources, source.file));
        self.reporter.show(warnings, sources)?;
        Ok(job)
    }

    fn job_of(&self, content: Content, machine: &Machine, purpose: Purpose) -> Outcome<Job> {
        let must_suit = purpose == Purpose::Run || self.machine.is_given();
        match content {
            Content::Source(mut source) => {
                let toolpath = self.toolpath(&mut source, machine)?;
                if purpose != Purpose::Inspect {
                    let errors = toolpath.controller_errors(&source.sources);
                    self.reporter.show(errors, &source.sources)?;
                }
                self.build(&toolpath, &source, machine)
            }
            Content::Job(job) => match job.check_machine(machine) {
                Err(mismatch) if must_suit => {
                    let error = FileError::mismatch(&mismatch, job.machine_name());
                    Err(self.reporter.refuse(&self.name(), error))
                }
                _ => Ok(*job),
            },
        }
    }

    fn with_request<T>(
        &self,
        syntax: Syntax,
        machine: &Machine,
        work: impl FnOnce(&Request) -> T,
    ) -> T {
        let bar = Bar::new();
        let progress = |stage, fraction| bar.compiling(stage, fraction);
        let options = language::Options { defines: &self.defines, files: &Disk, cancel: None };
        let mut request = Request::new(syntax, machine, options);
        request.progress = &progress;
        request.offset = self.offset.unwrap_or_default();
        request.goal = match self.optimize {
            Optimize::Time => Goal::Time,
            Optimize::Size => Goal::Size,
        };
        work(&request)
    }
}
