//! Writes rows as CSV.

use std::io::{self, Write};

use crate::Row;

const HEADER: &[u8] = b"t,x,y,z,e,step_x,step_y,step_z,step_e,hotend,bed,hotend_power,bed_power\n";
/// Enough to show the device's own 1/256 of a unit.
const POSITION_DECIMALS: u32 = 5;

/// A trace being written. A print has millions of rows, so give it a buffered writer.
pub struct Trace<W> {
    output: W,
    line: Vec<u8>,
}

impl<W: Write> Trace<W> {
    /// Writes the header.
    pub fn new(mut output: W) -> io::Result<Self> {
        output.write_all(HEADER)?;
        Ok(Self { output, line: Vec::new() })
    }

    /// Writes one row.
    pub fn write(&mut self, row: &Row) -> io::Result<()> {
        self.line.clear();
        self.cell(row.tick as i64, 3);
        for mm in row.position {
            self.cell(
                (mm * f64::from(10_u32.pow(POSITION_DECIMALS))).round() as i64,
                POSITION_DECIMALS,
            );
        }
        for steps in row.steps {
            self.cell(steps, 0);
        }
        for celsius in row.temperatures {
            self.cell((celsius * 100.0).round() as i64, 2);
        }
        for power in row.power {
            self.cell((power * 1000.0).ceil() as i64, 3);
        }
        self.line.pop();
        self.line.push(b'\n');
        self.output.write_all(&self.line)
    }

    /// Flushes the writer.
    pub fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }

    /// Writes `scaled` over ten to the `decimals`. Formatting a float takes several times as long.
    fn cell(&mut self, scaled: i64, decimals: u32) {
        let start = self.line.len();
        let (mut rest, mut digits) = (scaled.unsigned_abs(), 0);
        while rest > 0 || digits <= decimals {
            if digits == decimals && decimals > 0 {
                self.line.push(b'.');
            }
            self.line.push(b'0' + (rest % 10) as u8);
            (rest, digits) = (rest / 10, digits + 1);
        }
        if scaled < 0 {
            self.line.push(b'-');
        }
        self.line[start..].reverse();
        self.line.push(b',');
    }
}
