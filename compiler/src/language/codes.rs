//! The mistakes that a CBML program can hold: E01 in syntax, E02 in names, E03 in types and E04 at
//! run time. The tests check that the first example of each makes the mistake and the second does not.

crate::diagnostic::codes! {
    /// Something stands where the language has no place for it.
    ///
    /// A statement ends with its line, except inside `( )` or `[ ]` or after a comma. The message
    /// says what could have come next.
    ///
    /// ```cbml,wrong
    /// move (10 20)
    /// ```
    ///
    /// ```cbml
    /// move (10, 20)
    /// ```
    UNEXPECTED = "E0101";

    /// The text has a character or a sign that CBML does not use.
    ///
    /// Word processors and web pages put in typographic quotes, dashes and no-break spaces. Other
    /// languages have `;`, `#`, `&&` and `!`, where CBML has line ends, `//`, `and` and `not`.
    ///
    /// ```cbml,wrong
    /// pause “change the filament”
    /// ```
    ///
    /// ```cbml
    /// pause "change the filament"
    /// ```
    CHARACTER = "E0102";

    /// A string has no end, or a `\` in it starts no escape.
    ///
    /// A string stays on one line. Its escapes are `\\`, `\"`, `\n`, `\t` and `\u{hex}`.
    ///
    /// ```cbml,wrong
    /// pause "change the filament
    /// ```
    ///
    /// ```cbml
    /// pause "change the filament"
    /// ```
    STRING = "E0103";

    /// A bracket has no partner.
    ///
    /// For a missing `}`, the indentation is used to guess which block lacks it.
    ///
    /// ```cbml,wrong
    /// move (10, 20
    /// ```
    ///
    /// ```cbml
    /// move (10, 20)
    /// ```
    BRACKET = "E0104";

    /// A number has a decimal comma.
    ///
    /// Commas separate values, so a fraction takes a point.
    ///
    /// ```cbml,wrong
    /// bead 0,45 mm, 0.2 mm
    /// ```
    ///
    /// ```cbml
    /// bead 0.45 mm, 0.2 mm
    /// ```
    DECIMAL_COMMA = "E0105";

    /// The source is too deep or too long.
    ///
    /// Brackets and blocks nest at most 256 deep, an expression has at most 2000 operators, a type
    /// 200 parts, a file 24 million words and signs, and a program 200 modules. Name the parts with
    /// `let` and `fn`, say what repeats with a loop, and add up a long list with `sum`.
    SOURCE_LIMIT = "E0106";

    /// A line of G-code stands in a CBML program.
    ///
    /// The message suggests the same in CBML, taking positions as absolute. To translate a whole
    /// file, use `cbmlc FILE.gcode --emit cbml`.
    ///
    /// ```cbml,wrong
    /// G1 X10 Y20 F3000
    /// ```
    ///
    /// ```cbml
    /// speed 50 mm/s
    /// move (10, 20)
    /// ```
    GCODE = "E0107";

    /// The word after a number is not a unit.
    ///
    /// The units are `um mm cm m in`, `ms s min`, `deg rad`, `C` and `%`, with quotients and powers
    /// such as `mm/s^2`. A unit holds no spaces. To multiply a number by a name, write the `*`.
    ///
    /// ```cbml,wrong
    /// pause 2 sec
    /// ```
    ///
    /// ```cbml
    /// pause 2 s
    /// ```
    UNKNOWN_UNIT = "E0108";

    /// A statement has too many or too few values, or a word that it does not take.
    ///
    /// The message shows how the statement is written.
    ///
    /// ```cbml,wrong
    /// move 10, 20
    /// ```
    ///
    /// ```cbml
    /// move (10, 20)
    /// ```
    MALFORMED = "E0109";

    /// A statement stands where it has no meaning.
    ///
    /// `use` and `param` stand at the top level of a file, and `return` in a function.
    ///
    /// ```cbml,wrong
    /// for i in 0..3 {
    ///     param delay = 1 s
    ///     pause delay
    /// }
    /// ```
    ///
    /// ```cbml
    /// param delay = 1 s
    /// for i in 0..3 {
    ///     pause delay
    /// }
    /// ```
    MISPLACED = "E0110";

    /// A line starts with a word that is no statement.
    ///
    /// A call of a function has its arguments in brackets.
    ///
    /// ```cbml,wrong
    /// sped 60 mm/s
    /// ```
    ///
    /// ```cbml
    /// speed 60 mm/s
    /// ```
    UNKNOWN_STATEMENT = "E0111";

    /// A comma between digits may have been meant as a decimal point.
    ///
    /// It is read as two values, which here makes a point with a z. Write a point for a fraction,
    /// or a space after the comma for two values.
    ///
    /// ```cbml,wrong
    /// move (10,5, 20)
    /// ```
    ///
    /// ```cbml
    /// move (10.5, 20)
    /// ```
    DOUBTFUL_COMMA = "W0101";

    /// A name is not declared.
    ///
    /// A value is known from its `let` to the end of its block, and a function in all its file.
    /// Most of the standard library needs a `use`.
    ///
    /// ```cbml,wrong
    /// travel circle((100, 100), 20 mm)
    /// ```
    ///
    /// ```cbml
    /// use shapes
    /// travel circle((100, 100), 20 mm)
    /// ```
    UNKNOWN_NAME = "E0201";

    /// A name is declared twice.
    ///
    /// A file has one function and one `param` of each name, and a function one parameter. Only
    /// `let` and `var` may hide an earlier name.
    ///
    /// ```cbml,wrong
    /// fn park() { move (0, 0) }
    /// fn park() { move (0, 200) }
    /// park()
    /// ```
    ///
    /// ```cbml
    /// fn park() { move (0, 200) }
    /// park()
    /// ```
    DUPLICATE = "E0202";

    /// Something is assigned that cannot change.
    ///
    /// Only a `var` can. A function may change a `var` of its own or of the top level, but not one
    /// of a function or a block around it.
    ///
    /// ```cbml,wrong
    /// let z = 1 mm
    /// z += 1 mm
    /// move (0, 0, z)
    /// ```
    ///
    /// ```cbml
    /// var z = 1 mm
    /// z += 1 mm
    /// move (0, 0, z)
    /// ```
    FIXED = "E0203";

    /// A module cannot be found or read.
    ///
    /// `use shapes` names a module of the standard library. `use "parts.cbml"` names a file,
    /// starting from the folder of the file that uses it.
    ///
    /// ```cbml,wrong
    /// use shape
    /// travel circle((100, 100), 20 mm)
    /// ```
    ///
    /// ```cbml
    /// use shapes
    /// travel circle((100, 100), 20 mm)
    /// ```
    NO_MODULE = "E0204";

    /// Modules use each other in a cycle.
    ///
    /// A module runs before the file that uses it goes on, so none can use itself, even by way of
    /// others. Move what they share into a file that uses none of them.
    CYCLE = "E0205";

    /// Two modules bring in the same name.
    ///
    /// Put the module before the name, as in `shapes.circle`, or give one of them a prefix with
    /// `use "parts.cbml" as parts`.
    AMBIGUOUS = "E0206";

    /// `-D` names no `param` of the program, or gives it no single value.
    ///
    /// The value is written as in the source, with its unit: `-D height=40mm` or
    /// `-D 'center=(90, 90)'`. A `let` cannot be overridden.
    BAD_DEFINE = "E0207";

    /// A name is never used.
    ///
    /// That is often a slip for another name. Remove it, or start it with `_`. In a file that holds
    /// only declarations, one with a doc comment is taken to be for other files.
    ///
    /// ```cbml,wrong
    /// let height = 5 mm
    /// move (0, 0, 5)
    /// ```
    ///
    /// ```cbml
    /// let height = 5 mm
    /// move (0, 0, height)
    /// ```
    UNUSED_NAME = "W0201";

    /// A value is made and nothing is done with it.
    ///
    /// Making a path does not move the machine: `print` and `travel` do.
    ///
    /// ```cbml,wrong
    /// polyline([(0, 0), (10, 0)])
    /// ```
    ///
    /// ```cbml
    /// travel polyline([(0, 0), (10, 0)])
    /// ```
    UNUSED_VALUE = "W0202";

    /// A value is of the wrong type.
    ///
    /// Quantities of different dimensions are different types. All code is checked, whether it runs
    /// or not.
    ///
    /// ```cbml,wrong
    /// speed 60 mm
    /// ```
    ///
    /// ```cbml
    /// speed 60 mm/s
    /// ```
    MISMATCH = "E0301";

    /// A plain number stands where a quantity is needed.
    ///
    /// Only a whole coordinate of a point may leave out its unit, which is then mm. Everywhere else
    /// the unit is written, even for 0. To give a unit to a name, multiply: `i * 1 mm`.
    ///
    /// ```cbml,wrong
    /// speed 60
    /// ```
    ///
    /// ```cbml
    /// speed 60 mm/s
    /// ```
    MISSING_UNIT = "E0302";

    /// An operator does not take these values.
    ///
    /// `+`, `-` and comparisons take two values of one type. `*` and `/` take any quantities, and
    /// give the product or the quotient of their dimensions.
    ///
    /// ```cbml,wrong
    /// pause 10 mm + 2 s
    /// ```
    ///
    /// ```cbml
    /// pause 10 mm / 5 mm/s + 2 s
    /// ```
    OPERATOR = "E0303";

    /// A call does not match the parameters of its function.
    ///
    /// Arguments go in the order of the parameters, or by name after those that go in order. Only a
    /// parameter with a default may be left out.
    ///
    /// ```cbml,wrong
    /// move (min(10), 20)
    /// ```
    ///
    /// ```cbml
    /// move (min(10, 15), 20)
    /// ```
    ARGUMENTS = "E0304";

    /// A type must be written here.
    ///
    /// A `fn` states the type of each parameter, and of its result if it gives one. A `var` that
    /// starts as `[]` states what it will hold.
    ///
    /// ```cbml,wrong
    /// fn lift(z) { move (0, 0, z) }
    /// lift(5 mm)
    /// ```
    ///
    /// ```cbml
    /// fn lift(z: Length) { move (0, 0, z) }
    /// lift(5 mm)
    /// ```
    TYPE_NEEDED = "E0305";

    /// A written type does not exist.
    ///
    /// The types are `Number`, `Ratio`, `Length`, `Area`, `Volume`, `Time`, `Speed`,
    /// `Acceleration`, `Angle`, `Temperature`, `Boolean`, `String`, `Point` and `Path`; products
    /// such as `Volume/Time`; lists such as `[Point]`; and functions such as `fn(Number) -> Point`.
    ///
    /// ```cbml,wrong
    /// let z: Lenght = 5 mm
    /// move (0, 0, z)
    /// ```
    ///
    /// ```cbml
    /// let z: Length = 5 mm
    /// move (0, 0, z)
    /// ```
    UNKNOWN_TYPE = "E0306";

    /// A function can end without giving its value.
    ///
    /// The value is the last expression of the body, or follows `return`. An `if` at the end needs
    /// an `else`.
    ///
    /// ```cbml,wrong
    /// fn share(n: Number) -> Ratio {
    ///     if n > 0 { 100 % }
    /// }
    /// fan share(1)
    /// ```
    ///
    /// ```cbml
    /// fn share(n: Number) -> Ratio {
    ///     if n > 0 { 100 % } else { 0 % }
    /// }
    /// fan share(1)
    /// ```
    NO_RESULT = "E0307";

    /// A value has no part of this name.
    ///
    /// A point has `x`, `y`, `z` and `flow`. Any function may follow a dot, but it needs its
    /// brackets.
    ///
    /// ```cbml,wrong
    /// move (0, 0, position().Z)
    /// ```
    ///
    /// ```cbml
    /// move (0, 0, position().z)
    /// ```
    NO_FIELD = "E0308";

    /// A move leaves the machine's range.
    ///
    /// The curve itself is checked, not its control points. Shapes around (0, 0) are partly off the
    /// bed, whose corner is there: `machine.center` is its middle. `-m` names another printer.
    ///
    /// ```cbml,wrong
    /// move (260, 100)
    /// ```
    ///
    /// ```cbml
    /// move (machine.max_x, 100)
    /// ```
    OFF_THE_BED = "E0401";

    /// A `bezier` does not start where the nozzle is.
    ///
    /// Travel to its first point with `move`, or use `curve`, which starts from the current
    /// position.
    ///
    /// ```cbml,wrong
    /// bezier (5, 5, 0, 0), (9, 5, 0, 0), (9, 7, 0, 0), (9, 9, 0, 0)
    /// ```
    ///
    /// ```cbml
    /// move (5, 5)
    /// bezier (5, 5, 0, 0), (9, 5, 0, 0), (9, 7, 0, 0), (9, 9, 0, 0)
    /// ```
    GAP = "E0402";

    /// A temperature is above the heater's limit.
    ///
    /// The limit is `max_temp` in the `[hotend]` or `[bed]` table of the machine's profile.
    ///
    /// ```cbml,wrong
    /// temperature bed 210 C
    /// temperature bed 0 C
    /// ```
    ///
    /// ```cbml
    /// temperature bed 60 C
    /// temperature bed 0 C
    /// ```
    TOO_HOT = "E0403";

    /// A flow is outside -1..1.
    ///
    /// Flow, the fourth value of a point, is a share of what `bead` sets. For a line that swells,
    /// set the bead to its widest and use smaller flows elsewhere.
    ///
    /// ```cbml,wrong
    /// temperature hotend 210 C wait
    /// home
    /// line (20, 0, 0.2, 1.5)
    /// temperature hotend 0 C
    /// ```
    ///
    /// ```cbml
    /// temperature hotend 210 C wait
    /// home
    /// bead 0.65 mm, 0.2 mm
    /// line (20, 0, 0.2, 1)
    /// temperature hotend 0 C
    /// ```
    FLOW = "E0404";

    /// A command's value is outside what any machine can do.
    ///
    /// Speeds start at 0.01 mm/s and accelerations at 1 mm/s^2. The fan runs from 0 to 100 %,
    /// pressure advance to 2 s, a pause to a day, and one `retract` or `prime` to 10 m. None is
    /// negative.
    ///
    /// ```cbml,wrong
    /// fan 120 %
    /// ```
    ///
    /// ```cbml
    /// fan 100 %
    /// ```
    OUT_OF_RANGE = "E0405";

    /// Something is divided by zero.
    ///
    /// The same holds for `mod`. In a loop, the message shows the pass on which it happens.
    ///
    /// ```cbml,wrong
    /// for i in 0..3 {
    ///     move (60 / i, 0)
    /// }
    /// ```
    ///
    /// ```cbml
    /// for i in 1..=3 {
    ///     move (60 / i, 0)
    /// }
    /// ```
    DIVISION_BY_ZERO = "E0406";

    /// A result is infinite or has no value.
    ///
    /// Numbers reach to about 1e308. `sqrt` and `ln` take no negative number, and `asin` and `acos`
    /// only those from -1 to 1.
    ///
    /// ```cbml,wrong
    /// move (sqrt(4 - 5), 0)
    /// ```
    ///
    /// ```cbml
    /// move (sqrt(max(4 - 5, 0)), 0)
    /// ```
    NOT_FINITE = "E0407";

    /// The condition of an `assert` is false.
    ///
    /// The program's author has ruled this case out. Look at the values given with `-D`.
    ///
    /// ```cbml,wrong
    /// param side = 5 mm
    /// assert side > 10 mm, "the corners need room"
    /// ```
    ///
    /// ```cbml
    /// param side = 30 mm
    /// assert side > 10 mm, "the corners need room"
    /// ```
    ASSERTION = "E0408";

    /// A value is of the right type, but cannot be used here.
    ///
    /// Such are an index past the end of its list, a step of 0, a negative radius, and an outline
    /// that is not closed.
    ///
    /// ```cbml,wrong
    /// let stops = [(10, 10), (20, 10)]
    /// move stops[2]
    /// ```
    ///
    /// ```cbml
    /// let stops = [(10, 10), (20, 10)]
    /// move stops[1]
    /// ```
    BAD_VALUE = "E0409";

    /// The program runs past a limit, and is taken never to end.
    ///
    /// Calls nest at most 10,000 deep. A program does at most 250 million operations, holds 512 MiB
    /// of values, and makes 4 million curves and commands.
    ///
    /// ```cbml,wrong
    /// fn climb(n: Number) { climb(n + 1) }
    /// climb(0)
    /// ```
    ///
    /// ```cbml
    /// fn climb(n: Number) {
    ///     if n < 10 { climb(n + 1) }
    /// }
    /// climb(0)
    /// ```
    RUN_LIMIT = "E0410";

    /// An SVG drawing cannot be read.
    ///
    /// Paths and basic shapes are read, with their groups and transforms. Text and images have no
    /// outline: convert them to paths in the editor, or remove them.
    ///
    /// ```cbml,wrong
    /// use svg
    /// travel svg_path("M 10 -10 L 20")
    /// ```
    ///
    /// ```cbml
    /// use svg
    /// travel svg_path("M 10 -10 L 20 -10")
    /// ```
    SVG = "E0411";

    /// A function uses a value whose declaration has not run yet.
    ///
    /// A function sees every name of its file's top level, but statements run from the top down.
    ///
    /// ```cbml,wrong
    /// fn lift() { move (0, 0, z) }
    /// lift()
    /// let z = 5 mm
    /// ```
    ///
    /// ```cbml
    /// fn lift() { move (0, 0, z) }
    /// let z = 5 mm
    /// lift()
    /// ```
    TOO_EARLY = "E0412";

    /// Filament is fed before the hotend is known to be hot.
    ///
    /// The job must wait for a target of at least the profile's `min_extrude_temp`. The controller
    /// moves no filament under that temperature.
    ///
    /// ```cbml,wrong
    /// home
    /// line (20, 0, 0.2)
    /// ```
    ///
    /// ```cbml
    /// temperature hotend 210 C wait
    /// home
    /// line (20, 0, 0.2)
    /// temperature hotend 0 C
    /// ```
    COLD = "W0401";

    /// The job prints before homing.
    ///
    /// Until all three axes are homed, and again after `motors off`, the machine does not know
    /// where the nozzle is.
    ///
    /// ```cbml,wrong
    /// temperature hotend 210 C wait
    /// line (20, 0, 0.2)
    /// temperature hotend 0 C
    /// ```
    ///
    /// ```cbml
    /// temperature hotend 210 C wait
    /// home
    /// line (20, 0, 0.2)
    /// temperature hotend 0 C
    /// ```
    NOT_HOMED = "W0402";

    /// A `speed` is above the machine's `max_velocity`.
    ///
    /// The machine goes at its own limit instead. A feed rate from G-code is in `mm/min`.
    ///
    /// ```cbml,wrong
    /// speed 3000 mm/s
    /// ```
    ///
    /// ```cbml
    /// speed 3000 mm/min
    /// ```
    TOO_FAST = "W0403";

    /// The job ends with a heater on.
    ///
    /// Set it to `0 C`, or end with `end_print()` from the module `job`.
    ///
    /// ```cbml,wrong
    /// temperature bed 60 C wait
    /// ```
    ///
    /// ```cbml
    /// temperature bed 60 C wait
    /// temperature bed 0 C
    /// ```
    HEATER_ON = "W0404";

    /// A bead is higher than it is wide.
    ///
    /// A nozzle cannot lay that down, so the two values are probably swapped.
    ///
    /// ```cbml,wrong
    /// bead 0.2 mm, 0.45 mm
    /// ```
    ///
    /// ```cbml
    /// bead 0.45 mm, 0.2 mm
    /// ```
    TALL_BEAD = "W0405";
}
