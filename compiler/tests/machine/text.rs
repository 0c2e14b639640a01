use cbml_compiler::text::{DecodeError, decode};

const TEXT: &str = "G1 X1 ; 210 °C\r\nG1 Y2\n";

fn refusal(bytes: &[u8]) -> String {
    decode(bytes.to_vec()).unwrap_err().to_string()
}

#[test]
fn utf8_is_kept_in_place() {
    let bytes = TEXT.as_bytes().to_vec();
    let address = bytes.as_ptr();
    let text = decode(bytes).unwrap();
    assert_eq!((text.as_str(), text.as_ptr()), (TEXT, address));
}

#[test]
fn every_unicode_form_gives_the_same_text() {
    let marked = format!("\u{feff}{TEXT}");
    let forms: [Vec<u8>; 7] = [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        TEXT.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        TEXT.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        marked.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
    ];
    for form in forms {
        assert_eq!(decode(form).unwrap(), TEXT);
    }
}

#[test]
fn a_legacy_line_leaves_the_utf8_lines_alone() {
    assert_eq!(decode(b"; 210 \xb0C \x80\n; \xc2\xb0\n".to_vec()).unwrap(), "; 210 °C €\n; °\n");
}

#[test]
fn a_lone_cr_ends_a_line() {
    assert_eq!(decode(b"a\rb\r\nc\r\x1a".to_vec()).unwrap(), "a\nb\r\nc\n");
}

#[test]
fn other_formats_are_named() {
    let mut stl = vec![0; 84 + 2 * 50];
    stl[80] = 2;
    assert_eq!(refusal(&stl), "the file is an STL model; slice it, and give the G-code");
    assert!(refusal(b"solid cube\n facet normal 0 0 1\n").contains("STL"));
    assert!(refusal(b"PK\x03\x04\x14\0").contains("zip"));
    assert!(refusal(b"\x1f\x8b\x08\0").contains("gzip"));
    assert!(refusal(b"GCDE\x01\0\0\0").contains("binary G-code"));
}

#[test]
fn damage_is_refused() {
    assert_eq!(decode(b"G28\nG1 X1\nG1 X2\0\0\0\0".to_vec()), Err(DecodeError::Binary { line: 3 }));
    assert!(refusal(b"\xff\xfeG\x001").contains("UTF-16 text that is damaged or cut short"));
}

#[test]
fn more_than_a_gibibyte_is_refused() {
    // Zeroed pages that are never touched cost no memory.
    assert_eq!(decode(vec![0; (1 << 30) + 1]), Err(DecodeError::TooLarge));
}

#[test]
fn the_second_byte_of_a_japanese_character_is_no_backslash() {
    let bytes = b"name = \"\x95\x5c\x8e\xa6\x82\xcc\x83\x76\x83\x8a\x83\x93\x83\x5e\"\n";
    assert_eq!(cbml_compiler::text::decode(bytes.to_vec()).unwrap(), "name = \"表示のプリンタ\"\n");
}
