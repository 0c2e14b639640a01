//! Seeded random text: nothing panics, and formatting keeps the syntax tree.

use cbml_compiler::diagnostic::Format;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::support::{examples, run};

const WORDS: &str = "let var param fn use assert return for in if else and or not true line move \
    curve print speed temperature hotend wait home x pause layer step as a f machine shapes abs text \
    Length Point 0 1 2.5 .5 1e9 mm s mm/s deg % ° µm ( ) ( ) [ ] { } , , : . .. ..= -> | = == < + - * / \
    ^ += \"s\" \" \\ // /// ; # ' “ G1 X1 é 😀 \u{a0} \u{feff} \u{1b} \r";

fn word(random: &mut Pcg32) -> &'static str {
    let words: Vec<_> = WORDS.split(' ').chain(["\n"; 8]).collect();
    words.choose(random).unwrap()
}

fn mutated(text: &str, random: &mut Pcg32) -> String {
    let mut pieces: Vec<_> = text.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
    for _ in 0..random.random_range(1..4) {
        let [at, other] = [(); 2].map(|()| random.random_range(0..pieces.len()));
        match random.random_range(0..6) {
            0 => pieces[at] = "",
            1 => pieces[at] = word(random),
            2 => pieces.insert(at, word(random)),
            3 => pieces.insert(at, "  "),
            4 => pieces.swap(at, other),
            _ => pieces.truncate(at + 1),
        }
    }
    pieces.concat()
}

/// The syntax tree without its places.
fn tree(text: &str) -> String {
    let shown = format!("{:?}", cbml_grammar::parse(text).statements);
    shown
        .split('@')
        .map(|part| part.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.'))
        .collect()
}

/// Returns whether the text could be formatted.
fn formats_faithfully(text: &str) -> bool {
    let Ok(tidy) = cbml_grammar::format(text) else { return false };
    assert!(tree(&tidy) == tree(text), "{text:?} became {tidy:?}");
    assert_eq!(cbml_grammar::format(&tidy).as_ref(), Ok(&tidy), "{text:?}");
    assert_eq!(tidy.matches("//").count(), text.matches("//").count(), "{text:?}");
    true
}

fn survives(text: &str) {
    let run = run(text);
    let has_error = run.diagnostics.iter().any(|diagnostic| diagnostic.is_error());
    assert_eq!(run.evaluation.toolpath.is_none(), has_error, "{text:?}");
    for format in [Format::Human { colour: false }, Format::Short, Format::Json] {
        assert!(!run.rendered(format).contains(['\u{1b}', '\r']), "{text:?}");
    }
}

fn soup(random: &mut Pcg32, most: usize) -> String {
    let words = (0..random.random_range(1..most))
        .map(|_| [word(random), [" ", " ", ""].choose(random).unwrap()]);
    words.flatten().collect()
}

#[test]
fn arbitrary_text_never_panics() {
    let mut random = Pcg32::seed_from_u64(1);
    for round in 0..3000 {
        let bytes: Vec<u8> = (0..40).map(|_| random.random()).collect();
        survives(&if round % 10 == 0 {
            String::from_utf8_lossy(&bytes).into()
        } else {
            soup(&mut random, 25)
        });
    }
}

#[test]
fn mutated_examples_never_panic() {
    let mut random = Pcg32::seed_from_u64(2);
    for (_, text) in examples() {
        (0..120).for_each(|_| survives(&mutated(&text, &mut random)));
    }
}

#[test]
fn formatting_keeps_the_tree_and_settles_at_once() {
    let mut random = Pcg32::seed_from_u64(3);
    let mut valid = (0..150_000).filter(|_| formats_faithfully(&soup(&mut random, 9))).count();
    for (_, text) in examples() {
        valid += (0..300).filter(|_| formats_faithfully(&mutated(&text, &mut random))).count();
    }
    assert!(valid > 5000, "only {valid} texts were valid");
}
