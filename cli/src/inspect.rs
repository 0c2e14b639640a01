//! `cbmlc check` and `cbmlc dump`.

use cbml_compiler::emit;

use crate::failure::Outcome;
use crate::input::Input;
use crate::output;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
}

pub fn check(args: &Args) -> Outcome {
    args.input.check()
}

pub fn dump(args: &Args) -> Outcome {
    let job = args.input.job()?;
    output::print(|out| emit::dump(&job, out))
}
