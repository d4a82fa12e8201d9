//! Turns a cover, which is a sum of products, into gates.
//!
//! BLIF writes even a plain NAND as a cover. Netlists are read gate for gate, so a cover that
//! computes one generic gate becomes that gate. Any other cover becomes ANDs and an OR.

use bistro_ir::{Cell, GateKind, NetId};

use super::builder::Draft;

/// Up to this many inputs, a cover's truth table is built, which shows a single gate however the
/// cover is written. The table doubles with each input, so a wider cover is judged by its shape.
const WIDEST_TABLE: usize = 10;

/// One input of a product, or that input's inverse.
#[derive(Clone, Copy)]
pub(crate) struct Literal {
    /// The input's position among the inputs of the cover.
    pub(crate) input: u32,
    pub(crate) positive: bool,
}

/// A sum of products. No product has the same input twice.
#[derive(Default)]
pub(crate) struct Cover {
    pub(crate) products: Vec<Vec<Literal>>,
    /// Whether the products are the off-set, so that the output is 0 where one of them holds.
    pub(crate) inverted: bool,
}

/// The one gate that computes a cover.
struct SingleGate {
    kind: GateKind,
    /// The positions of the gate's inputs among the inputs of the cover.
    inputs: Vec<u32>,
}

impl Cover {
    /// Makes a cover from a truth table, in which input 0 is the lowest bit of the row's number.
    ///
    /// Each row of the on-set becomes a product, or each row of the off-set if those are fewer.
    pub(crate) fn from_truth_table(inputs: usize, value: impl Fn(usize) -> bool) -> Self {
        let rows = 1usize << inputs;
        let ones = (0..rows).filter(|&row| value(row)).count();
        let inverted = ones * 2 > rows;
        let minterm = |row: usize| {
            let literal = |input| Literal { input, positive: row >> input & 1 == 1 };
            (0..inputs as u32).map(literal).collect()
        };
        let products = (0..rows).filter(|&row| value(row) != inverted).map(minterm).collect();
        Self { products, inverted }
    }

    /// The gate that computes the cover, if a single gate does.
    fn as_single_gate(&self) -> Option<SingleGate> {
        let support = self.support();
        let kind = self.kind_by_shape().or_else(|| self.kind_by_table(&support))?;
        let kind = if self.inverted { complement(kind) } else { kind };
        let kind = match kind {
            GateKind::Zero | GateKind::One => return Some(SingleGate { kind, inputs: Vec::new() }),
            GateKind::And | GateKind::Or if support.len() == 1 => GateKind::Buf,
            GateKind::Nand | GateKind::Nor if support.len() == 1 => GateKind::Not,
            _ => kind,
        };
        Some(SingleGate { kind, inputs: support })
    }

    /// The inputs that some product mentions, in ascending order.
    fn support(&self) -> Vec<u32> {
        let literals = self.products.iter().flatten();
        let mut support: Vec<u32> = literals.map(|literal| literal.input).collect();
        support.sort_unstable();
        support.dedup();
        support
    }

    /// Recognises the sum as a constant, or as an AND, NOR, OR or NAND in its shortest form.
    fn kind_by_shape(&self) -> Option<GateKind> {
        // A product with no literals always holds.
        if self.products.iter().any(Vec::is_empty) {
            return Some(GateKind::One);
        }
        let mut polarities = self.products.iter().flatten().map(|literal| literal.positive);
        let Some(positive) = polarities.next() else { return Some(GateKind::Zero) };
        if polarities.any(|other| other != positive) {
            None
        } else if self.products.len() == 1 {
            Some(if positive { GateKind::And } else { GateKind::Nor })
        } else if self.products.iter().all(|product| product.len() == 1) {
            Some(if positive { GateKind::Or } else { GateKind::Nand })
        } else {
            None
        }
    }

    /// Recognises the sum as a gate by comparing the two truth tables.
    fn kind_by_table(&self, support: &[u32]) -> Option<GateKind> {
        use GateKind::{And, Nand, Nor, One, Or, Xnor, Xor};
        if support.len() > WIDEST_TABLE {
            return None;
        }
        let table = self.truth_table(support);
        let all_ones = table.len() - 1;
        let gate_value = |kind, row: usize| match kind {
            And => row == all_ones,
            Nand => row != all_ones,
            Or => row != 0,
            Nor => row == 0,
            Xor => row.count_ones() & 1 == 1,
            Xnor => row.count_ones() & 1 == 0,
            _ => true,
        };
        [One, And, Nand, Or, Nor, Xor, Xnor]
            .into_iter()
            .find(|&kind| (0..=all_ones).all(|row| table[row] == gate_value(kind, row)))
    }

