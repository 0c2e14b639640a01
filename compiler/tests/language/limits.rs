//! Programs that are too large or never end. Each gives one error, which names the limit.

use std::sync::atomic::{AtomicBool, Ordering};

use cbml_compiler::diagnostic::Sources;
use cbml_compiler::language::{Analysis, Options};
use cbml_compiler::machine::Machine;

use crate::support::{Folder, holds, run};

#[track_caller]
fn stops(text: &str, limit: &str) {
    let run = run(text);
    let message = &run.diagnostics[0].message;
    assert!(
        run.diagnostics.len() == 1 && message.contains(&format!("limit of {limit}")),
        "{message}"
    );
}

#[test]
fn text_that_is_too_deep_or_too_long() {
    stops(&format!("let a = {}1{}", "(".repeat(200_000), ")".repeat(200_000)), "256");
    stops(&"[".repeat(200_000), "256");
    stops(&("if true {\n".repeat(100_000) + &"}\n".repeat(100_000)), "256");
    for link in [" + 1", "^1", ".abs()", "[0]", " and true"] {
        stops(&format!("let a = 1{}", link.repeat(500_000)), "2000");
    }
    for prefix in ["-", "not ", "|x| ", "if true { 1 } else "] {
        stops(&format!("let a = {}1", prefix.repeat(200_000)), "2000");
    }
    stops(&format!("let a = [1]\n{}", "let a = [a]\n".repeat(250)), "200");
}

#[test]
fn text_just_within_the_limits_runs() {
    holds(&format!("let a = 1\nassert a{} == 1991", " + a".repeat(1990)));
    holds(&format!("{}home\n{}", "if true {\n".repeat(255), "}\n".repeat(255)));
    holds(&format!("if false {{}}{}", " else if false {}".repeat(20_000)));
    holds(&format!("let a = 0\n{}assert a == 50000", "let a = a + 1\n".repeat(50_000)));
    holds(
        "fn f(n: Number) -> Number { if n == 0 { 0 } else { 1 + f(n - 1) } }\nassert f(9000) == 9000",
    );
    holds("var all: [Number] = []\nfor i in 0..300000 { all += [i] }\nassert len(all) == 300000");
}

#[test]
fn endless_recursion() {
    stops("fn f() { f() }\nf()", "10000");
    stops("fn f(_t: Number) -> Point { end_of(trace(f)) }\nmove f(0)", "10000");
    stops(&format!("fn f() -> Number {{ f(){} }}\nmove (f(), 0)", " + 1".repeat(1900)), "");
}

#[test]
fn endless_loops() {
    stops("for i in 0..1e12 {}", "250 million");
    stops("for i in 0..1e12 { move (mod(i, 2), 0) }", "4 million");
    stops("use fill, shapes\ntravel zigzag(circle((100, 100), 90 mm), 1 um)", "250 million");
}

#[test]
fn endless_growth() {
    stops("var s = \"x\"\nfor i in 0..99 { s += s }", "512 MiB");
    stops("var f = |x| x\nfor i in 0..1e12 {\n let g = f\n f = |x| g(x)\n}", "512 MiB");
}

#[test]
fn a_cancelled_run_gives_nothing() {
    let cancel = AtomicBool::new(false);
    let options = Options { defines: &[], files: &Folder(&[]), cancel: Some(&cancel) };
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("endless.cbml", "for i in 0..1e12 {}");
    let analysis = Analysis::new(&mut sources, file, &options, &mut diagnostics);
    let evaluation = std::thread::scope(|scope| {
        let run = scope
            .spawn(|| analysis.evaluate(&sources, &Machine::default(), &options, &mut diagnostics));
        cancel.store(true, Ordering::Relaxed);
        run.join().unwrap()
    });
    assert!(evaluation.toolpath.is_none() && diagnostics.is_empty());
}
