//! What `cbmlc run` asks before the machine moves: where a print stopped, and whether to start over.

use std::io::{self, BufRead, IsTerminal, Read};

use cbml_host::{PossibleLayer, Request};

use super::terminal;
use crate::failure::{Failure, Outcome, say};
use crate::figures::rounded;

/// A layer and the nozzle's height in mm, as far as the flags give them.
pub type Answer = (Option<usize>, Option<f64>);

/// On a terminal, asks whether an unfinished job is to start over. Elsewhere the printer warns.
pub fn start_over(name: &str) -> Outcome {
    if !(io::stdin().is_terminal() && io::stderr().is_terminal()) || terminal::is_in_background() {
        return Ok(());
    }
    say(&format!(
        "A print of {name} was interrupted, so a part may still be on the bed. Is the bed clear, and shall it start over? [y/N]"
    ));
    match read_answer().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(Failure::Input(
            "the job was not started; `cbmlc run --resume` carries on with it".into(),
        )),
    }
}

/// Shows the layers that the job may have stopped in, and has the operator name one. A `--layer`
/// that was given before this list was ever shown cannot vouch for a height that is in doubt.
pub fn confirm(layers: &[PossibleLayer], given: Answer, is_repeat: bool) -> Outcome<Request> {
    say("The controller no longer knows the nozzle's place. The print stopped in one of these:");
    layers.iter().for_each(|layer| say(&format!("  {}", describe(layer))));
    let (layer, nozzle_z) = match given {
        (Some(_), _) => given,
        _ => {
            say(
                "Measure the part, and type the number of its top layer. If the nozzle is not at the height given for that layer, move it there by hand first, or type its height in mm after the number:",
            );
            let (layer, height) = typed(&read_answer(), layers);
            (layer, height.or(given.1))
        }
    };
    let Some(chosen) = layers.iter().find(|it| Some(it.layer) == layer) else {
        let cure = "run it again with `--layer N`, naming one of the layers listed above";
        let why = layer.map_or(String::new(), |layer| format!(", since {layer} is not listed"));
        return Err(Failure::Input(format!("no layer was confirmed{why}; {cure}")));
    };
    if !chosen.certain && nozzle_z.is_none() && given.0.is_some() && !is_repeat {
        return Err(Failure::Input(format!(
            "the nozzle's height is not known; measure it and run this again with `--nozzle-z MM`, or move it to Z {} mm by hand and run this again as it is",
            rounded(chosen.nozzle_z_mm, 3)
        )));
    }
    Ok(Request::Confirm { layer: chosen.layer, nozzle_z })
}

fn describe(layer: &PossibleLayer) -> String {
    let [low, high] = layer.nozzle_range_mm;
    let [z, nozzle_z, low, high] =
        [layer.z_mm, layer.nozzle_z_mm, low, high].map(|mm| rounded(mm, 3));
    let doubt = match layer.certain {
        true => String::new(),
        false if low == high => ", but it may have been moved from there".into(),
        false => format!(", but it may be anywhere from Z {low} to {high} mm"),
    };
    match layer.layer {
        0 => "layer 0, if the bed is still empty, starts the job over".into(),
        number => format!(
            "layer {number}, at Z {z} mm, goes on with the nozzle at Z {nozzle_z} mm{doubt}"
        ),
    }
}

/// An answer that is not understood in full names no layer.
fn typed(answer: &str, layers: &[PossibleLayer]) -> Answer {
    let words: Vec<_> = answer.trim_start_matches("layer").split_whitespace().collect();
    match (&words[..], layers) {
        (["y" | "yes"], [only]) => (Some(only.layer), None),
        ([layer], _) => (layer.parse().ok(), None),
        ([layer, mm] | [layer, mm, "mm"], _) => match mm.parse() {
            Ok(mm) => (layer.parse().ok(), Some(mm)),
            Err(_) => (None, None),
        },
        _ => (None, None),
    }
}

fn read_answer() -> String {
    let mut answer = String::new();
    // No answer is taken for no.
    io::stdin().lock().take(80).read_line(&mut answer).ok();
    answer.trim().to_lowercase()
}
