//! The errors of the front ends, for descriptions that are wrong or outside the subset.

use bistro_formats::Source;
use bistro_hls_core::{Options, synthesise};

/// The most bytes of a mistake that a snapshot repeats.
const LONGEST_QUOTE: usize = 100;

/// Lists each mistake with the error that it causes. `file_with` makes a whole file around it.
fn errors(file_name: &str, mistakes: &[&str], file_with: impl Fn(&str) -> String) -> String {
    let entry = |mistake: &&str| {
        let source = Source::new(Some(file_name.as_ref()), file_with(mistake).into());
        let result = source.and_then(|source| synthesise(&source, &Options::default()));
        let error = result.map(|(_, stats)| stats).expect_err(mistake);
        format!("{}\n{error}\n", &mistake[..mistake.len().min(LONGEST_QUOTE)])
    };
    mistakes.iter().map(entry).collect::<Vec<_>>().join("\n")
}

/// A VHDL file whose architecture has its declarations on line 2, and its body from line 3.
fn design(declarations: &str, body: &str) -> String {
    format!(
        "entity e is port (clk, go : in bit; a : in integer; v : in bit_vector(3 downto 0); \
         y : out integer); end;\n\
         architecture a of e is {declarations}\n\
         begin {body}\n\
         end;"
    )
}

#[test]
fn statements_outside_the_subset_name_their_line() {
    let deep = format!("y <= {}a{};", "(".repeat(5000), ")".repeat(5000));
    let statements = [
        "y <= b;",
        "y := a;",
        "y <= v;",
        "a <= 1;",
        "y <= a after 1 ns;",
        "y <= 1.5;",
        "y <= a ** 2;",
        "x := 9;",
        "y <= a",
        "y <= a.b;",
        "if v(a) = '1' then end if;",
        "if v(4) = '1' then end if;",
        "if v + 1 = v then end if;",
        "if go = 'Z' then end if;",
        "if rising_edge(clk) then end if;",
        "if v = \"01\" then end if;",
        "exit;",
        "swap(a);",
        "wait;",
        &deep,
    ];
    let in_process = |statement: &str| {
        let heading = "process (a) variable x : natural range 0 to 7; begin";
        design("", &format!("{heading}\n{statement}\nend process;"))
    };
    insta::assert_snapshot!(errors("x.vhd", &statements, in_process));
}

#[test]
fn declarations_and_processes_outside_the_subset_name_their_line() {
    let declarations = [
        "signal r : real;",
        "type t is record",
        "procedure p is",
        "signal s : bit_vector;",
        "signal s : bit_vector(999 downto 0);",
        "type t is array (0 to 99999) of bit;",
        "function f return integer is begin end; constant c : integer := f;",
        "function f(n : integer) return integer is begin return f(n); end; \
         constant c : integer := f(1);",
        "function f return integer is begin loop end loop; end; constant c : integer := f;",
    ];
    let bodies = [
        "u : entity work.x;",
        "y <= a; y <= 1;",
        "s <= t; t <= s;",
        "process begin wait for 1 ns; end process;",
        "process begin wait until falling_edge(clk); end process;",
        "y <= s + 1; process begin wait until go = '1'; end process;",
    ];
    let of_declarations = errors("x.vhd", &declarations, |text| design(text, ""));
    let of_bodies = errors("x.vhd", &bodies, |text| design("signal s, t : integer;", text));
    insta::assert_snapshot!(format!("{of_declarations}\n{of_bodies}"));
}

#[test]
fn graph_mistakes_name_their_line() {
    let graphs = [
        "a [label=sqrt] }",
        "a [label=add]\na -> b }",
        "node [label=add]\na -> b -> a }",
        "a -- b }",
        "a [label=add]",
        "}",
        "a [label=\"add] }",
    ];
    insta::assert_snapshot!(errors("x.dot", &graphs, |text| format!("digraph {{\n{text}")));
}

#[test]
fn mistakes_in_a_data_path_written_by_hand_name_their_line() {
    // Each change is a piece of a good file, a bar, and what replaces that piece.
    let changes = [
        "width = 16|width = 0",
        "width = 16|width = 16\ndepth = 2",
        "\"mul\"|\"power\"",
        "\"count\", \"product\"]|\"count\", \"count\"]",
        "result = \"product\"|result = \"sum\"",
        "next = \"check\"|next = \"test\"",
        "name = \"check\"|name = \"idle\"",
        "count = minus(count, 1)|count = times(count, 1)",
        "count = minus(count, 1)|product = count",
        "count = minus(count, 1)|base = count",
        "minus(count, 1)|minus(count)",
        "minus(count, 1)|minus(count, 65536)",
        "same(count, 0)|count",
        "then = \"idle\"|",
    ];
    let changed_file = |change: &str| {
        let (old, new) = change.split_once('|').expect("there is a bar");
        include_str!("../../../testdata/behaviour/power.toml").replacen(old, new, 1)
    };
    insta::assert_snapshot!(errors("power.toml", &changes, changed_file));
}
