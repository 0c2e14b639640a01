//! The print host's API key or password.

use std::env;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::failure::{Failure, Outcome};
use crate::input::disk;

const VARIABLE: &str = "CBML_API_KEY";
const MAX_BYTES: usize = 1024;

/// Printable ASCII, so it fits in a header. It has no `Debug` or `Display`, so that it cannot slip
/// into a message.
pub struct Key(String);

impl Key {
    /// The key in the file or else in the environment, if there is one.
    pub fn find(file: Option<&Path>) -> Outcome<Option<Self>> {
        let form = format!("one line of at most {MAX_BYTES} ASCII characters");
        let Some(file) = file else {
            let value = env::var_os(VARIABLE).unwrap_or_default();
            let wrong = || Failure::Usage(format!("{VARIABLE} holds no key; set it to {form}"));
            return match value.as_encoded_bytes().trim_ascii() {
                [] => Ok(None),
                bytes => Self::new(bytes).map(Some).ok_or_else(wrong),
            };
        };
        // The file's name is not shown, since it may be the key itself, given by mistake.
        let wrong = |cause: &str| {
            let cure = format!("name a file that holds only the key, as {form}");
            Failure::Input(format!("`--key-file` cannot be used: {cause}; {cure}"))
        };
        let mut bytes = Vec::new();
        File::open(file)
            .and_then(|file| file.take(2 * MAX_BYTES as u64).read_to_end(&mut bytes))
            .map_err(|error| wrong(&disk::cause(&error)))?;
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        Self::new(bytes.trim_ascii()).map(Some).ok_or_else(|| wrong("it holds no key"))
    }

    fn new(bytes: &[u8]) -> Option<Self> {
        let is_printable = bytes.iter().all(|byte| matches!(byte, b' '..=b'~'));
        (is_printable && (1..=MAX_BYTES).contains(&bytes.len()))
            .then(|| Self(String::from_utf8_lossy(bytes).into()))
    }

    /// For a request's headers alone.
    pub fn secret(&self) -> &str {
        &self.0
    }

    /// The text without the key, in either case of its letters.
    pub fn hide_in(&self, text: &str) -> String {
        let (mut hidden, mut end) = (String::new(), 0);
        for (start, key) in text.to_ascii_lowercase().match_indices(&self.0.to_ascii_lowercase()) {
            hidden.extend([&text[end..start], "***"]);
            end = start + key.len();
        }
        hidden + &text[end..]
    }
}
