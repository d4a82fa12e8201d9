//! A file reads the same however an editor saved it.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::outcome;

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

#[test]
fn encodings_and_line_ends_change_nothing() {
    for (name, text) in FILES {
        let expected = outcome(name, text);
        assert!(expected.starts_with("module a"), "{expected}");
        let marked = format!("\u{feff}{text}");
        let variants: [Vec<u8>; 9] = [
            text.replace('\n', "\r\n").into(),
            format!("\n{text}\n").replace(")\n", ")\n\n").into(),
            text.replace(' ', "\t").into(),
            text.trim_end().into(),
            text.chars().map(|c| c as u8).collect(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            gzip(marked.as_bytes()),
            marked.into(),
        ];
        for variant in variants {
            assert_eq!(outcome(name, &variant), expected, "{}", variant.escape_ascii());
        }
    }
}

#[test]
fn damaged_gzip_is_refused() {
    let packed = gzip(FILES[0].1.as_bytes());
    assert!(outcome("a.bench.gz", &packed[..packed.len() - 5]).contains("damaged"));
}
