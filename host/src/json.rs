//! Writes numbers into events with no more decimals than they have meaning.

use serde::{Serialize, Serializer};

pub fn round(value: f64, decimals: i32) -> f64 {
    let scale = 10_f64.powi(decimals);
    // Adding 0 makes -0 positive.
    (value * scale).round() / scale + 0.0
}

pub fn rounded<const DECIMALS: i32, S: Serializer>(value: &f64, to: S) -> Result<S::Ok, S::Error> {
    round(*value, DECIMALS).serialize(to)
}

pub fn optional<const DECIMALS: i32, S: Serializer>(
    value: &Option<f64>,
    to: S,
) -> Result<S::Ok, S::Error> {
    value.map(|value| round(value, DECIMALS)).serialize(to)
}

pub fn each<const DECIMALS: i32, const COUNT: usize, S: Serializer>(
    values: &[f64; COUNT],
    to: S,
) -> Result<S::Ok, S::Error> {
    to.collect_seq(values.map(|value| round(value, DECIMALS)))
}
