//! `--emit gcode`: the flags, and the export with its messages.

use std::path::Path;

use cbml_compiler::container;
use cbml_compiler::emit::{self, GcodeOptions};
use cbml_compiler::job::Job;
use cbml_compiler::machine::{Flavor, Machine};
use clap::ValueEnum;

use crate::failure::{Failure, Outcome};
use crate::input::{Input, Source};
use crate::output;

#[derive(Clone, Copy, ValueEnum)]
enum Firmware {
    /// Marlin, and Prusa's firmwares
    Marlin,
    /// Klipper
    Klipper,
    /// RepRapFirmware
    Reprapfirmware,
    /// Bambu Lab's firmware
    Bambu,
}

/// A job as G-code.
pub struct Exported {
    pub gcode: Vec<u8>,
    pub job: Job,
    /// With the flavor that the G-code is in.
    pub machine: Machine,
}

#[derive(clap::Args)]
#[command(next_help_heading = "G-code output")]
pub struct Flags {
    /// The firmware that will read it [default: the profile's, or else marlin]
    #[arg(long, value_name = "FIRMWARE", ignore_case = true)]
    flavor: Option<Firmware>,
    /// Write lines in place of G2 and G3
    #[arg(long)]
    no_arcs: bool,
    /// Write level curves as G5, for a Marlin built with BEZIER_CURVE_SUPPORT
    #[arg(long)]
    g5: bool,
}

/// Whether a name asks for the container that Bambu printers take.
pub fn is_plate(path: &Path) -> bool {
    path.to_string_lossy().to_lowercase().ends_with(".gcode.3mf")
}

impl Flags {
    pub fn are_given(&self) -> bool {
        self.flavor.is_some() || self.no_arcs || self.g5
    }

    /// The flavor of an export for this machine.
    pub fn flavor(&self, machine: &Machine) -> Flavor {
        self.flavor.map_or(machine.export.flavor, |firmware| match firmware {
            Firmware::Marlin => Flavor::Marlin,
            Firmware::Klipper => Flavor::Klipper,
            Firmware::Reprapfirmware => Flavor::RepRapFirmware,
            Firmware::Bambu => Flavor::Bambu,
        })
    }

    /// Exports the input to `path`, as plain G-code or in the container that its name asks for.
    pub fn save(&self, input: &Input, path: &Path) -> Outcome<Job> {
        let Exported { gcode, job, machine } = self.export(input)?;
        if !is_plate(path) {
            return output::save(path, |file| file.write_all(&gcode)).map(|()| job);
        }
        if machine.export.flavor != Flavor::Bambu {
            input.reporter.note(&format!(
                "`{}` is no Bambu printer, so do not print this file on one; `cbmlc machine import` \
                 makes the profile of yours from a file that Bambu Studio sliced",
                machine.name
            ));
        }
        output::save(path, |file| file.write_all(&container::pack_3mf(&gcode, &job, &machine)?))?;
        Ok(job)
    }

    /// Compiles the input to G-code, and shows what the firmware will do otherwise than the job says.
    pub fn export(&self, input: &Input) -> Outcome<Exported> {
        let (job, mut machine, source) = input.subject_for(Machine::for_export)?;
        let flavor = self.flavor(&machine);
        if self.g5 && flavor != Flavor::Marlin {
            let message = "only Marlin has G5; leave out `--g5`, or give `--flavor marlin`";
            return Err(Failure::Usage(message.into()));
        }
        let name = input.path().file_name().unwrap_or_default().to_string_lossy();
        let mut options = GcodeOptions::new(&name, flavor);
        (options.arcs, options.splines) = (!self.no_arcs, self.g5);
        let gcode = emit::gcode(&job, &machine, options);

        let (reporter, mut outcome) = (&input.reporter, Ok(()));
        for finding in &gcode.findings {
            let placed = source.as_ref().and_then(|Source { sources, file, .. }| {
                Some(reporter.show(vec![finding.at_line(&job, sources, *file)?], sources))
            });
            let shown = placed
                .unwrap_or_else(|| reporter.show_for_file(&input.name(), finding.of_file(&job)));
            outcome = outcome.and(shown);
        }
        outcome?;
        gcode.notes.iter().for_each(|note| reporter.note(note));
        machine.set_flavor(flavor);
        Ok(Exported { gcode: gcode.bytes, job, machine })
    }
}
