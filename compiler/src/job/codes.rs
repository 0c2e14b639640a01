//! What can be wrong with a whole file, or with a compiled job.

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
    /// resonances, pins and gains may change freely.
    WRONG_MACHINE = "E0703";
}
