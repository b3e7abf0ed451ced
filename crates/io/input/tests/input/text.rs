use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use twinstep_input::{InputError, read_text, write_atomically};

use crate::{file, utf_16};

fn read(bytes: impl AsRef<[u8]>) -> Result<String, String> {
    let (_folder, path) = file(bytes);
    read_text(&path, 1000).map_err(|error| error.to_string())
}

#[test]
fn text_reads_the_same_however_it_was_saved() {
    let clean = "step = \"250 µs\"\nseed = 1\n";
    let marked = format!("\u{feff}{clean}");
    for bytes in [
        marked.clone().into_bytes(),
        clean.replace('\n', "\r\n").into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        utf_16(clean, u16::to_le_bytes),
        utf_16(clean, u16::to_be_bytes),
        utf_16(&marked, u16::to_le_bytes),
        utf_16(&marked, u16::to_be_bytes),
    ] {
        assert_eq!(read(&bytes).as_deref(), Ok(clean), "{bytes:?}");
    }
}

#[test]
fn a_code_page_passes_only_in_comments_or_when_declared() {
    assert_eq!(read(b"a = '\\' # 20 \xb0C").unwrap(), "a = '\\' # 20 °C");
    assert!(read(b"<a><!-- \xb0\n\xb0 --></a>").is_ok());
    let declared = read(b"<?xml version='1.0' encoding='windows-1251'?><a b='\xe6'/>");
    assert!(declared.unwrap().contains('ж'));
    for bytes in [
        &b"# \xb0\nname = \"# \xe9\""[..],
        b"# \xb0\rname = \"\\\"# \xe9\"",
        b"name = '''it's\n# \xe9'''",
        b"<a><!-- -->\n<b c='# \xe9'/></a>",
    ] {
        let error = read(bytes).unwrap_err();
        assert!(
            error.contains("file:2") && error.contains("UTF-8"),
            "{error}"
        );
    }
}

#[test]
fn what_is_not_a_text_file_is_refused_by_name() {
    let refusal = |path: &str| read_text(Path::new(path), 1000).unwrap_err().to_string();
    assert!(refusal("no/such.toml").starts_with("there is no such file\n  ┌ no/such.toml"));
    assert!(refusal(".").contains("folder"));
    assert!(refusal("/dev/zero").contains("device"));
    assert!(read([b'x'; 1001]).unwrap_err().contains("limit of 1000"));
    assert!(
        read(b"\x89PNG\r\n\x1a\n\0\0\0\r")
            .unwrap_err()
            .contains("not text")
    );
    assert!(read(b"\xff\xfea\0b").unwrap_err().contains("damaged"));
}

#[test]
fn an_error_quotes_a_short_line_without_control_characters() {
    let line = format!("\x1b[2J{}", "x".repeat(10_000));
    let error = InputError::new("bad\x07").in_file("a").at_line(120, &line);
    let text = error.to_string();
    assert!(text.contains("\n    ┌ a:120\n120 │ "), "{text}");
    assert!(text.len() < 200 && !text.contains(['\x1b', '\x07']));
}

#[test]
fn a_file_is_replaced_only_when_asked_and_gets_ordinary_permissions() {
    let (folder, ordinary) = file("");
    let path = folder.path().join("report.html");
    write_atomically(&path, b"first", false).unwrap();
    let refusal = write_atomically(&path, b"second", false).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::AlreadyExists);
    assert_eq!(fs::read(&path).unwrap(), b"first");
    write_atomically(&path, b"third", true).unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"third");
    let permissions = |path| fs::metadata(path).unwrap().permissions();
    assert_eq!(permissions(&path), permissions(&ordinary));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

#[test]
fn an_unsupported_file_type_is_named() {
    for (start, kind) in [
        (&b"PK\x03\x04\x14\0"[..], ".xlsx"),
        (b"{\\rtf1\\ansi seed = 1}", "RTF"),
        (b"version https://git-lfs.github.com/spec/v1\n", "lfs pull"),
        (b"\n\n<!doctype html>", "raw file"),
        (b"\x1f\x8b\x08\0", "gzip"),
        (b"\xff\xfe\0\0a\0\0\0", "UTF-32"),
    ] {
        let error = read(start).unwrap_err();
        assert!(error.contains(kind), "{error}");
    }
}

#[test]
fn a_missing_file_gets_a_hint_if_the_cause_is_known() {
    let (folder, _) = file("");
    fs::write(folder.path().join("Arm.toml.txt"), "").unwrap();
    for (path, advice) in [
        ("arm.toml", "did you mean `Arm.toml.txt`?"),
        ("FILE", "did you mean `file`?"),
        ("C:\\Users\\arm.toml", "Windows drive"),
        ("package://arm/arm.urdf", "not an address"),
        ("~/arm.toml", "only a shell"),
        ("other.toml", "check the path"),
    ] {
        let error = read_text(&folder.path().join(path), 1000).unwrap_err();
        assert!(error.to_string().contains(advice), "{error}");
    }
}

#[test]
fn an_error_points_out_a_confusable_character() {
    let shown = |line| InputError::new("bad").at_line(1, line).to_string();
    assert!(shown("a = “b”").contains("column 5 contains a curly quote (U+201C)"));
    assert!(shown("\u{a0}a = 1").contains("column 1 contains a no-break"));
    assert!(!shown("a = 1 µs # from 1–2").contains("note"));
}
