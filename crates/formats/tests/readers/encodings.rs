//! A file reads the same however an editor or an archiver saved it.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::reading::outcome;

/// The name and the text of a file in each format. Each has a character beyond ASCII.
const FILES: [(&str, &str); 6] = [
    ("a.pla", "# é\n.i 2\n.o 1\n1- 1\n.e\n"),
    ("a.kiss2", "# é\n.i 1\n.o 1\n0 p p 0\n1 p q 1\n- q p 0\n"),
    ("a.bench", "# é\nINPUT(a)\nOUTPUT(y)\ny = NOT(a)\n"),
    ("a.blif", "# é\n.inputs a \\\nb\n.outputs y\n.names a b y\n10 1\n"),
    ("a.aag", "aag 1 1 0 1 0\n2\n3\ni0 a\nc\né\n"),
    ("a.v", "// é\nmodule a (input a, output \\y.z\n);\nnot (\\y.z , a);\nendmodule\n"),
];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Other ways of saving a text, each with its description.
fn variants(text: &str) -> [(&'static str, Vec<u8>); 9] {
    let marked = format!("\u{feff}{text}");
    [
        ("Windows line ends", text.replace('\n', "\r\n").into()),
        ("blank lines", format!("\n{text}\n").replace(")\n", ")\n\n").into()),
        ("tabs", text.replace(' ', "\t").into()),
        ("no final line end", text.trim_end().into()),
        ("Latin-1", text.chars().map(|character| character as u8).collect()),
        ("UTF-16LE with a mark", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE with no mark", text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("gzip", gzip(marked.as_bytes())),
        ("UTF-8 with a mark", marked.into()),
    ]
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    for (name, text) in FILES {
        let expected = outcome(name, text);
        assert!(expected.starts_with("module a"), "{expected}");
        for (description, bytes) in variants(text) {
            assert_eq!(outcome(name, bytes), expected, "{name} with {description}");
        }
    }
}

#[test]
fn damaged_gzip_is_refused() {
    let packed = gzip(b"INPUT(a)\nOUTPUT(a)\n");
    let truncated = &packed[..packed.len() - 5];
    assert!(outcome("a.bench.gz", truncated).contains("damaged"));
}
