//! Random behavioural programs for the tests of high-level synthesis.
//!
//! A program can be written as VHDL, and can be run by an interpreter that shares no code with
//! Bistro and so serves as the reference.
//!
//! A program works on words named `w0`, `w1` and so on. Words 0 to 2 are inputs, 3 to 6 are
//! variables, and 7 and 8 are outputs. Words 9 to 11 are the counters of `while` loops, one for
//! each depth of nesting.

use std::ops::ControlFlow;

use bistro_logic::Random;

/// The number of input words.
pub(crate) const INPUTS: usize = 3;
/// The numbers of the output words.
pub(crate) const OUTPUTS: std::ops::Range<usize> = 7..9;
/// The width of every word.
pub(crate) const BITS: usize = 6;
/// The word in which every bit is 1.
const MASK: u32 = (1 << BITS) - 1;
/// The depth of nesting at which a statement can hold no further statements.
const DEEPEST: usize = 3;

/// An operator on two words, or a condition on them.
struct Operator<T> {
    /// The VHDL text, in which `A` and `B` stand for the operands.
    vhdl: &'static str,
    evaluate: fn(u32, u32) -> T,
}

const ADD: Operator<u32> = Operator { vhdl: "(A + B)", evaluate: |a, b| a + b };

/// The operators that a term is drawn from. Addition is listed twice, to make it likelier. The
/// VHDL constant `x1` is 1, and keeps a divisor from being zero.
static OPERATORS: [Operator<u32>; 14] = [
    ADD,
    Operator { vhdl: "(A - B)", evaluate: u32::wrapping_sub },
    Operator { vhdl: "resize(A * B, 6)", evaluate: |a, b| a * b },
    Operator { vhdl: "(A and B)", evaluate: |a, b| a & b },
    Operator { vhdl: "(A or not B)", evaluate: |a, b| a | !b },
    Operator { vhdl: "(A xor B)", evaluate: |a, b| a ^ b },
    Operator { vhdl: "(A / (B or x1))", evaluate: |a, b| a / (b | 1) },
    Operator { vhdl: "(A mod (B or x1))", evaluate: |a, b| a % (b | 1) },
    Operator { vhdl: "shift_left(A, to_integer(resize(B, 3)))", evaluate: |a, b| a << (b % 8) },
    Operator {
        vhdl: "unsigned(shift_right(signed(A), to_integer(resize(B, 3))))",
        evaluate: |a, b| (signed(a) >> (b % 8)).cast_unsigned(),
    },
    Operator { vhdl: "halves(A, B)", evaluate: |a, b| a << 2 | b >> 4 },
    Operator { vhdl: "larger(A, B)", evaluate: u32::max },
    ADD,
    Operator { vhdl: "resize(resize(A, 3) * B, 6)", evaluate: |a, b| a % 8 * b },
];

/// The predicates that a condition is drawn from.
static PREDICATES: [Operator<bool>; 5] = [
    Operator { vhdl: "A < B", evaluate: |a, b| a < b },
    Operator { vhdl: "A /= B", evaluate: |a, b| a != b },
    Operator { vhdl: "signed(A) >= signed(B)", evaluate: |a, b| signed(a) >= signed(b) },
    Operator { vhdl: "odd(A)", evaluate: |a, _| a % 2 == 1 },
    Operator { vhdl: "odd(A) and to_integer(B) - 9 > 20", evaluate: |a, b| a % 2 == 1 && b > 29 },
];

impl<T> Operator<T> {
    fn text(&self, [a, b]: &[Term; 2]) -> String {
        self.vhdl.replace('A', &a.text()).replace('B', &b.text())
    }

    fn apply(&self, [a, b]: &[Term; 2], words: &[u32]) -> T {
        (self.evaluate)(a.value(words), b.value(words))
    }
}

/// The value of a word in two's complement.
fn signed(word: u32) -> i32 {
    (word << (32 - BITS)).cast_signed() >> (32 - BITS)
}

