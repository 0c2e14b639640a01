//! The formatter's layout.

use cbml_grammar::format;

#[track_caller]
fn becomes(messy: &str, tidy: &str) {
    assert_eq!(format(messy).unwrap(), tidy);
    assert_eq!(format(tidy).unwrap(), tidy);
}

#[test]
fn spaces_are_set() {
    becomes(
        "let  a=-b*( 2+c )^2-f ( x ,y:1 )[ 0 ] . x",
        "let a = -b * (2 + c)^2 - f(x, y: 1)[0].x\n",
    );
    becomes("bead 0.45mm ,0.2mm\nfan 50%", "bead 0.45 mm, 0.2 mm\nfan 50 %\n");
    becomes("for i in 5 ..= 1 step - 1{}", "for i in 5..=1 step -1 {}\n");
    becomes(
        "fn f(g:fn(Number)->Point)->Path{trace(| t |g(t))}",
        "fn f(g: fn(Number) -> Point) -> Path { trace(|t| g(t)) }\n",
    );
}

#[test]
fn blocks_and_continued_lines_are_indented() {
    becomes(
        "\n\nif a {\n\n\tcurve (1, 2),\n(3, 4), f(\n5,\n  )\n\n\n\n  home\n\n  } else {\nhome }\n\n",
        "if a {\n    curve (1, 2),\n          (3, 4), f(\n              5,\n          )\n\n    home\n} else {\n    home }\n",
    );
}

#[test]
fn comments_and_strings_stay_as_they_are() {
    becomes(
        "  //  One.  \n/// Two.\nlet a = [ //three\n\"a  // b\"   // Four.\n// Five.\n]",
        "//  One.\n/// Two.\nlet a = [ //three\n    \"a  // b\" // Four.\n    // Five.\n]\n",
    );
}

#[test]
fn line_endings_follow_the_first() {
    becomes("home\r\n  home\nhome", "home\r\nhome\r\nhome\r\n");
}

#[test]
fn a_space_that_has_a_meaning_stays() {
    becomes("let a = 2 mm ^ 2 / s", "let a = 2 mm ^ 2 / s\n");
    becomes("line (1, 2)\nline(1, 2)", "line (1, 2)\nline(1, 2)\n");
    becomes("move (10,5, 20)", "move (10,5, 20)\n");
}

#[test]
fn a_syntax_error_is_refused() {
    assert_eq!(format("home\nmove (1 2)").unwrap_err().len(), 1);
}

#[test]
fn a_point_parses_the_same_with_any_spacing() {
    let tree = |text| format!("{:?}", cbml_grammar::parse(text).statements);
    assert_eq!(
        tree("curve (1, 2.5), (3), (4, 5, 6, .7)"),
        tree("curve (1,\t2.5), (3), (4, 5,\t6, .7)")
    );
}
