//! What a printer's own firmware will do with an export, where that is not what the job says.

crate::diagnostic::codes! {
    /// The job cannot be written as G-code for this machine.
    ///
    /// A placeholder in the profile's G-code has no value: its name is not known, or it divides by
    /// 0. Only RepRapFirmware works out expressions of its own. A `.bin` from a later release may
    /// also hold a command that this one cannot write; compile its source again.
    NOT_EXPORTED = "E0801";

    /// The firmware does not have a command that the job needs.
    ///
    /// It passes over the command and prints on, so a pause is missed, or a setting has no effect.
    /// The profile names such commands in `gcode.lacks`. Once the firmware has one, take it out
    /// there, or import the configuration again. A firmware's change of filament also needs a hot
    /// hotend.
    LACKED = "W0801";

    /// Klipper will stop the print with an error.
    ///
    /// It refuses a bead over `max_extrude_cross_section`, and any move of the filament in a cold
    /// hotend. It shuts down when a heater passes `max_temp`, which a target just under that will.
    /// On a polar printer it cannot turn the bed fast enough for a path through the middle.
    REFUSED = "W0802";

    /// A long pause will end the print.
    ///
    /// After its `idle_timeout`, Klipper turns off the heaters and the motors. An export does not
    /// lengthen that time while the hotend is on, since it is a safeguard. Turn the hotend off
    /// before the pause, and the motors are held for `gcode.pause_timeout`:
    ///
    /// ```text
    /// temperature hotend 0 C
    /// pause "Insert the magnets"
    /// temperature hotend 210 C wait
    /// ```
    TIMES_OUT = "W0803";

    /// The profile's end code would drive the nozzle into the part.
    ///
    /// The export keeps the nozzle at or over the highest bead. Write heights in end code from the
    /// job's own, as in `G1 Z{min(top + 10, ceiling)}`, and do not home Z there.
    END_TOO_LOW = "W0804";

    /// Homing turns the bed levelling off.
    ///
    /// Unless it is built to restore it, Marlin forgets its levelling at every `G28`. The beads
    /// after this `home` would not follow the bed. Take the `home` out, or turn levelling on again
    /// after it with `gcode "M420 S1"`.
    LEVELLING_LOST = "W0805";

    /// The profile's start or end code is for another firmware than `--flavor` names.
    ///
    /// It is written as it stands, and the same word can mean something else there: Klipper takes
    /// Marlin's `M109 R170` to turn the hotend off. Make a profile that extends this one, with its
    /// own `flavor`, `start` and `end`.
    OTHER_FIRMWARE = "W0806";

    /// A built-in printer's start or end code leaves the range of the profile that extends it.
    ///
    /// That code purges and parks at places on the stock printer's bed. If yours is really smaller,
    /// copy the code from `cbmlc machine show`, and change those places.
    CODE_OUT_OF_RANGE = "W0807";

    /// The profile's end code leaves a heater on.
    ///
    /// Some makers' code keeps the bed warm, so that the part comes off easily. It then stays on
    /// until someone turns it off. Add `M104 S0` and `M140 S0` to `gcode.end`.
    END_HEATS = "W0808";
}