/// An expression whose value is a word.
enum Term {
    /// The input or variable with this number.
    Word(usize),
    Constant(u32),
    Apply(&'static Operator<u32>, Box<[Term; 2]>),
}

impl Term {
    /// A term whose operators are nested at most `depth` deep.
    fn random(depth: usize, random: &mut Random) -> Self {
        match random.below(if depth == 0 { 5 } else { 10 }) {
            0 => {
                let constants = [0, 1, 4, MASK, random.below(1 << BITS) as u32];
                Self::Constant(constants[random.below(constants.len())])
            }
            1..5 => Self::Word(random.below(OUTPUTS.start)),
            _ => {
                let operator = &OPERATORS[random.below(OPERATORS.len())];
                let operands = [Self::random(depth - 1, random), Self::random(depth - 1, random)];
                Self::Apply(operator, Box::new(operands))
            }
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Word(word) => format!("w{word}"),
            Self::Constant(number) => format!("to_unsigned({number}, 6)"),
            Self::Apply(operator, operands) => operator.text(operands),
        }
    }

    fn value(&self, words: &[u32]) -> u32 {
        match self {
            Self::Word(word) => words[*word],
            Self::Constant(number) => *number,
            Self::Apply(operator, operands) => operator.apply(operands, words) & MASK,
        }
    }
}

/// An expression whose value is true or false.
struct Condition {
    predicate: &'static Operator<bool>,
    operands: [Term; 2],
}

impl Condition {
    fn random(random: &mut Random) -> Self {
        let predicate = &PREDICATES[random.below(PREDICATES.len())];
        let operands = [Term::random(1, random), Term::random(1, random)];
        Self { predicate, operands }
    }

    fn text(&self) -> String {
        self.predicate.text(&self.operands)
    }

    fn holds(&self, words: &[u32]) -> bool {
        self.predicate.apply(&self.operands, words)
    }
}

/// The two ways to leave the body of a loop early.
#[derive(Clone, Copy, PartialEq)]
enum Jump {
    Exit,
    Next,
}

enum Statement {
    Assign {
        word: usize,
        term: Term,
    },
    If {
        condition: Condition,
        then: Vec<Statement>,
        otherwise: Vec<Statement>,
    },
    /// The selector's low two bits choose the arm. The values 0 and 3 both choose the first.
    Case {
        selector: Term,
        arms: [Vec<Statement>; 3],
    },
    For {
        rounds: usize,
        body: Vec<Statement>,
    },
    /// The word `counter` counts down from the low two bits of `rounds`.
    While {
        counter: usize,
        rounds: Term,
        body: Vec<Statement>,
    },
    Leave {
        jump: Jump,
        condition: Condition,
    },
}

impl Statement {
    /// A statement at this depth of nesting. Only a statement in a loop may be `exit` or `next`.
    fn random(depth: usize, in_loop: bool, random: &mut Random) -> Self {
        match random.below(if depth == DEEPEST { 6 } else { 11 }) {
            0 if in_loop => Self::Leave {
                jump: if random.below(2) == 0 { Jump::Exit } else { Jump::Next },
                condition: Condition::random(random),
            },
            0..6 => Self::Assign {
                word: INPUTS + random.below(OUTPUTS.end - INPUTS),
                term: Term::random(2, random),
            },
            6 | 7 => Self::If {
                condition: Condition::random(random),
                then: random_block(depth + 1, in_loop, random),
                otherwise: random_block(depth + 1, in_loop, random),
            },
            8 => Self::Case {
                selector: Term::random(1, random),
                arms: std::array::from_fn(|_| random_block(DEEPEST, in_loop, random)),
            },
            9 => Self::For { rounds: random.below(4), body: random_block(depth + 1, true, random) },
            _ => Self::While {
                counter: OUTPUTS.end + depth,
                rounds: Term::random(1, random),
                body: random_block(depth + 1, true, random),
            },
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Assign { word, term } => {
                let assignment = if OUTPUTS.contains(word) { "<=" } else { ":=" };
                format!("w{word} {assignment} {};\n", term.text())
            }
            Self::If { condition, then, otherwise } => format!(
                "if {} then\n{}else\n{}end if;\n",
                condition.text(),
                block_text(then),
                block_text(otherwise)
            ),
            Self::Case { selector, arms } => format!(
                "case to_integer({}) mod 4 is\n\
                 when 0 | 3 =>\n{}\
                 when 1 =>\n{}\
                 when others =>\n{}\
                 end case;\n",
                selector.text(),
                block_text(&arms[0]),
                block_text(&arms[1]),
                block_text(&arms[2])
            ),
            Self::For { rounds, body } => {
                format!("for i in 1 to {rounds} loop\n{}end loop;\n", block_text(body))
            }
            Self::While { counter, rounds, body } => format!(
                "w{counter} := {} mod 4;\n\
                 while w{counter} > 0 loop\n\
                 w{counter} := w{counter} - 1;\n\
                 {}end loop;\n",
                rounds.text(),
                block_text(body)
            ),
            Self::Leave { jump, condition } => {
                let keyword = if *jump == Jump::Exit { "exit" } else { "next" };
                format!("{keyword} when {};\n", condition.text())
            }
        }
    }
}

/// Up to three random statements, or three to six at the top level.
fn random_block(depth: usize, in_loop: bool, random: &mut Random) -> Vec<Statement> {
    let fewest = if depth == 0 { 3 } else { 0 };
    let count = fewest + random.below(4);
    (0..count).map(|_| Statement::random(depth, in_loop, random)).collect()
}

fn block_text(block: &[Statement]) -> String {
    block.iter().map(Statement::text).collect()
}

/// Interprets a block, and breaks off at an `exit` or a `next` whose condition holds.
fn run_block(block: &[Statement], words: &mut [u32]) -> ControlFlow<Jump> {
    for statement in block {
        match statement {
            Statement::Assign { word, term } => words[*word] = term.value(words),
            Statement::If { condition, then, otherwise } => {
                let arm = if condition.holds(words) { then } else { otherwise };
                run_block(arm, words)?;
            }
            Statement::Case { selector, arms } => {
                let low_bits = selector.value(words) as usize % 4;
                run_block(&arms[low_bits % arms.len()], words)?;
            }
            Statement::For { rounds, body } => run_loop(*rounds, body, words),
            Statement::While { rounds, body, .. } => {
                run_loop(rounds.value(words) as usize % 4, body, words);
            }
            Statement::Leave { jump, condition } => {
                if condition.holds(words) {
                    return ControlFlow::Break(*jump);
                }
            }
        }
    }
    ControlFlow::Continue(())
}

/// Interprets the body of a loop `rounds` times, or until an `exit`.
fn run_loop(rounds: usize, body: &[Statement], words: &mut [u32]) {
    for _ in 0..rounds {
        if run_block(body, words) == ControlFlow::Break(Jump::Exit) {
            break;
        }
    }
}

/// A VHDL process whose variables and outputs keep their values from one run to the next.
pub(crate) struct Program {
    statements: Vec<Statement>,
    words: [u32; OUTPUTS.end],
}

impl Program {
    /// A random program. Its last statement always assigns a sum to the first output.
    pub(crate) fn random(random: &mut Random) -> Self {
        let mut statements = random_block(0, false, random);
        let operands = [Term::Word(INPUTS), Term::random(2, random)];
        let sum = Term::Apply(&ADD, Box::new(operands));
        statements.push(Statement::Assign { word: OUTPUTS.start, term: sum });

        // The VHDL gives words 4 to 6 an initial value of 7.
        Self { statements, words: [0, 0, 0, 0, 7, 7, 7, 0, 0] }
    }

