//! The comments and progress reports that viewers and hosts read. They are in the forms of Cura
//! and of PrusaSlicer, since most readers know only those.

use std::io::{self, Write};

use super::dialect::plain;
use crate::emit::Short;
use crate::geometry::Bounds;
use crate::job::{Content, Job, Layer};
use crate::machine::Flavor;

pub(super) struct Notes<'a> {
    job: &'a Job,
    flavor: Flavor,
    layers: Vec<Layer>,
    /// How many layers have been announced.
    begun: usize,
    /// In s.
    elapsed: f64,
    /// The last percentage that was reported.
    percent: Option<u32>,
}

impl<'a> Notes<'a> {
    pub fn new(job: &'a Job, flavor: Flavor) -> Self {
        Self { job, flavor, layers: job.printed_layers(), begun: 0, elapsed: 0.0, percent: None }
    }

    fn seconds(&self) -> f64 {
        self.job.totals().motion_seconds + self.job.totals().dwell_seconds
    }

    pub fn header(&self, output: &mut impl Write, source: &str) -> io::Result<()> {
        let flavor = match self.flavor {
            Flavor::Marlin => "Marlin",
            Flavor::Klipper => "Klipper",
            Flavor::RepRapFirmware => "RepRap",
        };
        writeln!(output, ";FLAVOR:{flavor}\n;TIME:{}", Short(self.seconds(), 0))?;
        writeln!(output, ";Filament used: {}m", Short(self.job.totals().filament / 1e3, 5))?;
        if let Some(layer) = self.layers.get(self.layers.len() / 2) {
            writeln!(output, ";Layer height: {}", Short(layer.height, 3))?;
        }
        let beads = self.job.entries().filter_map(|entry| match entry.content {
            Content::Curve(segment) if segment.rate(0.5) > 0.0 => Some(segment.path.bounds()),
            _ => None,
        });
        if let Some(Bounds { min, max }) = beads.reduce(Bounds::union) {
            for (end, point) in [("MIN", min), ("MAX", max)] {
                for (axis, mm) in "XYZ".chars().zip(point.to_array()) {
                    writeln!(output, ";{end}{axis}:{}", Short(mm, 3))?;
                }
            }
        }
        writeln!(output, ";LAYER_COUNT:{}", self.layers.len())?;
        let (source, machine) = (plain(source), plain(self.job.machine_name()));
        let version = env!("CARGO_PKG_VERSION");
        writeln!(output, ";Generated with cbmlc {version} from \"{source}\" for \"{machine}\"")
    }

    /// Announces what starts at this record, which will take so many seconds.
    pub fn before(
        &mut self,
        output: &mut impl Write,
        record: usize,
        seconds: f64,
    ) -> io::Result<()> {
        while let Some(layer) = self.layers.get(self.begun).filter(|layer| layer.record <= record) {
            if self.begun > 0 {
                writeln!(output, ";TIME_ELAPSED:{}", Short(self.elapsed, 3))?;
            }
            let (z, height) = (Short(layer.z, 3), Short(layer.height, 3));
            writeln!(output, ";LAYER_CHANGE\n;LAYER:{}\n;Z:{z}\n;HEIGHT:{height}", self.begun)?;
            self.begun += 1;
            if self.flavor == Flavor::Klipper {
                let (count, number) = (self.layers.len(), self.begun);
                writeln!(
                    output,
                    "SET_PRINT_STATS_INFO TOTAL_LAYER={count} CURRENT_LAYER={number}"
                )?;
            }
        }
        let percent = ((100.0 * self.elapsed / self.seconds()) as u32).min(99);
        if self.percent.replace(percent) != Some(percent) {
            let minutes = ((self.seconds() - self.elapsed) / 60.0).ceil().max(0.0);
            writeln!(output, "M73 P{percent} R{}", Short(minutes, 0))?;
        }
        self.elapsed += seconds;
        Ok(())
    }

    pub fn footer(&self, output: &mut impl Write) -> io::Result<()> {
        let whole = self.seconds().round() as u64;
        let (hours, minutes, seconds) = (whole / 3600, whole / 60 % 60, whole % 60);
        writeln!(output, "M73 P100 R0\n;TIME_ELAPSED:{}", Short(self.seconds(), 3))?;
        writeln!(output, "; filament used [mm] = {:.2}", self.job.totals().filament)?;
        writeln!(output, "; estimated printing time (normal mode) = {hours}h {minutes}m {seconds}s")
    }
}
