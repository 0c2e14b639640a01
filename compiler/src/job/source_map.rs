//! The map from records to source lines.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::diagnostic::{FileId, Sources};
use crate::toolpath::Origin;

/// A line of one of a job's sources. It shows as `file:line`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceLine<'a> {
    /// The file's path from the main file's folder.
    pub file: &'a str,
    /// Whether it is the file that was compiled, and not a module of it.
    pub is_main: bool,
    /// Counted from 1.
    pub line: u32,
}

impl fmt::Display for SourceLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // The name comes from a file, and is shown on terminals.
        write!(f, "{}:{}", self.file.replace(char::is_control, "\u{fffd}"), self.line)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct SourceMap {
    /// The main file first.
    files: Vec<String>,
    /// Each record at which the file changes, and the new file's place in `files`.
    switches: Vec<(u32, u32)>,
    /// One for each record.
    #[serde(with = "differences")]
    lines: Vec<u32>,
}

impl SourceMap {
    pub fn new(origins: Vec<Origin>, sources: &Sources, main: FileId) -> Self {
        let (mut files, mut switches, mut current) = (vec![main], Vec::new(), main);
        for (record, origin) in origins.iter().enumerate() {
            if origin.file != current {
                current = origin.file;
                let known = files.iter().position(|&file| file == current);
                switches.push((record as u32, known.unwrap_or(files.len()) as u32));
                files.extend(known.is_none().then_some(current));
            }
        }
        let files =
            files.into_iter().map(|file| short_name(sources, main, file).to_owned()).collect();
        Self { files, switches, lines: origins.iter().map(|origin| origin.line).collect() }
    }

    pub fn get(&self, record: usize) -> Option<SourceLine<'_>> {
        let passed = self.switches.partition_point(|&(first, _)| first as usize <= record);
        let file = self.switches[..passed].last().map_or(0, |&(_, file)| file as usize);
        let line = *self.lines.get(record)?;
        Some(SourceLine { file: self.files.get(file)?, is_main: file == 0, line })
    }

    pub fn record_count(&self) -> usize {
        self.lines.len()
    }
}

/// A file's name from the main file's folder. A job's bytes must not depend on where it was
/// compiled.
pub(super) fn short_name(sources: &Sources, main: FileId, file: FileId) -> &str {
    let folder = sources.name(main).trim_end_matches(|c| !matches!(c, '/' | '\\'));
    sources.name(file).strip_prefix(folder).unwrap_or(sources.name(file))
}

/// Stores each line as its difference from the one before, which nearly always takes one byte.
mod differences {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(lines: &[u32], serializer: S) -> Result<S::Ok, S::Error> {
        let mut last = 0;
        let difference = |&line: &u32| line.wrapping_sub(std::mem::replace(&mut last, line)) as i32;
        serializer.collect_seq(lines.iter().map(difference))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u32>, D::Error> {
        let mut line = 0_u32;
        let add = |difference: i32| {
            line = line.wrapping_add_signed(difference);
            line
        };
        Ok(Vec::<i32>::deserialize(deserializer)?.into_iter().map(add).collect())
    }
}