    /// The program as VHDL. If `waits` is true, the process waits for a `start` port of its own.
    /// Otherwise it has a sensitivity list.
    pub(crate) fn vhdl(&self, waits: bool) -> String {
        let start = if waits { "start : in std_logic;" } else { "" };
        let wait = if waits { "wait until start = '1';" } else { "" };
        let sensitivity = if waits { "" } else { "(w0, w1, w2)" };
        format!(
            "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
             entity random is port ({start} w0, w1, w2 : in unsigned(5 downto 0); \
                 w7, w8 : out unsigned(5 downto 0)); end;
             architecture a of random is
             subtype word is unsigned(5 downto 0);
             constant x1 : word := (0 => '1', others => '0');
             function halves(a, b : word) return word is \
                 begin return a(3 downto 0) & b(5 downto 4); end;
             function larger(a, b : word) return word is \
                 begin if a < b then return b; end if; return a; end;
             function odd(a : word) return boolean is begin return a(0) = '1'; end;
             begin process {sensitivity}
             variable w3, w9, w10, w11 : word; variable w4, w5, w6 : word := o\"07\";
             begin {wait}\n{}end process; end;",
            block_text(&self.statements)
        )
    }

    /// Interprets the process once on these inputs, and returns the outputs.
    pub(crate) fn run(&mut self, inputs: &[u32]) -> &[u32] {
        self.words[..INPUTS].copy_from_slice(inputs);
        let flow = run_block(&self.statements, &mut self.words);
        assert!(flow.is_continue(), "`exit` and `next` appear only in loops");
        &self.words[OUTPUTS]
    }
}
