//! The way to other files. The compiler itself opens none.

/// Where modules, drawings and profiles come from.
pub trait Files: Sync {
    /// The name and the text of the file at `relative`, beside the file named `from`; or why it
    /// cannot be read. One file should always get the same name.
    fn read(&self, from: &str, relative: &str) -> Result<(String, String), String>;

    /// The same for each file that a pattern such as `macros/*.cfg` matches, in order of name.
    fn read_matching(&self, from: &str, pattern: &str) -> Result<Vec<(String, String)>, String> {
        Ok(vec![self.read(from, pattern)?])
    }
}

/// For a text that stands alone.
pub(crate) struct NoFiles;

impl Files for NoFiles {
    fn read(&self, _: &str, _: &str) -> Result<(String, String), String> {
        Err("no other file may be read".into())
    }
}
