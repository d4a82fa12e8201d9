//! Reading Liberty: what each way of describing a cell comes to, and how mistakes are reported.

use bistro_formats::{Source, read_liberty};
use bistro_ir::library::{Library, LibraryCell, Purpose, StorageKind};
use bistro_ir::{Function, Result};

/// Reads a library with this text between its braces, starting on line 2.
fn library(body: &str) -> Result<Library> {
    let source = Source::new(None, format!("library (l) {{\n{body}\n}}").into())?;
    let mut library = Library::default();
    read_liberty(&source, &mut library)?;
    Ok(library)
}

/// The first cell of a library with this text between its braces.
fn first_cell(body: &str) -> LibraryCell {
    let library = library(body).unwrap();
    let (_, cell) = library.cells().next().unwrap();
    cell.clone()
}

/// A cell with the groups `storage`, the inputs C, D, E and F, and an output Q with `attributes`.
fn cell(storage: &str, attributes: &str) -> LibraryCell {
    first_cell(&format!(
        "cell (c) {{ {storage}
            pin (C, D, E, F) {{ direction : input }}
            pin (Q) {{ direction : output; {attributes} }} }}"
    ))
}

/// A cell's stored bit with each function as a truth table, so that spelling does not matter.
#[derive(Debug, PartialEq)]
struct StorageTables {
    kind: StorageKind,
    clock: u64,
    next: u64,
    reset: Option<u64>,
    set: Option<u64>,
    set_wins: bool,
}

fn storage_tables(cell: &LibraryCell) -> StorageTables {
    // The five pins are variables 0 to 4, and the stored bit is variable 5.
    let table = |function: &Function| function.evaluate(Function::variable, Function::variable(5));
    let storage = cell.storage().unwrap();
    StorageTables {
        kind: storage.kind,
        clock: table(&storage.clock),
        next: table(&storage.next),
        reset: storage.reset.as_ref().map(table),
        set: storage.set.as_ref().map(table),
        set_wins: storage.set_wins,
    }
}

#[test]
fn a_state_table_equals_the_group_that_it_restates() {
    let pairs = [
        (
            r#"statetable ("C D E F", S) { table : "- - - H : - : H, - - L L : - : L,
                F H/L H L : - : H/L, ~F - H L : - : N" }"#,
            r#"ff (S, N) { clocked_on : "!C"; next_state : D;
                clear : "!E"; preset : F; clear_preset_var1 : H }"#,
        ),
        (
            r#"statetable ("C D E", S) { table : "R L/H H : - : L/H, R - L : - : N,
                ~R - - : - : N" }"#,
            r#"ff (S, N) { clocked_on : C; next_state : "D E + S E'" }"#,
        ),
        (
            r#"statetable ("D C E", S) { table : "- - H : - : L, L/H H L : - : L/H,
                - L L : - : N" }"#,
            "latch (S, N) { enable : C; data_in : D; clear : E }",
        ),
        (
            r#"statetable ("C D", "S N") { table : "R L/H : - - : L/H H/L, ~R - : - - : N N" }"#,
            "ff (S, N) { clocked_on : C; next_state : D }",
        ),
        (
            r#"statetable ("C D", "S N") { table : "R H : - L/H : L/H H/L, - - : - - : N N" }"#,
            r#"ff (S, N) { clocked_on : C; next_state : "S ^ D" }"#,
        ),
        (
            r#"statetable ("G I", S) { table : "H L/H : - : L/H, L - : - : N" }
               pin (node) { direction : internal; internal_node : S; input_map : "E D" }"#,
            "latch (S, N) { enable : E; data_in : D }",
        ),
    ];
    for (table, group) in pairs {
        assert_eq!(
            storage_tables(&cell(table, "internal_node : S")),
            storage_tables(&cell(group, "function : S")),
            "{table}"
        );
    }
}

