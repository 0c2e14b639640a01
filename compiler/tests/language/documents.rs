//! The examples, and the programs in the manual.

use crate::support::{code_blocks, examples, run};

#[test]
fn examples_are_clean_and_formatted() {
    assert!(examples().len() >= 7);
    for (name, text) in examples() {
        run(&text).clean();
        assert_eq!(cbml_grammar::format(&text).unwrap(), text, "{name}");
    }
}

#[test]
fn every_snippet_does_what_its_page_says() {
    for page in
        [include_str!("../../../docs/tutorial.md"), include_str!("../../../docs/language.md")]
    {
        let blocks = code_blocks(page);
        assert!(blocks.len() >= 3);
        let mut blocks = blocks.into_iter();
        while let Some((tag, text)) = blocks.next() {
            assert_eq!(cbml_grammar::format(text).unwrap(), text);
            match tag {
                "cbml" => drop(run(text).clean()),
                "cbml,wrong" => {
                    assert_eq!(run(text).report().trim(), blocks.next().unwrap().1.trim())
                }
                _ => panic!("a block of `{tag}` is not tested"),
            }
        }
    }
}

#[test]
fn the_reference_has_every_statement_and_unit() {
    use cbml_grammar::{units, words};
    let page = include_str!("../../../docs/language.md");
    for word in [words::COMMANDS, words::STRUCTURE].concat().into_iter().chain(units::names()) {
        assert!(page.contains(&format!("`{word}")), "{word}");
    }
}
