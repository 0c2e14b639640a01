//! The lines that an operator writes to `cbmlc run`, as requests.

use cbml_host::Request;
use cbml_runtime::command::Heater;
use cbml_runtime::hardware::Axis;

use super::widths;

/// Each line's form. A line that begins with one of these words and goes on wrongly is shown it.
const FORMS: [&str; 18] = [
    "pause",
    "hold",
    "resume",
    "cancel",
    "faster PERCENT",
    "slower PERCENT",
    "z MM",
    "save z",
    "hotend CELSIUS",
    "bed CELSIUS",
    "fan PERCENT",
    "flow PERCENT",
    "advance SECONDS",
    "skip LABEL",
    "feed MM",
    "jog x|y|z MM",
    "home",
    "width MM [WANTED]",
];

/// The line that a key stands for.
pub fn of_key(key: u8) -> Option<&'static str> {
    const CONTROL_C: u8 = 3;
    Some(match key.to_ascii_lowercase() {
        b'p' | b' ' => "pause",
        b'h' => "hold",
        b'r' => "resume",
        b'+' | b'=' => "faster 10",
        b'-' | b'_' => "slower 10",
        b'u' => "z 0.02",
        b'd' => "z -0.02",
        b'f' => "feed 5",
        b'b' => "feed -20",
        CONTROL_C => "cancel",
        _ => return None,
    })
}

/// The error says what the line should be.
pub fn request(line: &str) -> Result<Request, String> {
    parse(line.trim()).ok_or_else(|| {
        let first = line.split_whitespace().next();
        match FORMS.iter().find(|form| form.split(' ').next() == first) {
            Some(form) => format!("write this as `{form}`"),
            None => format!("this is no request; those are: {}", FORMS.join(", ")),
        }
    })
}

fn parse(line: &str) -> Option<Request> {
    let number = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
    Some(match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["pause"] => Request::Pause,
        ["hold"] => Request::Hold,
        ["resume"] => Request::Resume,
        ["cancel"] => Request::Cancel,
        ["faster", percent] => Request::Speed(number(percent)? / 100.0),
        ["slower", percent] => Request::Speed(-number(percent)? / 100.0),
        ["z", mm] => Request::AdjustZ(number(mm)?),
        ["save", "z"] => Request::SaveZ,
        ["hotend", celsius] => Request::Temperature(Heater::Hotend, number(celsius)?),
        ["bed", celsius] => Request::Temperature(Heater::Bed, number(celsius)?),
        ["fan", percent] => Request::Fan(number(percent)? / 100.0),
        ["flow", percent] => Request::Flow(number(percent)? / 100.0),
        ["advance", seconds] => Request::Advance(number(seconds)?),
        // Not `cancel LABEL`, which would end the whole job if its label were lost.
        ["skip", _, ..] => Request::CancelObject(line.strip_prefix("skip")?.trim().into()),
        ["feed", mm] => Request::Feed(number(mm)?),
        ["jog", name, mm] => {
            let axis = Axis::ALL.into_iter().find(|axis| axis.table().eq_ignore_ascii_case(name));
            Request::Jog(axis?, number(mm)?)
        }
        ["home"] => Request::Home,
        ["width", ref numbers @ ..] => widths::reading(numbers)?,
        [word] if word.len() == 1 => parse(of_key(word.as_bytes()[0])?)?,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_is_a_request_and_a_wrong_line_is_shown_its_form() {
        for form in FORMS {
            let is_value = |word: &str| word.contains(char::is_uppercase);
            let words = form.split(' ').map(|word| if is_value(word) { "1" } else { word });
            let line = words.collect::<Vec<_>>().join(" ").replace("|y|z", "");
            assert!(request(&line).is_ok(), "{line}");
        }
        assert_eq!(request("z nan").err().unwrap(), "write this as `z MM`");
        assert_eq!(request("cancel cube").err().unwrap(), "write this as `cancel`");
        assert!(request("rm -rf build").err().unwrap().starts_with("this is no request"));
    }
}
