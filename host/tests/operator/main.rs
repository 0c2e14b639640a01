//! Thousands of random sequences of requests, crashes of the host, resets and faults, on each
//! kinematics. The real host drives the model of the CBML controller or of a Klipper board, all in
//! simulated time, and a judge watches the true printer.
//!
//! `OPERATOR_SEEDS=123` plays one sequence and shows it, and `OPERATOR_SEEDS=0..50000` plays more.

mod beads;
mod bench;
mod coverage;
mod judge;
mod ledger;
mod machine;
mod operator;
mod part;
mod recovering;
mod sequence;

use std::cell::RefCell;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use bench::Bench;
use coverage::{Coverage, Hit};
use operator::Ending;
use part::{Kind, Part, Style};

/// The cause, if something went wrong.
type Verdict<T = ()> = Result<T, String>;

macro_rules! ensure {
    ($holds:expr, $($cause:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err(format!($($cause)+));
        }
    };
}
use ensure;

/// Ends the sequence from within a call to the host, which would take an error for its own.
fn fail(cause: String) -> ! {
    resume_unwind(Box::new(cause))
}

struct Outcome {
    seed: u64,
    kind: Kind,
    ending: Verdict<Ending>,
    hits: Vec<Hit>,
    ticks: u64,
}

/// Also returns the sequence in words.
fn play(parts: &[Part], seed: u64) -> (Outcome, String) {
    let part = &parts[seed as usize % parts.len()];
    let bench = RefCell::new(Bench::new(part, seed));
    let played = catch_unwind(AssertUnwindSafe(|| sequence::play(part, &bench, seed)));
    let ending = played.map_err(|cause| cause.downcast().map_or("a panic".into(), |text| *text));
    let mut bench = bench.into_inner();
    bench.note(format_args!("{ending:?}"));
    let (kind, ticks) = (part.kind, bench.now());
    let story = format!("Seed {seed}, {kind:?}, {:?}:\n{}", part.style, bench.log.join("\n"));
    (Outcome { seed, kind, ending, hits: bench.hits, ticks }, story)
}

fn play_all(parts: &[Part], seeds: Range<u64>) -> Vec<Outcome> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        let share = |first: usize| {
            let seeds = seeds.clone().skip(first).step_by(threads);
            scope.spawn(move || seeds.map(|seed| play(parts, seed).0).collect::<Vec<_>>())
        };
        let shares: Vec<_> = (0..threads).map(share).collect();
        shares.into_iter().flat_map(|share| share.join().unwrap()).collect()
    })
}

fn chosen_seeds() -> Option<Range<u64>> {
    let text = std::env::var("OPERATOR_SEEDS").ok()?;
    let number = |text: &str| text.parse::<u64>().expect("OPERATOR_SEEDS is N, or N..M");
    Some(match text.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => number(&text)..number(&text) + 1,
    })
}

#[test]
fn no_sequence_of_requests_crashes_resets_and_faults_harms_a_print() {
    check(false, 0..2160);
}

#[test]
fn nor_does_one_with_delays_on_a_klipper_board() {
    check(true, 0..360);
}

fn check(is_klipper: bool, usual_seeds: Range<u64>) {
    let styles = |kind| Style::ALL.map(|style| Part::new(kind, style, is_klipper));
    let parts: Vec<Part> = Kind::ALL.into_iter().flat_map(styles).collect();
    let seeds = chosen_seeds().unwrap_or(usual_seeds.clone());
    let mut outcomes = play_all(&parts, seeds.clone());
    outcomes.sort_by_key(|outcome| outcome.seed);

    let failed: Vec<_> = outcomes.iter().filter(|outcome| outcome.ending.is_err()).collect();
    for Outcome { seed, kind, ending, .. } in &failed {
        println!("Seed {seed}, {kind:?}: {}", ending.as_ref().unwrap_err());
    }
    let shown =
        failed.first().map(|first| first.seed).or((outcomes.len() == 1).then_some(seeds.start));
    shown.into_iter().for_each(|seed| println!("{}", play(&parts, seed).1));
    let finished = outcomes.iter().filter(|it| it.ending == Ok(Ending::Finished)).count();
    println!(
        "{} sequences, of which {finished} finished the job, with {} disturbances in {} s of printing",
        outcomes.len(),
        outcomes.iter().map(|outcome| outcome.hits.len()).sum::<usize>(),
        outcomes.iter().map(|outcome| outcome.ticks).sum::<u64>() / 1000,
    );
    assert!(failed.is_empty(), "{} sequences failed", failed.len());

    if outcomes.len() >= usual_seeds.count() {
        let mut coverage = Coverage::default();
        outcomes.iter().for_each(|outcome| coverage.add(outcome.kind, &outcome.hits));
        assert_eq!(if is_klipper { coverage.klipper_gaps() } else { coverage.gaps() }, [""; 0]);
        assert!(finished > outcomes.len() * 3 / 4);
    }
}
