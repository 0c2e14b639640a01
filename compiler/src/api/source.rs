//! Compiling and formatting a source.

use std::path::Path;
use std::{fmt, io};

use super::{Diagnostic, Error, Job, Machine};
use crate::diagnostic::Sources;
use crate::progress::SILENT;
use crate::{Request, Syntax, container, job, language, text};

/// What a source needs besides its machine. By default it can reach no other file.
#[derive(Default)]
pub struct Options<'a> {
    defines: Vec<(String, String)>,
    files: Option<Reader<'a>>,
}

impl<'a> Options<'a> {
    /// Overrides a `param`, as `-D name=value` does. G-code has none, and ignores it.
    #[must_use]
    pub fn define(mut self, name: &str, value: &str) -> Self {
        self.defines.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Gives modules, drawings and macros a way to be read, such as `|path| std::fs::read(path)`.
    /// A path is made from the name of the file that asks for it, and may lead anywhere.
    #[must_use]
    pub fn files(mut self, read: impl Fn(&Path) -> io::Result<Vec<u8>> + Sync + 'a) -> Self {
        self.files = Some(Reader(Box::new(read)));
        self
    }

    fn for_language(&self) -> language::Options<'_> {
        let alone = language::Options { defines: &self.defines, ..language::Options::ALONE };
        self.files.as_ref().map_or(alone, |files| language::Options { files, ..alone })
    }
}

impl fmt::Debug for Options<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options").field("defines", &self.defines).finish_non_exhaustive()
    }
}

type Read<'a> = dyn Fn(&Path) -> io::Result<Vec<u8>> + Sync + 'a;

struct Reader<'a>(Box<Read<'a>>);

impl language::Files for Reader<'_> {
    fn read(&self, from: &str, relative: &str) -> Result<(String, String), String> {
        let path = Path::new(from).with_file_name(relative);
        let bytes = self.0(&path).map_err(|error| error.to_string())?;
        Ok((path.display().to_string(), text::decode(bytes).map_err(|error| error.to_string())?))
    }
}

/// What a source with no errors gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compiled {
    /// The job.
    pub job: Job,
    /// What its author may not have meant.
    pub warnings: Vec<Diagnostic>,
}

/// Compiles CBML or G-code, in any encoding or container that `cbmlc` takes. The extension of
/// `name` says which of the two it is; if it does not, the first lines do.
pub fn compile(
    name: &str,
    source: &[u8],
    Machine(machine): &Machine,
    options: &Options,
) -> Result<Compiled, Error> {
    let bytes =
        container::open(source.to_vec(), None).map_err(|error| Error::of_file(name, error))?;
    let text = text::decode(bytes).map_err(|error| Error::of_file(name, error))?;
    let request = Request::new(Syntax::of(name, &text), machine, options.for_language());
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add(name, text);
    let toolpath = request.toolpath(&mut sources, file, &mut diagnostics);
    diagnostics.extend(toolpath.iter().flat_map(|toolpath| toolpath.controller_errors(&sources)));
    let Some(toolpath) = toolpath.filter(|_| !diagnostics.iter().any(|it| it.is_error())) else {
        return Err(Error::new(&diagnostics, &sources));
    };
    let job = job::Job::build(&toolpath, machine, &sources, file, SILENT);
    diagnostics.extend(job.link_warning(&sources, file));
    diagnostics.extend(job.smoothing_warning(machine, &sources, file));
    let warnings = diagnostics.iter().map(|each| Diagnostic::new(each, &sources)).collect();
    Ok(Compiled { job: Job(job), warnings })
}

/// Lays CBML out as `cbmlc fmt` does. Only errors of syntax refuse it.
pub fn format(name: &str, text: &str) -> Result<String, Error> {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add(name, text);
    language::format(&mut sources, file, language::Options::ALONE.files, &mut diagnostics)
        .ok_or_else(|| Error::new(&diagnostics, &sources))
}
