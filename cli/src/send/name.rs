//! The name that a file gets on the print host.

/// With `.gcode` that makes 52 characters, the longest name that a Prusa MK3 holds.
const MAX_STEM: usize = 46;

/// ASCII letters, digits, `-`, `_` and single points, ending in `.gcode`. Such a name needs no
/// quoting in a header, a URL or Klipper's `SDCARD_PRINT_FILE`, and suits a FAT drive.
pub fn on_host(file_name: &str) -> String {
    let (stem, extension) = file_name.rsplit_once('.').unwrap_or((file_name, ""));
    let stem = stem.strip_suffix(".gcode").unwrap_or(stem);
    let is_kept = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    let words: Vec<_> = stem.split(|c| !is_kept(c)).filter(|word| !word.is_empty()).collect();
    let mut name = words.join("_").replace("..", "_").trim_matches(['-', '_', '.']).to_owned();
    if name.is_empty() {
        name += "part";
    }
    // The export must not replace the G-code that it came from, which the host may hold too.
    if extension.eq_ignore_ascii_case("gcode") {
        name += "-cbml";
    }
    // Names that lose letters here would otherwise replace each other.
    if name.len() > MAX_STEM || !stem.is_ascii() {
        let checksum = format!("-{:08x}", crc32fast::hash(file_name.as_bytes()));
        name.truncate(MAX_STEM - checksum.len());
        name += &checksum;
    }
    name + ".gcode"
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_name_keeps_what_it_safely_can() {
        for (file, name) in [
            ("vase.cbml", "vase.gcode"),
            ("cup v1.2 (tall).bin", "cup_v1.2_tall.gcode"),
            ("a\";\r\nM112 #.cbml", "a_M112.gcode"),
            ("box.gcode.3mf", "box.gcode"),
            ("box.gcode", "box-cbml.gcode"),
            ("<stdin>", "stdin.gcode"),
            (".cbml", "part.gcode"),
        ] {
            assert_eq!(on_host(file), name);
        }
        assert_ne!(on_host("花瓶.cbml"), on_host("杯子.cbml"));
    }

    #[test]
    fn every_name_is_short_and_plain() {
        let letters: Vec<_> = "ab9..._- /\\\"';#*%?\r\n\0é花".chars().collect();
        let mut random = rand_pcg::Pcg32::seed_from_u64(1);
        for _ in 0..5000 {
            let file: String = (0..random.random_range(0..150))
                .map(|_| letters[random.random_range(0..letters.len())])
                .collect();
            let name = on_host(&file);
            assert!(name.len() <= 52 && name.ends_with(".gcode") && !name.contains(".."), "{name}");
            assert!(name.starts_with(char::is_alphanumeric), "{name}");
            assert!(name.bytes().all(|c| c.is_ascii_alphanumeric() || b"-_.".contains(&c)));
        }
    }
}
