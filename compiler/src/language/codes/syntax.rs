//! Mistakes in the form of the text.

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

    /// A statement or a point has too many or too few values, or a word that it does not take.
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
}
