//! Orders 3 and 4, set by `max_jerk` and `max_snap`.

use crate::Folder;

/// The greatest derivative of X, by differences over 5 ms, on moves from too short to cruise to
/// long ones.
fn peak(motion: &str, derivative: usize) -> f64 {
    let moves =
        "for i in 1..=10 {\nmove (0.3 * i * i, 0)\npause 0.1 s\nmove (0, 0)\npause 0.1 s\n}\n";
    let folder = Folder::with(&[
        ("part.cbml", moves.as_bytes()),
        ("own.toml", format!("[motion]\n{motion}").as_bytes()),
    ]);
    let trace = folder.trace("part.cbml -m own.toml");
    let mut values: Vec<f64> = trace.iter().map(|row| row[0]).collect();
    for _ in 0..derivative {
        values = values.windows(6).map(|window| (window[5] - window[0]) / 0.005).collect();
    }
    values.into_iter().map(f64::abs).fold(0.0, f64::max)
}

#[test]
fn the_device_reaches_each_bound_and_keeps_it() {
    for (motion, derivative, bound, reached) in [
        ("max_jerk = 200000", 3, 2e5, 0.9),
        ("max_jerk = 20000", 3, 2e4, 0.9),
        ("max_jerk = 100000\nresonance = 50", 3, 1e5, 0.9),
        ("max_snap = 1e7", 4, 1e7, 0.5),
    ] {
        let share = peak(motion, derivative) / bound;
        assert!((reached..1.03).contains(&share), "{motion} gave {share} of its bound");
    }
}

#[test]
fn an_order_too_low_for_its_bound_is_refused() {
    let folder = Folder::with_part("");
    folder.write("own.toml", "[motion]\norder = 3\nmax_snap = 1e7");
    folder.run("check part.cbml -m own.toml").failed(1, "write `order = 4`");
}
