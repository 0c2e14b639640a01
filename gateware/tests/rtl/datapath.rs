//! The assembler and the datapath, against Rust's own arithmetic.

use cbml_gateware::board::Board;
use cbml_gateware::microcode::{Program, assemble};
use rand::{Rng, SeedableRng};

fn program(source: &str) -> Result<Program, String> {
    assemble(&[("test.mc".into(), source.into())], &[], &[]).map_err(|error| error.to_string())
}

/// Runs statements that may use `a`, `b`, `list` and `result`, and returns `result`.
fn result_of(functions: &str, body: &str) -> Option<i64> {
    let source = format!("var a, b, list[4], result; {functions} fn main() {{ {body} loop {{}} }}");
    let mut board = crate::available(Board::running(program(&source).unwrap()))?;
    board.run(1200);
    Some(board.variable("result", 0))
}

#[test]
fn each_operation_gives_what_52_bit_integers_do() {
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    for _ in 0..60 {
        let mut any = |bits: u32| random.random::<i64>() >> (64 - random.random_range(1..=bits));
        let (a, b, factor) = (any(52), any(52), any(35));
        let (whole, divisor, shift) =
            (any(52) & (i64::MAX >> 12), any(31).abs().max(1), any(6).abs());
        let near = a + any(2) * i64::from(a.abs() < 1 << 50);
        let cases = [
            (a, b, "a + b", a + b),
            (a, b, "a - b", a - b),
            (a, b, "a & b ^ (a | ~b)", a & b ^ (a | !b)),
            (a, factor, "a * b", a.wrapping_mul(factor)),
            (whole, divisor, "a / b", whole / divisor),
            (whole, 0, "twice_root(a)", (4 * whole).isqrt()),
            (a, shift, "a >> b", a >> shift),
            (a, 0, &format!("a << {shift}"), a << shift),
            (a, b, "min(a, b) - max(b, a) + abs(-a)", a.min(b) - a.max(b) + a.abs()),
            (
                a,
                near,
                "(a < b) + 2 * (a <= b) + 4 * (a == b)",
                [2 + 4, 1 + 2, 0][(a != near) as usize + (a > near) as usize],
            ),
        ];
        for (a, b, expression, wanted) in cases {
            let body = format!("a = {a}; b = {b}; result = {expression};");
            let Some(result) = result_of("", &body) else { return };
            assert_eq!(result, wanted << 12 >> 12, "{body}");
        }
    }
}

#[test]
fn calls_loops_and_banks_keep_their_values_apart() {
    let functions = "banked kept;
        fn triple(x) { return 3 * x; }
        fn both(x, y) { return triple(x) - triple(triple(y)); }
        fn first_over(x) { for i in 0..4 { if list[i] > x { return list[i]; } } return 0; }";
    let cases = [
        ("result = both(both(5, 1), both(1, 2));", 3 * 6 + 9 * 15),
        ("for i in 0..4 { a += 2; list[i] = a; } result = first_over(4) * 10 + list[i];", 62),
        ("for i in 0..3 { a += 1; if a == 2 { continue; } result += a; }", 4),
        ("while 1 { a += 1; if a > 9 || !a { break; } result += a; }", 45),
        ("kept = 1; bank(1); kept = 20; a = kept; bank(0); result = a + kept;", 21),
        ("a = 7; b = 3; a = min(b, a); b = max(9, b); result = 10 * a + b;", 39),
    ];
    for (body, wanted) in cases {
        // A function that nothing calls is an error.
        let body = format!("both(first_over(0), 0); {body}");
        let Some(result) = result_of(functions, &body) else { return };
        assert_eq!(result, wanted, "{body}");
    }
}

#[test]
fn mistakes_in_microcode_name_their_line() {
    let long = format!("var a;\nfn main() {{ if a {{ {} }} }}", "a += 1; ".repeat(300));
    let cases = [
        ("fn main() {\n a = 1; }", "2: `a` is not defined"),
        ("var a;\nvar a; fn main() {}", "2: `a` is defined twice"),
        ("fn main() {\n let a = 1 }", "2: expected `;`, and found `}`"),
        ("fn main() { main(); }", "1: `main` is not a function, or calls itself"),
        ("fn main() {}\nfn spare() {}", "2: nothing calls `spare`"),
        ("var a[2]; fn main() {\n a[2] = 0; }", "2: `a` has no such element"),
        ("var a; fn main() {\n a = 1 << a; }", "2: `<<` takes a constant to 33"),
        (
            "fn f() { for i in 0..2 {} } fn main() { for i in 0..2 {\n f(); } }",
            "2: `f` has a `for`, and they cannot nest",
        ),
        (&long, "2: this branch is too long: move a part to a function"),
    ];
    for (source, message) in cases {
        assert_eq!(program(source).err(), Some(format!("test.mc:{message}")));
    }
}
