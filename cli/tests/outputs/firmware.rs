//! A firmware's reading of G-code, which shares nothing with the compiler.

use std::f64::consts::TAU;

/// The longest step between two points of [`follow`], in mm.
const STEP: f64 = 0.004;

/// Points along the whole path: X, Y, Z and the filament fed so far.
pub fn follow(gcode: &str) -> Vec<[f64; 4]> {
    let mut points = vec![[0.0; 4]];
    for line in gcode.lines() {
        let code = line.split(' ').next().unwrap();
        if !matches!(code, "G1" | "G2" | "G3" | "G5") {
            continue;
        }
        let word = |letter: char| {
            line.split(' ').find_map(|word| word.strip_prefix(letter)?.parse::<f64>().ok())
        };
        let from = points[points.len() - 1];
        let mut to = [0, 1, 2, 3].map(|axis| word(b"XYZE"[axis].into()).unwrap_or(from[axis]));
        to[3] = from[3] + word('E').unwrap_or(0.0);
        let [i, j, p, q] = ['I', 'J', 'P', 'Q'].map(|letter| word(letter).unwrap_or(0.0));
        let (centre, start) = ([from[0] + i, from[1] + j], (-j).atan2(-i));
        let turn = if code == "G2" { -1.0 } else { 1.0 };
        let end = (to[1] - centre[1]).atan2(to[0] - centre[0]);
        let sweep = turn * (turn * (end - start)).rem_euclid(TAU);
        let count = (2.0 * distance(from, to) / STEP).ceil().max(1.0);
        for step in 1..count as usize {
            let t = step as f64 / count;
            let mut at = [0, 1, 2, 3].map(|axis| from[axis] + t * (to[axis] - from[axis]));
            let (s, (sine, cosine)) = (1.0 - t, (start + sweep * t).sin_cos());
            for (axis, (near, far, outward)) in
                [(i, p, cosine), (j, q, sine)].into_iter().enumerate()
            {
                at[axis] = match code {
                    "G1" => at[axis],
                    "G5" => {
                        s * s * (s * from[axis] + 3.0 * t * (from[axis] + near))
                            + t * t * (t * to[axis] + 3.0 * s * (to[axis] + far))
                    }
                    _ => centre[axis] + i.hypot(j) * outward,
                };
            }
            points.push(at);
        }
        points.push(to);
    }
    points
}

pub fn distance(a: [f64; 4], b: [f64; 4]) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}
