//! The printer that a source is compiled for.

use super::Error;
use crate::diagnostic::Sources;
use crate::{machine, text};

/// A printer. The default is a 250 x 210 x 210 mm Cartesian one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Machine(pub(super) machine::Machine);

impl Machine {
    /// One of those that `cbmlc machine list` names.
    pub fn built_in(name: &str) -> Option<Self> {
        machine::Machine::built_in(name).map(Self)
    }

    /// Reads a profile in TOML. Messages show `name`, and its macros' files are found beside that.
    /// It may extend a built-in machine, but no file.
    pub fn from_profile(name: &str, profile: &[u8]) -> Result<Self, Error> {
        let text = text::decode(profile.to_vec()).map_err(|error| Error::of_file(name, error))?;
        let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
        let file = sources.add(name, text);
        let machine = machine::Machine::from_profile(&mut sources, file, &mut diagnostics);
        machine.map(Self).ok_or_else(|| Error::new(&diagnostics, &sources))
    }

    /// The name that messages show.
    pub fn name(&self) -> &str {
        &self.0.name
    }
}
