//! Turns a sum of products into gates: one where one will do, else ANDs and an OR.

use bistro_ir::{Cell, GateKind, NetId};

use super::Draft;

/// Up to this many inputs, a single gate is recognised however its cover is written.
const WIDEST_TABLE: usize = 10;

/// One input in a product.
#[derive(Clone, Copy)]
pub(crate) struct Literal {
    pub(crate) input: u32,
    pub(crate) positive: bool,
}

/// A sum of products. Each product names an input once at most.
#[derive(Default)]
pub(crate) struct Cover {
    pub(crate) products: Vec<Vec<Literal>>,
    /// Whether the products say where the output is 0.
    pub(crate) inverted: bool,
}

impl Cover {
    /// The cover of a truth table, in which input 0 changes fastest.
    pub(crate) fn of_table(inputs: usize, value: impl Fn(usize) -> bool) -> Self {
        let rows = 0..1usize << inputs;
        let inverted = rows.clone().filter(|&row| value(row)).count() * 2 > rows.len();
        let product = |row: usize| {
            (0..inputs as u32).map(move |input| Literal { input, positive: row >> input & 1 == 1 })
        };
        let products = rows.filter(|&row| value(row) != inverted).map(|row| product(row).collect());
        Self { products: products.collect(), inverted }
    }

    /// The one gate that it is, if any, with that gate's inputs.
    fn as_gate(&self) -> Option<(GateKind, Vec<u32>)> {
        let mut support: Vec<u32> = self.products.iter().flatten().map(|l| l.input).collect();
        support.sort_unstable();
        support.dedup();
        let kind = self.kind_by_shape().or_else(|| self.kind_by_table(&support))?;
        let kind = if self.inverted { complement(kind) } else { kind };
        Some(match kind {
            GateKind::Zero | GateKind::One => (kind, Vec::new()),
            GateKind::And | GateKind::Or if support.len() == 1 => (GateKind::Buf, support),
            GateKind::Nand | GateKind::Nor if support.len() == 1 => (GateKind::Not, support),
            _ => (kind, support),
        })
    }

    fn kind_by_shape(&self) -> Option<GateKind> {
        if self.products.iter().any(Vec::is_empty) {
            return Some(GateKind::One);
        }
        let mut signs = self.products.iter().flatten().map(|literal| literal.positive);
        let Some(positive) = signs.next() else { return Some(GateKind::Zero) };
        if signs.any(|sign| sign != positive) {
            None
        } else if self.products.len() == 1 {
            Some(if positive { GateKind::And } else { GateKind::Nor })
        } else if self.products.iter().all(|product| product.len() == 1) {
            Some(if positive { GateKind::Or } else { GateKind::Nand })
        } else {
            None
        }
    }

    fn kind_by_table(&self, support: &[u32]) -> Option<GateKind> {
        use GateKind::{And, Nand, Nor, One, Or, Xnor, Xor};
        if support.len() > WIDEST_TABLE {
            return None;
        }
        let all = (1usize << support.len()) - 1;
        let mut table = vec![false; all + 1];
        for product in &self.products {
            let (mut free, mut fixed) = (all, 0);
            for literal in product {
                let place = support.partition_point(|&input| input < literal.input);
                free &= !(1 << place);
                fixed |= usize::from(literal.positive) << place;
            }
            let smaller = |&subset: &usize| Some(subset.checked_sub(1)? & free);
            std::iter::successors(Some(free), smaller).for_each(|set| table[fixed | set] = true);
        }
        let value = |kind, row: usize| match kind {
            And => row == all,
            Nand => row != all,
            Or => row != 0,
            Nor => row == 0,
            Xor => row.count_ones() & 1 == 1,
            Xnor => row.count_ones() & 1 == 0,
            _ => true,
        };
        let fits = |&kind: &GateKind| (0..=all).all(|row| table[row] == value(kind, row));
        [One, And, Nand, Or, Nor, Xor, Xnor].into_iter().find(fits)
    }
}

fn complement(kind: GateKind) -> GateKind {
    use GateKind::{And, Nand, Nor, One, Or, Xnor, Xor, Zero};
    let pairs = [(Zero, One), (And, Nand), (Or, Nor), (Xor, Xnor)];
    let other = |(a, b)| (kind == a).then_some(b).or((kind == b).then_some(a));
    pairs.into_iter().find_map(other).expect("a cover is a gate that has a complement")
}

impl Draft {
    /// Adds all the gates of a cover but the one that drives `output`, which it returns.
    pub(crate) fn cover(&mut self, cover: &Cover, inputs: &[NetId], output: NetId) -> Cell {
        if let Some((kind, support)) = cover.as_gate() {
            let inputs: Vec<NetId> = support.iter().map(|&input| inputs[input as usize]).collect();
            return Cell::gate(kind, inputs, output);
        }
        let (kind, terms) = match &cover.products[..] {
            [product] => (GateKind::And, self.factors(product, inputs)),
            products => {
                (GateKind::Or, products.iter().map(|p| self.product(p, inputs, output)).collect())
            }
        };
        Cell::gate(if cover.inverted { complement(kind) } else { kind }, terms, output)
    }

    fn factors(&mut self, product: &[Literal], inputs: &[NetId]) -> Vec<NetId> {
        product.iter().map(|l| self.literal(inputs[l.input as usize], l.positive)).collect()
    }

    fn product(&mut self, product: &[Literal], inputs: &[NetId], output: NetId) -> NetId {
        let factors = self.factors(product, inputs);
        if let [factor] = factors[..] {
            return factor;
        }
        let net = self.net_beside(output, "and");
        self.gate(GateKind::And, factors, net);
        net
    }
}
