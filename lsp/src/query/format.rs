//! The formatter's changes, line by line, so that an editor keeps its cursor and its marks.

use std::ops::Range;

/// The edits that format a text; `None` if it has a syntax error.
pub fn format(text: &str) -> Option<Vec<(Range<u32>, String)>> {
    let body = text.trim_start_matches('\u{feff}');
    let formatted = cbml_grammar::format(body).ok()?;
    let mut wanted = formatted.split_inclusive('\n').peekable();
    let (mut edits, mut start) = (Vec::<(Range<u32>, String)>::new(), text.len() - body.len());
    let mut replace = |range: Range<usize>, with: &str| match edits.last_mut() {
        Some((last, text)) if last.end == range.start as u32 => {
            last.end = range.end as u32;
            text.push_str(with);
        }
        _ => edits.push((range.start as u32..range.end as u32, with.to_owned())),
    };
    // The formatter keeps every line but some blank ones.
    for line in body.split_inclusive('\n') {
        let is_blank = |line: &str| line.trim().is_empty();
        let new = wanted.next_if(|new| is_blank(new) || !is_blank(line)).unwrap_or("");
        if new != line {
            // A line end that stays is left out, as an editor may have no place past the last one.
            let stays = |end: &&str| line.ends_with(end) && new.ends_with(end);
            let whole =
                |end: &&str| *end != "\n" || !(line.ends_with("\r\n") || new.ends_with("\r\n"));
            let kept = ["\r\n", "\n"].into_iter().filter(whole).find(stays).map_or(0, str::len);
            replace(start..start + line.len() - kept, &new[..new.len() - kept]);
        }
        start += line.len();
    }
    wanted.for_each(|line| replace(start..start, line));
    Some(edits)
}
