//! Commands to the machine: the values and the words that each takes.

use cbml_grammar::ast::{self, Command, Expr, ExprKind};
use cbml_grammar::words;

use super::Checker;
use super::advice::{choose, is_bare_number, quoted, respell};
use super::names::is_callable;
use crate::diagnostic::nearest;
use crate::language::analysis::Definition;
use crate::language::codes;
use crate::language::program::{Node, Step, Verb};
use crate::language::types::{ACCELERATION, LENGTH, NUMBER, SPEED, TEMPERATURE, TIME, Type};
use crate::text::counted;
use crate::toolpath::action::{Heater, Wait};

/// How a command is written.
struct Form {
    verb: Verb,
    types: &'static [Type],
    /// How many of the values must be given.
    least: usize,
    example: &'static str,
}

fn form(word: &str) -> Option<Form> {
    use Type::{Path, Point};
    const FILAMENT: &[Type] = &[LENGTH, SPEED, ACCELERATION];
    let (verb, types, least, example): (_, &'static [Type], _, _) = match word {
        "line" => (Verb::Line, &[Point], 1, "line (10, 20)"),
        "move" => (Verb::Move, &[Point], 1, "move (10, 20, 0.2)"),
        "curve" => (Verb::Curve, &[Point, Point, Point], 3, "curve (5, 0), (9, 4), (9, 9)"),
        "bezier" => (
            Verb::Bezier,
            &[Point, Point, Point, Point],
            4,
            "bezier (0, 0), (5, 0), (9, 4), (9, 9)",
        ),
        "print" => (Verb::Print, &[Path], 1, "print polyline([(0, 0), (10, 0)])"),
        "travel" => (Verb::Travel, &[Path], 1, "travel polyline([(0, 0), (10, 0)])"),
        "speed" => (Verb::Speed, &[SPEED], 1, "speed 60 mm/s"),
        "accel" => (Verb::Accel, &[ACCELERATION], 1, "accel 2000 mm/s^2"),
        "advance" => (Verb::Advance, &[TIME], 1, "advance 0.04 s"),
        "bead" => (Verb::Bead, &[LENGTH, LENGTH], 2, "bead 0.45 mm, 0.2 mm"),
        "fan" => (Verb::Fan, &[NUMBER], 1, "fan 50 %"),
        "home" => (Verb::Home([true; 3]), &[], 0, "home x, y"),
        "motors" => (Verb::MotorsOff, &[], 0, "motors off"),
        "pause" => (Verb::Pause, &[TIME], 0, "pause 2 s"),
        "prime" => (Verb::Prime, FILAMENT, 1, "prime 0.8 mm, 35 mm/s"),
        "retract" => (Verb::Retract, FILAMENT, 1, "retract 0.8 mm, 35 mm/s"),
        "temperature" => {
            let verb = Verb::Temperature(Heater::Hotend, Wait::No);
            (verb, &[TEMPERATURE], 1, "temperature hotend 210 C wait")
        }
        "layer" => (Verb::Layer, &[], 0, "layer"),
        "change_filament" => {
            (Verb::ChangeFilament, &[Type::String], 0, "change_filament \"Load red\"")
        }
        "comment" => (Verb::Comment, &[Type::String], 1, "comment \"The lid starts here\""),
        "gcode" => (Verb::Gcode, &[Type::String], 1, "gcode \"M300 S880 P200\""),
        _ => return None,
    };
    Some(Form { verb, types, least, example })
}

