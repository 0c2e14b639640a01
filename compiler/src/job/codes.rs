//! What can be wrong with a whole file, or between a job and its machine.

crate::diagnostic::codes! {
    /// A file cannot be read.
    ///
    /// Check its name and its permissions. A source may have up to 1 GiB, and a compiled job 4 GiB.
    /// `-m` takes the name of a built-in machine, or the path of a profile.
    UNREADABLE = "E0701";

    /// A compiled job is cut short, damaged, or from a newer compiler.
    ///
    /// A `.bin` file carries its sizes and checksums, and nothing of it is used unless all agree.
    /// Copy it again, in binary mode, or compile its source again.
    BAD_JOB = "E0702";

    /// A compiled job was made for other machine settings.
    ///
    /// Its speeds were planned, and its bounds checked, for the machine that it was compiled for.
    /// Give that machine with `-m`, or compile the source again for this one. Steps for each mm,
    /// resonances, pins and gains may change freely, and so may the range if it still holds the job.
    WRONG_MACHINE = "E0703";

    /// A `gcode` statement is only for an export.
    ///
    /// Its line is for a printer's own firmware, and the CBML controller cannot run it. So a job
    /// that has one cannot be compiled to a `.bin` or to records, simulated or run. Export it with
    /// `-o OUT.gcode` or `cbmlc send`, or put the statement under a `param`:
    ///
    /// ```text
    /// param beeps = false
    /// if beeps { gcode "M300 S880 P200" }
    /// ```
    ONLY_FOR_EXPORT = "E0704";

    /// The job runs through its records faster than a UART can bring them.
    ///
    /// The controller holds 2048 records, so short bursts do no harm. In a longer one it slows down
    /// to what the link carries, which loses nothing but may mark the surface. USB is fast enough
    /// for any job. Otherwise use fewer curves: `-O size` for G-code, and `trace` in place of many
    /// short lines for CBML.
    SLOW_LINK = "W0701";

    /// A compiled job is written under the name of another kind of file.
    ///
    /// `-o` chooses what is written only by `.bin`, `.records`, `.memh`, `.cbml`, `.gcode` and
    /// `.gcode.3mf`. Under any other name, such as `part.stl`, the file is still a compiled job.
    MISNAMED = "W0702";

    /// Smoothing pulls a bead more than 0.1 mm inward.
    ///
    /// At orders 3 and 4 the controller cancels ringing by averaging each axis over one period `T`
    /// of `resonance`. That cuts bends and corners: a bend that is taken with the acceleration `a`
    /// shrinks by `a T^2 / 24`, and by twice that at order 4. At 20,000 mm/s^2 and 50 Hz this is
    /// 0.33 mm, so holes come out small and corners round.
    ///
    /// Lower the speed or the acceleration of the walls, in the slicer or the program, or lower
    /// `max_accel` in the profile. A lower `order` also helps, and order 2 follows the path exactly.
    /// Exported G-code is not affected, since the printer's own firmware moves it.
    PULLED_INWARD = "W0703";
}
