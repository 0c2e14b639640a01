//! The standard library's documentation: its examples run, and the reference is made from it.

use std::fmt::Write;
use std::path::Path;

use cbml_compiler::language::{Definition, DefinitionKind};

use crate::support::{Run, code_blocks, run};

/// A program that uses a module, and the module's heading and items.
fn items<'a>(program: &'a Run, module: &str) -> (&'a str, Vec<&'a Definition>) {
    let all = program.analysis.definitions().iter();
    let name = all.rev().find(|item| item.kind == DefinitionKind::Module && *item.name == *module);
    let name = name.unwrap();
    (&name.doc, program.analysis.module(name).unwrap().1)
}

/// An item's example as a whole program.
fn example(module: &str, item: &Definition) -> String {
    let blocks = code_blocks(&item.doc);
    assert!(
        blocks.len() == 1 && blocks[0].1.contains(&*item.name),
        "{} needs an example",
        item.name
    );
    let is_built_in = matches!(module, "core" | "machine");
    if is_built_in { blocks[0].1.to_owned() } else { format!("use {module}\n{}", blocks[0].1) }
}

#[test]
fn every_item_has_an_example_that_runs_cleanly() {
    let mut failures = String::new();
    for module in cbml_stdlib::modules::names() {
        let program = run(&format!("use {module}"));
        assert!(program.evaluation.toolpath.is_some(), "{}", program.report());
        for item in items(&program, module).1 {
            failures += &run(&example(module, item)).report();
        }
    }
    assert!(failures.is_empty(), "{failures}");
}

#[test]
fn the_modules_are_formatted() {
    for module in cbml_stdlib::modules::names() {
        let text = cbml_stdlib::modules::source(module).unwrap();
        let formatted = cbml_grammar::format(text).unwrap();
        formatted.split('\n').zip(text.split('\n')).for_each(|(tidy, line)| assert_eq!(tidy, line));
    }
}

fn reference() -> Result<String, std::fmt::Error> {
    let mut page = String::from(
        "# Library reference\n\n\
         This page is made from the doc comments in `stdlib/modules/`, by\n\
         `UPDATE_DOCS=1 cargo test -p cbml-compiler --test language library`.\n\n\
         `a.f(b)` is another way to write `f(a, b)`. In a signature, `Quantity` stands for any one\n\
         quantity, `Root` for its square root, `Shape` for a point or a path, `Blend` for a quantity\n\
         or a point, and `Any` for any type.\n\n| Module | Items |\n| --- | --- |\n",
    );
    let mut sections = String::new();
    for module in cbml_stdlib::modules::names() {
        let program = run(&format!("use {module}"));
        let (heading, items) = items(&program, module);
        let names: Vec<_> = items.iter().map(|item| format!("`{}`", item.name)).collect();
        writeln!(page, "| [{module}](#{module}) | {} |", names.join(" "))?;
        writeln!(sections, "\n## {module}\n\n{heading}")?;
        for item in items {
            let signature = match item.signature {
                Some(span) => program.sources.text(span.file)[span.range()].to_owned(),
                None => format!("let {}: {}", item.name, item.type_name()),
            };
            let signature = signature.split_whitespace().collect::<Vec<_>>().join(" ");
            let signature = signature.replace("( ", "(").replace(", )", ")");
            let prose = item.doc.split("```").next().unwrap().trim();
            let (name, example) = (&item.name, example(module, item));
            writeln!(
                sections,
                "\n### {name}\n\n`{signature}`\n\n{prose}\n\n```cbml\n{example}```"
            )?;
        }
    }
    Ok(page + &sections)
}

#[test]
fn the_reference_matches_the_doc_comments() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/library.md");
    let page = reference().unwrap();
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, &page).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == page, "run this test with UPDATE_DOCS=1");
}
