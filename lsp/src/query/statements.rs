//! What an editor says of each statement.

pub struct Statement {
    pub word: &'static str,
    /// How it is written, with a name for each value.
    pub form: &'static str,
    /// Those names, for a command.
    pub values: &'static [&'static str],
    /// The usual unit of each value.
    pub units: &'static [&'static str],
    pub doc: &'static str,
}

pub fn find(word: &str) -> Option<&'static Statement> {
    ALL.iter().find(|statement| statement.word == word)
}

/// Whether a command moves the nozzle or the filament.
pub fn moves(word: &str) -> bool {
    matches!(word, "move" | "line" | "curve" | "bezier" | "print" | "travel" | "retract" | "prime")
}

macro_rules! statements {
    ($($word:literal $form:literal $values:tt $units:tt $doc:literal)*) => {
        &[$(Statement { word: $word, form: $form, values: &$values, units: &$units, doc: $doc }),*]
    };
}

pub const ALL: &[Statement] = statements! {
    "move" "move POINT" ["POINT"] [] "Travels in a straight line."
    "line" "line POINT" ["POINT"] [] "Prints a straight line, at the point's flow."
    "curve" "curve C1, C2, C3" ["C1", "C2", "C3"] []
        "Prints a cubic Bezier curve from the current position to C3, starting at C1's flow."
    "bezier" "bezier C0, C1, C2, C3" ["C0", "C1", "C2", "C3"] []
        "Prints a cubic Bezier curve. C0 must be the current position."
    "print" "print PATH" ["PATH"] [] "Prints a path, and travels to the start of each stroke."
    "travel" "travel PATH" ["PATH"] [] "Follows a path with no flow."
    "bead" "bead WIDTH, HEIGHT" ["WIDTH", "HEIGHT"] ["mm", "mm"] "Sets what flow 1 lays down."
    "speed" "speed SPEED" ["SPEED"] ["mm/s"]
        "Sets the speed of what follows, travel included. The machine's limits cap it."
    "accel" "accel ACCELERATION" ["ACCELERATION"] ["mm/s^2"]
        "Sets the acceleration of what follows. The machine's limits cap it."
    "advance" "advance TIME" ["TIME"] ["s"] "Sets the pressure advance."
    "retract" "retract LENGTH, SPEED, ACCELERATION" ["LENGTH", "SPEED", "ACCELERATION"]
        ["mm", "mm/s", "mm/s^2"] "Draws filament back. Only the length is needed."
    "prime" "prime LENGTH, SPEED, ACCELERATION" ["LENGTH", "SPEED", "ACCELERATION"]
        ["mm", "mm/s", "mm/s^2"] "Feeds filament on the spot. Only the length is needed."
    "temperature" "temperature hotend|bed TEMPERATURE wait" ["TEMPERATURE"] ["C"]
        "Sets a heater; `0 C` is off. With `wait`, waits until it is there, and with \
         `wait heating` only while it is too cold."
    "fan" "fan SHARE" ["SHARE"] ["%"] "Sets the part fan, from `0 %` to `100 %`."
    "pause" "pause TIME" ["TIME"] ["s"]
        "Stands still for a time. With a string or nothing, stops until the user resumes."
    "home" "home AXES" ["AXES"] [] "Homes all axes, or those of `x, y, z` that follow."
    "motors" "motors off" [] [] "Releases the motors. The machine must home again after it."
    "layer" "layer" [] [] "Marks the start of a layer, for displays."
    "change_filament" "change_filament MESSAGE" ["MESSAGE"] []
        "Stops until the user has changed the filament. The message is optional."
    "comment" "comment TEXT" ["TEXT"] [] "Writes a comment into exported G-code."
    "gcode" "gcode LINE" ["LINE"] []
        "Writes one line into exported G-code as it stands. It must not move the nozzle, and \
         the CBML controller cannot run it."
    "let" "let NAME = VALUE" [] [] "Names a fixed value, up to the end of its block."
    "var" "var NAME = VALUE" [] [] "Names a value that `=`, `+=` and `-=` can change."
    "param" "param NAME = VALUE" [] [] "A `let` that `-D NAME=VALUE` overrides."
    "fn" "fn NAME(PARAMETER: Type) -> Type { }" [] []
        "Declares a function. It gives the value of its last line, or that of a `return`."
    "return" "return VALUE" [] [] "Leaves a function."
    "use" "use MODULE" [] [] "Brings in a standard module, or a file whose name is in quotes."
    "assert" "assert CONDITION, REASON" ["CONDITION", "REASON"] []
        "Stops with an error if the condition is false. The reason is optional."
    "for" "for NAME in START..END step SIZE { }" [] []
        "Repeats for each item of a list or a range. `..=` takes in the end."
    "if" "if CONDITION { } else { }" [] [] "Chooses between statements, or between values."
};

/// The name of each snippet, and its text with `${1:placeholders}`.
pub const SNIPPETS: &[(&str, &str)] = &[
    ("for loop", "for ${1:i} in ${2:0}..${3:10} {\n\t$0\n}"),
    ("if else", "if ${1:true} {\n\t$0\n} else {\n}"),
    ("fn declaration", "fn ${1:name}(${2:size}: ${3:Length}) {\n\t$0\n}"),
    ("param declaration", "param ${1:size} = ${2:20 mm}"),
    ("curve to", "curve (${1:5, 0}), (${2:10, 5}), (${3:10, 10})"),
    ("temperature and wait", "temperature ${1:hotend} ${2:210} C wait"),
    ("layers", "for i in 1..=${1:10} {\n\tlayer\n\tmove (${2:50, 50}, i * bead_height())\n\t$0\n}"),
    (
        "whole job",
        "use job, shapes\n\nstart_print(hotend: ${1:210} C, bed: ${2:60} C)\n\
         bead ${3:0.45} mm, ${4:0.2} mm\n\
         print ${5:circle(at_height(machine.center, bead_height()), 20 mm)}\nend_print()",
    ),
];
