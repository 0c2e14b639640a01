//! Types each example in, with slips and with requests at random places.

use std::fs;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::{Value, json};

use crate::client::{Client, position};
use crate::{Folder, examples};

const SLIPS: &[&str] = &[
    "(", ")", "{", "}", "[", "\"", ".", ",", ":", "|", " ", "\n", "\r\n", "😀", "é", "//", "1",
    " mm", "let ", "fn ", "use ", "line ", "if ", "9", "-", "\u{a0}",
];
const REQUESTS: &[&str] = &[
    "hover",
    "completion",
    "signatureHelp",
    "definition",
    "references",
    "documentHighlight",
    "prepareRename",
    "rename",
    "documentSymbol",
    "foldingRange",
    "semanticTokens/full",
    "semanticTokens/range",
    "inlayHint",
    "formatting",
    "codeAction",
    "codeLens",
];

struct Typist {
    client: Client,
    random: Pcg64,
    uri: String,
    /// The editor's own copy.
    text: String,
    is_utf8: bool,
}

impl Typist {
    fn position(&self, offset: usize) -> Value {
        let line = self.text[..offset].rsplit('\n').next().unwrap();
        let column = if self.is_utf8 { line.len() } else { line.encode_utf16().count() };
        position(self.text[..offset].matches('\n').count(), column)
    }

    /// The first place from an offset on that is inside no character and no CRLF.
    fn place(&self, offset: usize) -> usize {
        let is_place =
            |&at: &usize| self.text.is_char_boundary(at) && !self.text[..at].ends_with('\r');
        (offset..self.text.len()).find(is_place).unwrap_or(self.text.len())
    }

    fn anywhere(&mut self) -> usize {
        let offset = self.random.random_range(0..=self.text.len());
        self.place(offset)
    }

    fn replace(&mut self, start: usize, end: usize, new: &str) {
        self.client.edit(&self.uri, self.position(start), self.position(end), new);
        self.text.replace_range(start..end, new);
    }

    /// Makes a slip, and gives the edit that undoes it.
    fn slip(&mut self) -> (usize, usize, String) {
        let (start, length) = (self.anywhere(), self.random.random_range(0..6));
        let (end, new) =
            (self.place(start + length), SLIPS[self.random.random_range(0..SLIPS.len())]);
        let old = self.text[start..end].to_owned();
        self.replace(start, end, new);
        (start, start + new.len(), old)
    }

    fn ask(&mut self, offset: usize) {
        let (method, other) =
            (REQUESTS[self.random.random_range(0..REQUESTS.len())], self.anywhere());
        let params = json!({
            "textDocument": { "uri": self.uri },
            "position": self.position(offset),
            "range": { "start": self.position(offset.min(other)), "end": self.position(offset.max(other)) },
            "context": { "includeDeclaration": true, "diagnostics": [], "triggerKind": 1, "isRetrigger": false },
            "options": { "tabSize": 4, "insertSpaces": true },
            "newName": "fresh",
        });
        let error = &self.client.request(&format!("textDocument/{method}"), params)["error"];
        let is_refusal = method.to_lowercase().contains("rename") && error["code"] == -32803;
        assert!(error.is_null() || is_refusal, "{method} at {offset}: {error}\n{}", self.text);
    }

    fn type_in(&mut self, example: &str) {
        for piece in example.split_inclusive([' ', '\n']) {
            self.replace(self.text.len(), self.text.len(), piece);
            match self.random.random_range(0..8) {
                0 => self.ask(self.text.len()),
                1 => {
                    let ((start, end, old), other) = (self.slip(), self.anywhere());
                    self.ask(end);
                    self.ask(other);
                    self.replace(start, end, &old);
                }
                _ => {}
            }
        }
        assert_eq!(self.text, example);
    }

    /// Gives the number of diagnostics.
    fn compare_with_check(&mut self, folder: &Folder) -> usize {
        folder.write("part.cbml", &self.text);
        let place = |item: &Value, line: &str, column: &str| {
            let [line, column] = [line, column].map(|key| item[key].as_u64().unwrap() as usize - 1);
            let start: usize = self.text.split_inclusive('\n').take(line).map(str::len).sum();
            self.position(
                start + self.text[start..].chars().take(column).map(char::len_utf8).sum::<usize>(),
            )
        };
        let range = |item: &Value| json!({ "start": place(item, "line", "column"), "end": place(item, "end_line", "end_column") });
        let checked = folder.check("", &[folder.path.join("part.cbml").to_str().unwrap()]);
        let expected = checked.iter().map(|found| {
            let severity = if found["severity"] == "error" { 1 } else { 2 };
            let related: Vec<_> =
                found["related"].as_array().unwrap().iter().map(|r| &r["message"]).collect();
            json!([found["code"], severity, range(found), found["message"], related])
        });
        let expected: Vec<_> = expected.collect();
        let published = self.client.diagnostics(&self.uri).into_iter().map(|found| {
            let message = found["message"].as_str().unwrap().lines().next();
            let related = found["relatedInformation"].as_array().into_iter().flatten();
            let related: Vec<_> = related.map(|related| &related["message"]).collect();
            json!([found["code"], found["severity"], found["range"], message, related])
        });
        assert_eq!(published.collect::<Vec<_>>(), expected, "{}", self.text);
        expected.len()
    }
}

#[test]
fn the_last_diagnostics_are_those_of_check() {
    let mut paths: Vec<_> =
        fs::read_dir(examples()).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "cbml"));
    paths.sort();
    let drawing = fs::read_to_string(examples().join("heart.svg")).unwrap();
    let mut compared = 0;
    for (seed, path) in paths.iter().enumerate() {
        let (folder, is_utf8) = (Folder::with(&[("heart.svg", &drawing)]), seed % 2 == 1);
        let encodings = if is_utf8 { ["utf-8"] } else { ["utf-16"] };
        let client =
            Client::start(&folder.path, json!({ "general": { "positionEncodings": encodings } })).0;
        let (uri, random) = (folder.uri("part.cbml"), Pcg64::seed_from_u64(seed as u64));
        let mut typist = Typist { client, random, uri, text: String::new(), is_utf8 };
        typist.client.open(&typist.uri, "");
        let line_end = if seed % 3 == 0 { "\r\n" } else { "\n" };
        typist.type_in(&fs::read_to_string(path).unwrap().replace('\n', line_end));
        assert_eq!(typist.compare_with_check(&folder), 0, "{}", path.display());
        for _ in 0..6 {
            let (_, end, _) = typist.slip();
            typist.ask(end);
            compared += typist.compare_with_check(&folder);
        }
        typist.client.finish();
    }
    assert!(paths.len() >= 5 && compared > 50, "only {compared} diagnostics were compared");
}
