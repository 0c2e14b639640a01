//! The language server's delays, as an editor sees them.
//!
//! `cargo bench --bench lsp -- [FILE.cbml]...` times the examples, and a long file: those that are
//! given, such as a translated print, or else 100,000 lines of curves.

#[path = "../tests/lsp/client.rs"]
mod client;

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use client::{Client, position, uri};
use serde_json::json;

const ROUNDS: usize = 21;

/// In ms.
fn time<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1000.0
}

fn median_and_most(mut times: Vec<f64>) -> String {
    times.sort_by(f64::total_cmp);
    format!("{:7.1} {:7.1}", times[times.len() / 2], times[times.len() - 1])
}

fn long_text() -> String {
    let curve = |i: u32| {
        let point = |k: u32| {
            let (sin, cos) = (f64::from(3 * i + k) * 0.01).sin_cos();
            format!("({:.3}, {:.3})", 100.0 + 50.0 * cos, 100.0 + 50.0 * sin)
        };
        format!("curve {}, {}, {}\n", point(1), point(2), point(3))
    };
    let curves: String = (0..100_000).map(curve).collect();
    format!(
        "temperature hotend 210 C wait\nhome\nmove (150, 100, 0.2)\n{curves}temperature hotend 0 C\n"
    )
}

/// Each round adds a comment. Requests are timed once the job is planned and, in a long file, while
/// the diagnostics are awaited too.
fn measure(folder: &Path, path: &Path, text: &str) {
    let (mut client, uri) = (Client::start(folder, json!({})).0, uri(path));
    let lines = text.lines().count();
    client.open(&uri, text);
    assert!(client.diagnostics(&uri).iter().all(|found| found["severity"] != 1), "it has errors");
    let mut times = [const { Vec::new() }; 4];
    for round in 0..ROUNDS {
        let place = json!({ "position": position(round * lines / ROUNDS + 1, 6) });
        let ask = |client: &mut Client, method| time(|| client.ask(method, &uri, place.clone()));
        let mut meanwhile = 0.0;
        times[0].push(time(|| {
            client.edit(&uri, position(0, 0), position(0, 0), "//\n");
            if lines > 10_000 {
                meanwhile = ask(&mut client, "hover").max(ask(&mut client, "completion"));
            }
            client.diagnostics(&uri)
        }));
        while client.ask("codeLens", &uri, json!({})) == json!([]) {}
        times[1].push(ask(&mut client, "hover"));
        times[2].push(ask(&mut client, "completion"));
        times[3].extend((lines > 10_000).then_some(meanwhile));
    }
    client.finish();
    let columns: Vec<_> =
        times.into_iter().filter(|all| !all.is_empty()).map(median_and_most).collect();
    let name = path.file_name().unwrap_or_default().display().to_string();
    println!("{name:<24} {lines:>7} {}", columns.join(" "));
}

fn main() -> Result<(), Box<dyn Error>> {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples").canonicalize()?;
    let all = fs::read_dir(&examples)?.map(|entry| Ok(entry?.path()));
    let mut paths = all.collect::<std::io::Result<Vec<PathBuf>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "cbml"));
    paths.sort();
    let given: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    println!("The median and the most of {ROUNDS} rounds, in ms.");
    println!(
        "{:>32} {:>15} {:>15} {:>15} {:>15}",
        "lines", "diagnostics", "hover", "completion", "meanwhile"
    );
    for path in paths.into_iter().chain(given.iter().map(PathBuf::from)) {
        measure(&examples, &path.canonicalize()?, &fs::read_to_string(&path)?);
    }
    if given.is_empty() {
        measure(&examples, &examples.join("long.cbml"), &long_text());
    }
    Ok(())
}
