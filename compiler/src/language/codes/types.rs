//! Mistakes in types and units.

crate::diagnostic::codes! {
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
}