impl Checker<'_> {
    pub(super) fn command(&mut self, command: &Command, span: ast::Span) -> Option<Step> {
        let Some(form) = form(&command.word.text) else {
            self.unknown_command(command, span);
            return None;
        };
        let whole = self.span(span);
        let mut flags = &command.flags[..];
        let mut verb = match form.verb {
            Verb::Home(_) if !command.arguments.is_empty() => {
                return Some(Step::Command(Verb::Home(self.axes(command)), Box::new([]), whole));
            }
            Verb::MotorsOff => self.subject(command, &["off"], &form).map(|_| form.verb)?,
            Verb::Temperature(..) => {
                let heater = self.subject(command, &["hotend", "bed"], &form)?;
                let words = ["wait", "heating"].iter().zip(flags);
                let matched = words.take_while(|(word, flag)| ***word == *flag.text).count();
                flags = &flags[matched..];
                let wait = [Wait::No, Wait::Settled, Wait::Heating][matched];
                Verb::Temperature([Heater::Hotend, Heater::Bed][heater], wait)
            }
            verb => verb,
        };
        if let Some(flag) = flags.first() {
            self.stray_word(flag, command, &form);
            return None;
        }
        if !(form.least..=form.types.len()).contains(&command.arguments.len()) {
            self.wrong_count(command, &form, span);
            return None;
        }
        let mut nodes = Vec::with_capacity(command.arguments.len());
        for (argument, wanted) in command.arguments.iter().zip(form.types) {
            let (node, found) = self.expression(argument, Some(wanted));
            match verb {
                Verb::Pause if found == Type::String => {}
                _ if !found.fits(wanted) => self.report(self.mismatch(argument, &found, wanted)),
                Verb::Pause => verb = Verb::Dwell,
                Verb::Fan => self.require_percent(argument, &node),
                _ => {}
            }
            nodes.push(node);
        }
        Some(Step::Command(verb, nodes.into(), whole))
    }

    /// `print(path)` and `line(1, 2)` are parsed as calls. They are commands, unless the program
    /// has a function of that name. So is a lone word that is no keyword and names nothing.
    pub(super) fn command_in_disguise(&self, value: &Expr) -> Option<Command> {
        let (head, given, hides): (_, &[_], fn(&Definition) -> bool) = match &value.kind {
            ExprKind::Call(call) => (&call.0, &call.1, is_callable),
            _ => (value, &[], |_| true),
        };
        let Expr { kind: ExprKind::Name(word), span } = head else { return None };
        let form = form(word)?;
        let is_hidden = self.find(word, span.start, hides).is_some();
        if is_hidden || given.iter().any(|argument| argument.name.is_some()) {
            return None;
        }
        let mut arguments: Vec<_> = given.iter().map(|argument| argument.value.clone()).collect();
        if form.types == [Type::Point] && arguments.len() > 1 {
            let span = ast::Span::new(span.end, value.span.end);
            arguments = vec![Expr { kind: ExprKind::Tuple(arguments.into()), span }];
        }
        let word = ast::Name { text: word.clone(), span: *span };
        Some(Command { word, subject: None, arguments, flags: Vec::new() })
    }

    fn subject(&mut self, command: &Command, known: &[&str], form: &Form) -> Option<usize> {
        let subject = command.subject.as_deref();
        let index = subject.and_then(|word| known.iter().position(|known| **known == *word.text));
        if index.is_none() {
            let (word, choices) = (&command.word, known.join("` or `"));
            let message = format!("`{}` is followed by `{choices}`", word.text);
            let diagnostic = self.problem(codes::MALFORMED, subject.unwrap_or(word).span, message);
            let near = subject.and_then(|word| match &*word.text {
                word if nearest(word, ["nozzle", "extruder"]).is_some() => {
                    Some("hotend").filter(|heater| known.contains(heater))
                }
                word => nearest(word, known.iter().copied()),
            });
            self.report(match near {
                Some(near) => respell(diagnostic, near),
                None => diagnostic.help(format!("write it as in `{}`", form.example)),
            });
        }
        index
    }

    fn axes(&mut self, command: &Command) -> [bool; 3] {
        const AXES: [&str; 3] = ["x", "y", "z"];
        let mut axes = [false; 3];
        for argument in &command.arguments {
            let text = self.text(argument.span);
            match AXES.iter().position(|axis| *axis == text) {
                Some(axis) => axes[axis] = true,
                None => {
                    let message = format!("{} is not an axis", quoted(text));
                    let diagnostic = self.problem(codes::MALFORMED, argument.span, message);
                    self.report(choose(diagnostic, text, "the axes are", &AXES));
                }
            }
        }
        if let Some(flag) = command.flags.first() {
            let diagnostic = self.problem(codes::MALFORMED, flag.span, "commas separate the axes");
            self.report(diagnostic.help("write it as in `home x, y`"));
        }
        axes
    }

    fn require_percent(&mut self, argument: &Expr, node: &Node) {
        if is_bare_number(argument) && node.known_number().is_some_and(|share| share > 1.0) {
            let message = "expected a share from 0 % to 100 %, but found a plain number";
            let mended = format!("{} %", self.text(argument.span));
            let diagnostic = self.problem(codes::MISSING_UNIT, argument.span, message);
            self.report(diagnostic.suggest("give it the unit `%`", node.span, mended));
        }
    }

    fn stray_word(&mut self, flag: &ast::Name, command: &Command, form: &Form) {
        let message =
            format!("`{}` does not take the word {}", command.word.text, quoted(&flag.text));
        let diagnostic = self.problem(codes::MALFORMED, flag.span, message);
        let is_temperature = matches!(form.verb, Verb::Temperature(..));
        let near = nearest(&flag.text, ["wait", "heating"]).filter(|near| **near != *flag.text);
        self.report(match near {
            Some(near) if is_temperature => respell(diagnostic, near),
            _ if cbml_grammar::units::Unit::parse(&flag.text).is_some() => {
                let mended = format!("* 1 {}", flag.text);
                diagnostic.suggest("a unit follows only a number", self.span(flag.span), mended)
            }
            _ => diagnostic.help(format!("write it as in `{}`", form.example)),
        });
    }

    fn wrong_count(&mut self, command: &Command, form: &Form, span: ast::Span) {
        let (word, given) = (&command.word.text, &command.arguments[..]);
        let noun = if form.types.first() == Some(&Type::Point) { "point" } else { "value" };
        let wanted = match form.types.len() {
            0 => "no values".to_owned(),
            most if most == form.least => counted(most, noun),
            most => format!("{} to {most} values", form.least),
        };
        let message = format!("`{word}` takes {wanted}, but has {}", given.len());
        let diagnostic = self.problem(codes::MALFORMED, span, message);
        let is_point = |value: &Expr| matches!(value.kind, ExprKind::Tuple(_));
        self.report(match (form.verb, given) {
            (Verb::Line | Verb::Move, [first, .., last]) if !given.iter().any(is_point) => {
                let all = first.span.to(last.span);
                let mended = format!("({})", self.text(all));
                diagnostic.suggest("a point goes in brackets", self.span(all), mended)
            }
            (Verb::Curve, [_, _, _, _]) => diagnostic.suggest(
                "`bezier` also takes the start",
                self.span(command.word.span),
                "bezier",
            ),
            (Verb::Bezier, [_, _, _]) => {
                let message = "`curve` starts from the current position";
                diagnostic.suggest(message, self.span(command.word.span), "curve")
            }
            _ => diagnostic.help(format!("write it as in `{}`", form.example)),
        });
    }

    fn unknown_command(&mut self, command: &Command, span: ast::Span) {
        let word = &command.word;
        let message = format!("{} is not a statement", quoted(&word.text));
        let diagnostic = self.problem(codes::UNKNOWN_STATEMENT, word.span, message);
        let known = [words::COMMANDS, words::STRUCTURE].concat();
        let meant = match &*word.text {
            "temp" | "heat" => Some("temperature"),
            "dwell" | "wait" | "sleep" | "delay" => Some("pause"),
            "goto" => Some("move"),
            "feed" | "feedrate" | "velocity" => Some("speed"),
            "acceleration" => Some("accel"),
            "extrude" | "unretract" => Some("prime"),
            "import" | "include" => Some("use"),
            _ => nearest(&word.text, known.iter().copied()),
        };
        let is_function = self.find(&word.text, span.start, is_callable).is_some();
        self.report(match meant {
            _ if is_function => {
                let values = self.text(ast::Span::new(word.span.end, span.end)).trim();
                let call = format!("{}({values})", word.text);
                diagnostic.suggest("a call has its arguments in brackets", self.span(span), call)
            }
            Some(meant) => respell(diagnostic, meant),
            None => choose(diagnostic, &word.text, "the statements are", &known),
        });
        // The names that the statement was meant to bring in must not be missed as well.
        self.analysis.modules[self.context.module].is_partial |= meant == Some("use");
    }
}
