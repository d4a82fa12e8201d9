//! Liberty: what each way of describing a cell comes to, and what mistakes are told.

use bistro_formats::{Source, read_liberty};
use bistro_ir::library::{Library, LibraryCell, Purpose, StorageKind};
use bistro_ir::{Function, Result};

fn library(body: &str) -> Result<Library> {
    let mut library = Library::default();
    read_liberty(&Source::new(None, format!("library (l) {{\n{body}\n}}").into())?, &mut library)?;
    Ok(library)
}

/// A cell with the inputs C, D, E and F, and the output Q.
fn cell(memory: &str, output: &str) -> LibraryCell {
    let body = format!(
        "cell (c) {{ {memory} pin (C, D, E, F) {{ direction : input }} pin (Q) {{ direction : output; {output} }} }}"
    );
    library(&body).unwrap().cells().next().unwrap().1.clone()
}

/// The truth tables of the clock, the next state, the reset and the set.
fn tables(cell: &LibraryCell) -> (StorageKind, [Option<u64>; 4], bool) {
    let storage = cell.storage().unwrap();
    let functions =
        [Some(&storage.clock), Some(&storage.next), storage.reset.as_ref(), storage.set.as_ref()];
    (
        storage.kind,
        functions
            .map(|function| Some(function?.evaluate(Function::variable, Function::variable(5)))),
        storage.set_wins,
    )
}

#[test]
fn a_state_table_equals_the_group_that_it_restates() {
    let pairs = [
        (
            r#"statetable ("C D E F", S) { table : "- - - H : - : H, - - L L : - : L, F H/L H L : - : H/L, ~F - H L : - : N" }"#,
            r#"ff (S, N) { clocked_on : "!C"; next_state : D; clear : "!E"; preset : F; clear_preset_var1 : H }"#,
        ),
        (
            r#"statetable ("C D E", S) { table : "R L/H H : - : L/H, R - L : - : N, ~R - - : - : N" }"#,
            r#"ff (S, N) { clocked_on : C; next_state : "D E + S E'" }"#,
        ),
        (
            r#"statetable ("D C E", S) { table : "- - H : - : L, L/H H L : - : L/H, - L L : - : N" }"#,
            "latch (S, N) { enable : C; data_in : D; clear : E }",
        ),
    ];
    for (table, group) in pairs {
        assert_eq!(
            tables(&cell(table, "internal_node : S")),
            tables(&cell(group, "function : S")),
            "{table}"
        );
    }
}

#[test]
fn a_latch_whose_output_is_gated_by_its_clock_is_a_clock_gate() {
    let gate =
        cell(r#"latch (S, N) { enable : "!C"; data_in : "D | E" }"#, r#"state_function : "C & S""#);
    assert_eq!(tables(&gate).0, StorageKind::ClockGate);
}

#[test]
fn scan_pins_are_taken_from_marks_or_else_from_the_function() {
    let scan_input = |next: &str, marks: &str| {
        cell(
            &format!("ff (S, N) {{ clocked_on : C; next_state : \"{next}\" }} {marks}"),
            "function : S",
        )
        .pin_for(Purpose::ScanIn)
    };
    assert_eq!(scan_input("D F' + E F", ""), Some(2));
    assert_eq!(
        scan_input("D F' + E F", "test_cell () { pin (D) { signal_type : test_scan_in } }"),
        Some(1)
    );
    assert_eq!(scan_input("D E + S E'", ""), None);
    assert_eq!(scan_input("D E F", ""), None);
}

#[test]
fn what_cannot_be_modelled_is_a_black_box() {
    let two_bits =
        "ff (S, N) { clocked_on : C; next_state : D } ff (T, M) { clocked_on : C; next_state : S }";
    let two_clocks =
        r#"statetable ("C D", S) { table : "R - : - : L, - R : - : H, ~R ~R : - : N" }"#;
    for (memory, output) in [
        ("", ""),
        ("", "function : \"C & VDD\""),
        (two_bits, "function : T"),
        (two_clocks, "function : S"),
    ] {
        let cell = cell(memory, output);
        assert!(cell.is_black_box() && !cell.usable, "{memory} {output}");
    }
}

#[test]
fn tables_come_in_nanoseconds_and_picofarads_with_the_slew_first() {
    let library = library(
        r#"time_unit : "10ps"; capacitive_load_unit (1, ff);
        lu_table_template (t) { variable_1 : total_output_net_capacitance; variable_2 : input_net_transition; index_1 ("1, 3"); index_2 ("9, 99"); }
        cell (c) { pin (A) { direction : input; capacitance : 4; fall_capacitance : 2 } pin (Y) { direction : output; function : "A";
          timing () { related_pin : A; cell_rise (t) { index_2 ("0, 100, 200"); values ("1, 2, 3", \
          "5, 6, 9") } } } }"#,
    )
    .unwrap();
    let cell = library.cells().next().unwrap().1;
    assert_eq!((cell.pins[0].capacitance.rise, cell.pins[0].capacitance.fall), (0.004, 0.002));
    assert!((cell.delay(2.0, 0.002) - 0.06).abs() < 1e-6);
}

#[test]
fn liberty_mistakes_name_their_line() {
    let pin = |text: &str| {
        format!(
            "cell (c) {{\npin (A) {{ direction : input; }}\npin (Y) {{ direction : output;\n{text} }} }}"
        )
    };
    let mistakes = [
        "cell (c) {".into(),
        "cell (c) { area 3; }".into(),
        "cell (c) { area : big; }".into(),
        "cell (c) { area :\n pin (A) { } }".into(),
        "cell (c) { pin (A) { } }".into(),
        "cell (c) { bus (A) { bus_type : wide; } }".into(),
        "type (w) { bit_width : 2000000000 } cell (c) { bus (A) { bus_type : w; direction : input } }".into(),
        "time_unit : \"1 fortnight\";".into(),
        "include_file (more.lib);".into(),
        "/* never ends".into(),
        "a () {".repeat(500),
        pin("function : \"A +\";"),
        pin("timing () { cell_rise (missing) { } }"),
        pin("timing () { cell_rise (scalar) { values (\"1, 2\"); } }"),
    ];
    insta::assert_snapshot!(
        mistakes.map(|body| library(&body).unwrap_err().to_string()).join("\n")
    );
}
