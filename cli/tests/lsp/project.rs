//! Imported files, `cbml.toml` and profiles.

use std::fs;

use serde_json::json;

use crate::client::position;
use crate::{Folder, at, codes};

const FAR: &str = "move (200, 10)\n";
const SMALL: &str = "[x]\nmax = 100\n";
const OFF_THE_BED: &str = "E0401";
const BAD_PROJECT: &str = "E0607";

#[test]
fn the_command_line_takes_the_nearest_project_unless_told() {
    let folder = Folder::with(&[
        ("cbml.toml", "machine = \"printers/small.toml\""),
        ("printers/small.toml", SMALL),
        ("a/b/part.cbml", FAR),
        ("other/cbml.toml", "machine = \"prusa-mk4\""),
        ("other/part.cbml", FAR),
    ]);
    assert_eq!(codes(&folder.check("", &["a/b/part.cbml"])), [OFF_THE_BED]);
    assert_eq!(codes(&folder.check("a/b", &["part.cbml"])), [OFF_THE_BED]);
    assert_eq!(codes(&folder.check("other", &["../a/b/part.cbml"])), [OFF_THE_BED]);
    assert_eq!(codes(&folder.check("a/b", &["part.cbml", "-m", "default"])), [""; 0]);
    assert_eq!(codes(&folder.check("", &["other/part.cbml"])), [""; 0]);
}

#[test]
fn a_bad_project_is_refused_at_its_line() {
    let folder = Folder::with(&[("part.cbml", FAR)]);
    let cases = [
        ("\nmachine = default", "not valid TOML"),
        ("\nmachin = \"default\"", "no key `machin`"),
        ("\nmachine = 3", "in quotes"),
        ("\nmachine = \"endr-3\"", "no built-in machine"),
    ];
    for (text, cause) in cases {
        folder.write("cbml.toml", text);
        let [error] = &folder.check("", &["part.cbml"])[..] else { panic!("{text}") };
        assert_eq!(
            json!([error["code"], error["file"], error["line"]]),
            json!([BAD_PROJECT, "cbml.toml", 2])
        );
        assert!(error["message"].as_str().unwrap().contains(cause), "{error}");
    }
}

#[test]
fn a_change_of_machine_takes_effect_with_no_word_from_the_editor() {
    let folder = Folder::with(&[("small.toml", SMALL)]);
    let (mut client, part, profile) =
        (folder.client(), folder.uri("a/part.cbml"), folder.uri("small.toml"));
    client.open(&part, FAR);
    client.await_codes(&part, &[]);
    folder.write("cbml.toml", "machine = \"small.toml\"");
    client.await_codes(&part, &[OFF_THE_BED]);
    folder.write("small.toml", "[x]\nmax = 220.0\n");
    client.await_codes(&part, &[]);
    folder.write("small.toml", "[x]\nmaxi = 1\n");
    client.await_codes(&profile, &["E0602"]);

    // A buffer counts before its file.
    client.open(&profile, SMALL);
    client.await_codes(&part, &[OFF_THE_BED]);
    client.await_codes(&profile, &[]);
    client.open("untitled:1", FAR);
    client.await_codes("untitled:1", &[OFF_THE_BED]);
    fs::remove_file(folder.path.join("cbml.toml")).unwrap();
    client.await_codes(&part, &[]);
    client.finish();
}

#[test]
fn a_modules_diagnostics_follow_its_buffer_and_clear() {
    let folder = Folder::with(&[("lib/m.cbml", "/// Doc.\nfn go() { move (1 s, 0) }\n")]);
    let (mut client, main, module) =
        (folder.client(), folder.uri("main.cbml"), folder.uri("lib/m.cbml"));
    client.open(&main, "use \"lib/m.cbml\"\ngo()\n");
    client.await_codes(&main, &[]);
    let wrong = client.published[&module].1.clone();
    assert_eq!(wrong.len(), 1);

    client.open(&module, "/// Doc.\nfn go() { move (999, 0) }\n");
    client.await_codes(&module, &[OFF_THE_BED]);
    assert_eq!(client.published[&module].1[0]["relatedInformation"][0]["location"]["uri"], main);
    client.edit(&module, position(1, 16), position(1, 19), "9");
    client.await_codes(&module, &[]);
    client.await_text("hover", &module, &at(1, 11), "Length: 9 mm");
    client.edit(&module, position(1, 3), position(1, 5), "went");
    client.await_codes(&main, &["E0201"]);

    client.close(&module);
    client.await_codes(&module, &codes(&wrong));
    client.close(&main);
    client.await_codes(&module, &[]);
    client.finish();
}

#[test]
fn a_missing_module_is_found_when_it_comes() {
    let folder = Folder::with(&[]);
    let (mut client, main) = (folder.client(), folder.uri("main.cbml"));
    client.open(&main, "use \"a.cbml\", \"b.cbml\"\nmove (a_x, b_y)\n");
    let missing = client.diagnostics(&main);
    assert_eq!(missing.len(), 2);
    folder.write("a.cbml", "let a_x = 1");
    client.await_codes(&main, &codes(&missing[1..]));
    client.open(&folder.uri("b.cbml"), "let b_y = 2");
    client.await_codes(&main, &[]);
    client.finish();
}

#[test]
fn a_rename_reaches_files_that_are_not_open() {
    let user = "use \"../lib.cbml\"\npause \"😀\" + word + lib.word\n";
    let folder =
        Folder::with(&[("parts/user.cbml", user), ("own.cbml", "let word = 1 // lib.cbml")]);
    let (mut client, library) = (folder.client(), folder.uri("lib.cbml"));
    client.open(&library, "let word = \"a\"\n");
    let mut params = at(0, 5);
    params["newName"] = json!("text");
    let edit =
        |line, start| json!({ "range": crate::range(line, start, start + 4), "newText": "text" });
    let changes = json!({ &library: [edit(0, 4)], folder.uri("parts/user.cbml"): [edit(1, 13), edit(1, 24)] });
    assert_eq!(client.ask("rename", &library, params.clone())["changes"], changes);
    params["context"] = json!({ "includeDeclaration": false });
    assert_eq!(client.ask("references", &library, params.clone()).as_array().unwrap().len(), 2);

    params["newName"] = json!("_private");
    params["textDocument"] = json!({ "uri": library });
    let refusal = client.request("textDocument/rename", params);
    assert!(refusal["error"]["message"].as_str().unwrap().contains("user.cbml"), "{refusal}");
    client.finish();
}
