//! Random behavioural programs, as VHDL and with an interpreter that shares no code with Bistro.

use bistro_logic::Random;

/// Words 0 to 2 are inputs, 3 to 6 variables, and 7 and 8 outputs. Each loop has a counter after those.
pub(crate) const INPUTS: usize = 3;
pub(crate) const OUTPUTS: std::ops::Range<usize> = 7..9;
pub(crate) const BITS: usize = 6;
const MASK: u32 = (1 << BITS) - 1;
const DEEPEST: usize = 3;

enum Term {
    Word(usize),
    Constant(u32),
    Apply(usize, Box<[Term; 2]>),
}

const FORMS: [&str; 14] = [
    "(A + B)",
    "(A - B)",
    "resize(A * B, 6)",
    "(A and B)",
    "(A or not B)",
    "(A xor B)",
    "(A / (B or x1))",
    "(A mod (B or x1))",
    "shift_left(A, to_integer(resize(B, 3)))",
    "unsigned(shift_right(signed(A), to_integer(resize(B, 3))))",
    "halves(A, B)",
    "larger(A, B)",
    "(A + B)",
    "resize(resize(A, 3) * B, 6)",
];

fn signed(word: u32) -> i32 {
    (word << (32 - BITS)).cast_signed() >> (32 - BITS)
}

impl Term {
    fn random(depth: usize, random: &mut Random) -> Self {
        match random.below(if depth == 0 { 5 } else { 10 }) {
            0 => Self::Constant([0, 1, 4, MASK, random.below(64) as u32][random.below(5)]),
            1..5 => Self::Word(random.below(OUTPUTS.start)),
            _ => Self::Apply(
                random.below(FORMS.len()),
                Box::new([(); 2].map(|()| Self::random(depth - 1, random))),
            ),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Word(word) => format!("w{word}"),
            Self::Constant(number) => format!("to_unsigned({number}, 6)"),
            Self::Apply(form, terms) => {
                FORMS[*form].replace('A', &terms[0].text()).replace('B', &terms[1].text())
            }
        }
    }

    fn value(&self, words: &[u32]) -> u32 {
        let (form, [a, b]) = match self {
            Self::Word(word) => return words[*word],
            Self::Constant(number) => return *number,
            Self::Apply(form, terms) => (*form, terms.each_ref().map(|term| term.value(words))),
        };
        let shifted = (signed(a) >> (b % 8)).cast_unsigned();
        [
            a + b,
            a.wrapping_sub(b),
            a * b,
            a & b,
            a | !b,
            a ^ b,
            a / (b | 1),
            a % (b | 1),
            a << (b % 8),
            shifted,
            a << 2 | b >> 4,
            a.max(b),
            a + b,
            a % 8 * b,
        ][form]
            & MASK
    }
}

struct Test(usize, [Term; 2]);

impl Test {
    fn random(random: &mut Random) -> Self {
        Self(random.below(5), [(); 2].map(|()| Term::random(1, random)))
    }

    fn text(&self) -> String {
        let form = [
            "A < B",
            "A /= B",
            "signed(A) >= signed(B)",
            "odd(A)",
            "odd(A) and to_integer(B) - 9 > 20",
        ][self.0];
        form.replace('A', &self.1[0].text()).replace('B', &self.1[1].text())
    }

    fn holds(&self, words: &[u32]) -> bool {
        let [a, b] = self.1.each_ref().map(|term| term.value(words));
        [a < b, a != b, signed(a) >= signed(b), a % 2 == 1, a % 2 == 1 && b > 29][self.0]
    }
}

enum Step {
    Assign(usize, Term),
    If(Test, [Vec<Step>; 2]),
    /// On the low two bits.
    Case(Term, [Vec<Step>; 3]),
    For(usize, Vec<Step>),
    /// So many rounds as the low two bits say, on the counter of this depth.
    While(usize, Term, Vec<Step>),
    /// `exit` or `next`.
    Leave(bool, Test),
}

fn steps(depth: usize, in_loop: bool, random: &mut Random) -> Vec<Step> {
    let count = if depth == 0 { 3 } else { 0 } + random.below(4);
    let step = |_| match random.below(if depth == DEEPEST { 6 } else { 11 }) {
        0 if in_loop => Step::Leave(random.below(2) == 0, Test::random(random)),
        0..6 => Step::Assign(INPUTS + random.below(6), Term::random(2, random)),
        6 | 7 => {
            Step::If(Test::random(random), [(); 2].map(|()| steps(depth + 1, in_loop, random)))
        }
        8 => Step::Case(Term::random(1, random), [(); 3].map(|()| steps(DEEPEST, in_loop, random))),
        9 => Step::For(random.below(4), steps(depth + 1, true, random)),
        _ => Step::While(
            OUTPUTS.end + depth,
            Term::random(1, random),
            steps(depth + 1, true, random),
        ),
    };
    (0..count).map(step).collect()
}