    /// The value of the sum in each row. Bit `n` of a row's number is the input `support[n]`.
    fn truth_table(&self, support: &[u32]) -> Vec<bool> {
        let mut table = vec![false; 1 << support.len()];
        for product in &self.products {
            let mut free_bits = table.len() - 1;
            let mut one_bits = 0;
            for literal in product {
                let position = support.partition_point(|&input| input < literal.input);
                free_bits &= !(1 << position);
                one_bits |= usize::from(literal.positive) << position;
            }

            // The product holds for every subset of its free bits. Count down through the subsets.
            let next_subset = |&subset: &usize| Some(subset.checked_sub(1)? & free_bits);
            for subset in std::iter::successors(Some(free_bits), next_subset) {
                table[one_bits | subset] = true;
            }
        }
        table
    }
}

/// The gate that gives the opposite output on the same inputs.
fn complement(kind: GateKind) -> GateKind {
    match kind {
        GateKind::Zero => GateKind::One,
        GateKind::One => GateKind::Zero,
        GateKind::And => GateKind::Nand,
        GateKind::Nand => GateKind::And,
        GateKind::Or => GateKind::Nor,
        GateKind::Nor => GateKind::Or,
        GateKind::Xor => GateKind::Xnor,
        GateKind::Xnor => GateKind::Xor,
        _ => unreachable!("a cover is a gate that has a complement"),
    }
}

impl Draft {
    /// Adds the inner gates of a cover, and returns the last gate, which drives `output`.
    ///
    /// The caller adds the last gate, since the caller may have a name to give it.
    pub(crate) fn lower_cover(&mut self, cover: &Cover, inputs: &[NetId], output: NetId) -> Cell {
        if let Some(gate) = cover.as_single_gate() {
            let nets: Vec<NetId> =
                gate.inputs.iter().map(|&input| inputs[input as usize]).collect();
            return Cell::gate(gate.kind, nets, output);
        }

        let in_polarity = |kind| if cover.inverted { complement(kind) } else { kind };
        if let [product] = &cover.products[..] {
            let factors = self.literal_nets(product, inputs);
            return Cell::gate(in_polarity(GateKind::And), factors, output);
        }
        let products = cover.products.iter();
        let terms: Vec<NetId> =
            products.map(|product| self.product_net(product, inputs, output)).collect();
        Cell::gate(in_polarity(GateKind::Or), terms, output)
    }

    /// The net of each literal of a product.
    fn literal_nets(&mut self, product: &[Literal], inputs: &[NetId]) -> Vec<NetId> {
        product
            .iter()
            .map(|literal| self.literal(inputs[literal.input as usize], literal.positive))
            .collect()
    }

    /// The net that holds one product of the sum that drives `output`.
    fn product_net(&mut self, product: &[Literal], inputs: &[NetId], output: NetId) -> NetId {
        let factors = self.literal_nets(product, inputs);
        if let [factor] = factors[..] {
            return factor;
        }
        let net = self.add_net_named_after(output, "and");
        self.add_gate(GateKind::And, factors, net);
        net
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The gate, if any, whose truth table has row `n` in bit `n` of `table`.
    fn gate_of(inputs: usize, table: u32) -> Option<GateKind> {
        let cover = Cover::from_truth_table(inputs, |row| table >> row & 1 == 1);
        cover.as_single_gate().map(|gate| gate.kind)
    }

    #[test]
    fn a_cover_that_computes_one_gate_is_recognised() {
        assert_eq!(gate_of(1, 0b01), Some(GateKind::Not));
        assert_eq!(gate_of(2, 0b0111), Some(GateKind::Nand));
        assert_eq!(gate_of(2, 0b1111), Some(GateKind::One));
        assert_eq!(gate_of(3, 0b1001_0110), Some(GateKind::Xor));
    }

    #[test]
    fn a_majority_is_no_single_gate() {
        assert_eq!(gate_of(3, 0b1110_1000), None);
    }
}