#[test]
fn a_latch_whose_output_is_gated_by_its_clock_is_a_clock_gate() {
    let latch = r#"latch (S, N) { enable : "!C"; data_in : "D | E" }"#;
    let gate = cell(latch, r#"state_function : "C & S""#);
    assert_eq!(storage_tables(&gate).kind, StorageKind::ClockGate);
}

#[test]
fn scan_pins_are_taken_from_marks_or_else_from_the_function() {
    const PIN_D: usize = 1;
    const PIN_E: usize = 2;
    let scan_input = |next: &str, marks: &str| {
        let storage = format!("ff (S, N) {{ clocked_on : C; next_state : \"{next}\" }} {marks}");
        cell(&storage, "function : S").pin_for(Purpose::ScanIn)
    };
    let marks_d = "test_cell () { pin (D) { signal_type : test_scan_in } }";

    assert_eq!(scan_input("D F' + E F", ""), Some(PIN_E));
    assert_eq!(scan_input("D F' + E F", marks_d), Some(PIN_D));
    // Neither an enable nor a gate in front makes a scan cell.
    assert_eq!(scan_input("D E + S E'", ""), None);
    assert_eq!(scan_input("D E F", ""), None);
}

#[test]
fn what_cannot_be_modelled_is_a_black_box() {
    let two_bits =
        "ff (S, N) { clocked_on : C; next_state : D } ff (T, M) { clocked_on : C; next_state : S }";
    let two_clocks =
        r#"statetable ("C D", S) { table : "R - : - : L, - R : - : H, ~R ~R : - : N" }"#;
    for (storage, attributes) in [
        ("", ""),
        ("", "function : \"C & VDD\""),
        (two_bits, "function : T"),
        (two_clocks, "function : S"),
    ] {
        let cell = cell(storage, attributes);
        assert!(cell.is_black_box() && !cell.usable, "{storage} {attributes}");
    }
}

#[test]
fn tables_come_in_nanoseconds_and_picofarads_with_the_slew_first() {
    let cell = first_cell(
        r#"time_unit : "10ps"; capacitive_load_unit (1, ff);
        lu_table_template (t) {
            variable_1 : total_output_net_capacitance; index_1 ("1, 3");
            variable_2 : input_net_transition; index_2 ("9, 99"); }
        cell (c) {
            pin (A) { direction : input; capacitance : 4; fall_capacitance : 2 }
            pin (Y) { direction : output; function : "A";
                timing () { related_pin : A;
                    cell_rise (t) { index_2 ("0, 100, 200"); values ("1, 2, 3", \
                        "5, 6, 9") } } } }"#,
    );
    assert_eq!(cell.pins[0].capacitance.rise, 0.004);
    assert_eq!(cell.pins[0].capacitance.fall, 0.002);
    // The last slew and a load between the two rows give the mean of 3 and 9, times 10 ps.
    assert!((cell.delay(2.0, 0.002) - 0.06).abs() < 1e-6);
}

#[test]
fn numbers_may_be_arithmetic_on_variables() {
    let cell = first_cell(
        "BASE = 0.5; LOAD = BASE / 2 ;
         cell (c) { BASE = 3; area : (BASE + 1) * 2;
            pin (A) { direction : input; capacitance : LOAD } }",
    );
    assert_eq!(cell.area, 8.0);
    assert_eq!(cell.pins[0].capacitance.rise, 0.25);
}

#[test]
fn a_function_may_read_a_supply_pin() {
    let cell = cell("pg_pin (VDD) { pg_type : primary_power }", "function : \"C & VDD\"");
    assert_eq!(cell.pins[4].function.as_ref().and_then(Function::as_literal), Some((0, true)));
}

#[test]
fn liberty_mistakes_name_their_line() {
    let in_output_pin = |text: &str| {
        format!(
            "cell (c) {{\npin (A) {{ direction : input; }}\n\
             pin (Y) {{ direction : output;\n{text} }} }}"
        )
    };
    let huge_bus = "type (w) { bit_width : 2000000000 } \
        cell (c) { bus (A) { bus_type : w; direction : input } }";
    let mistakes = [
        "cell (c) {".into(),
        "cell (c) { area 3; }".into(),
        "cell (c) { area : big; }".into(),
        "cell (c) { area :\n pin (A) { } }".into(),
        "cell (c) { pin (A) { } }".into(),
        "cell (c) { bus (A) { bus_type : wide; } }".into(),
        huge_bus.into(),
        "time_unit : \"1 fortnight\";".into(),
        "include_file (more.lib);".into(),
        "/* never ends".into(),
        "a () {".repeat(500),
        in_output_pin("function : \"A +\";"),
        in_output_pin("timing () { cell_rise (missing) { } }"),
        in_output_pin("timing () { cell_rise (scalar) { values (\"1, 2\"); } }"),
    ];
    insta::assert_snapshot!(
        mistakes.map(|body| library(&body).unwrap_err().to_string()).join("\n")
    );
}