fn text(steps: &[Step]) -> String {
    let line = |step: &Step| match step {
        Step::Assign(word, term) => format!(
            "w{word} {} {};\n",
            if OUTPUTS.contains(word) { "<=" } else { ":=" },
            term.text()
        ),
        Step::If(test, [yes, no]) => {
            format!("if {} then\n{}else\n{}end if;\n", test.text(), text(yes), text(no))
        }
        Step::Case(term, [a, b, c]) => format!(
            "case to_integer({}) mod 4 is\nwhen 0 | 3 =>\n{}when 1 =>\n{}when others =>\n{}end case;\n",
            term.text(),
            text(a),
            text(b),
            text(c)
        ),
        Step::For(rounds, body) => {
            format!("for i in 1 to {rounds} loop\n{}end loop;\n", text(body))
        }
        Step::While(word, term, body) => format!(
            "w{word} := {} mod 4;\nwhile w{word} > 0 loop\nw{word} := w{word} - 1;\n{}end loop;\n",
            term.text(),
            text(body)
        ),
        Step::Leave(is_exit, test) => {
            format!("{} when {};\n", if *is_exit { "exit" } else { "next" }, test.text())
        }
    };
    steps.iter().map(line).collect()
}

/// Fails with true at an `exit`, and with false at a `next`.
fn run(steps: &[Step], words: &mut [u32]) -> Result<(), bool> {
    let repeat = |rounds: usize, body, words: &mut [u32]| {
        _ = (0..rounds).any(|_| run(body, words) == Err(true))
    };
    for step in steps {
        match step {
            Step::Assign(word, term) => words[*word] = term.value(words),
            Step::If(test, arms) => run(&arms[usize::from(!test.holds(words))], words)?,
            Step::Case(term, arms) => run(&arms[term.value(words) as usize % 4 % 3], words)?,
            Step::For(rounds, body) => repeat(*rounds, body, words),
            Step::While(_, term, body) => repeat(term.value(words) as usize % 4, body, words),
            Step::Leave(is_exit, test) if test.holds(words) => return Err(*is_exit),
            Step::Leave(..) => {}
        }
    }
    Ok(())
}

/// A process whose variables and outputs keep their values from run to run.
pub(crate) struct Program {
    steps: Vec<Step>,
    words: [u32; OUTPUTS.end],
}

impl Program {
    pub(crate) fn random(random: &mut Random) -> Self {
        let mut steps = steps(0, false, random);
        steps.push(Step::Assign(
            OUTPUTS.start,
            Term::Apply(0, Box::new([Term::Word(3), Term::random(2, random)])),
        ));
        Self { steps, words: [0, 0, 0, 0, 7, 7, 7, 0, 0] }
    }

    /// With a wait for its own `start`, or else with a sensitivity list.
    pub(crate) fn vhdl(&self, waits: bool) -> String {
        let (start, list, wait) = if waits {
            ("start : in std_logic;", "", "wait until start = '1';")
        } else {
            ("", "(w0, w1, w2)", "")
        };
        format!(
            "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
             entity random is port ({start} w0, w1, w2 : in unsigned(5 downto 0); w7, w8 : out unsigned(5 downto 0)); end;
             architecture a of random is
             subtype word is unsigned(5 downto 0);
             constant x1 : word := (0 => '1', others => '0');
             function halves(a, b : word) return word is begin return a(3 downto 0) & b(5 downto 4); end;
             function larger(a, b : word) return word is begin if a < b then return b; end if; return a; end;
             function odd(a : word) return boolean is begin return a(0) = '1'; end;
             begin process {list}
             variable w3, w9, w10, w11 : word; variable w4, w5, w6 : word := o\"07\";
             begin {wait}\n{}end process; end;",
            text(&self.steps)
        )
    }

    pub(crate) fn run(&mut self, inputs: &[u32]) -> &[u32] {
        self.words[..INPUTS].copy_from_slice(inputs);
        run(&self.steps, &mut self.words).unwrap();
        &self.words[OUTPUTS]
    }
}
