//! Finds the bits that an expression names.

use bistro_ir::BusRange;

use super::{Declared, Elaborated, Elaborator};
use crate::hierarchy::{Bit, Connection};
use crate::limits;
use crate::verilog::ast::Expression;

impl<'a> Elaborator<'a, '_> {
    /// The bits of an expression, as a connection to no pin in particular.
    pub(super) fn value(&mut self, expression: &Expression<'a>) -> Elaborated<Connection<'a>> {
        let sized = |bits, fill| Connection { pin: None, bits, fill, sized: true };
        Ok(match *expression {
            Expression::Name(name) => {
                let Declared { wire, signed, .. } = self.declared(name)?;
                self.spend(wire.width())?;
                let bits = (0..wire.width()).map(|offset| wire.bit(offset)).collect();
                sized(bits, Some(if signed { wire.first } else { Bit::ZERO }))
            }
            Expression::Select(name, range) => sized(self.select(name, range)?, Some(Bit::ZERO)),
            Expression::Number(number) => {
                self.spend(number.width.map_or(number.text.len(), |width| width as usize))?;
                let (bits, fill) = number.bits(self.line)?;
                Connection { sized: number.width.is_some(), ..sized(bits, Some(fill)) }
            }
            Expression::Concatenation(count, ref parts) => {
                let mut bits = Vec::new();
                for part in parts {
                    let part = self.value(part)?;
                    if !part.sized || count == 0 {
                        return Err(self.rtl("a part of a concatenation that has no width"));
                    }
                    bits.extend(part.bits);
                }
                let width = bits.len().saturating_mul(count);
                limits::WIDTH.check(width).map_err(|error| error.at_line(self.line))?;
                self.spend(width - bits.len())?;
                sized(bits.repeat(count), Some(Bit::ZERO))
            }
            _ => sized(vec![self.one_bit(expression, false)?], None),
        })
    }

    /// The bits of an expression, extended or cut on the left as an assignment would.
    pub(super) fn fitted(&mut self, value: &Expression<'a>, width: usize) -> Elaborated<Vec<Bit>> {
        let Connection { bits, fill, .. } = self.value(value)?;
        let Some(fill) = fill else { return Err(self.rtl("an operator on several bits")) };
        let padding = std::iter::repeat_n(fill, width.saturating_sub(bits.len()));
        Ok(padding.chain(bits[bits.len().saturating_sub(width)..].iter().copied()).collect())
    }

    /// The bits of something that is driven.
    pub(super) fn target(&mut self, expression: &Expression<'a>) -> Elaborated<Vec<Bit>> {
        if !is_assignable(expression) {
            let cause = "a constant or an operation is driven".into();
            return Err(self.invalid(cause, "drive only nets; a gate's output comes first"));
        }
        Ok(self.value(expression)?.bits)
    }

    /// What is known of a name. One that is not declared is an implicit net.
    fn declared(&mut self, name: &'a str) -> Elaborated<Declared<'a>> {
        if let Some(&declared) = self.wires.get(name) {
            return Ok(declared);
        }
        if self.parameters.contains(name) {
            return Err(self.rtl(format!("the parameter `{name}`")));
        }
        let wire = self.body.add_wire(name, None);
        let declared = Declared { wire, direction: None, signed: false, line: self.line };
        self.wires.insert(name, declared);
        Ok(declared)
    }

    fn select(&mut self, name: &'a str, part: BusRange) -> Elaborated<Vec<Bit>> {
        let wire = self.declared(name)?.wire;
        let whole = wire.range.unwrap_or(BusRange { left: 0, right: 0 });
        let offset = |index: i32| {
            let offset = whole.left.abs_diff(index);
            ((offset as usize) < whole.width() && whole.index(offset) == index).then_some(offset)
        };
        match (offset(part.left), offset(part.right)) {
            (Some(first), Some(last)) if first <= last => {
                self.spend(part.width())?;
                Ok((first..=last).map(|offset| wire.bit(offset as usize)).collect())
            }
            _ => {
                let part = match part.width() {
                    1 => format!("{name}[{}]", part.left),
                    _ => format!("{name}[{}:{}]", part.left, part.right),
                };
                let cause = match wire.range {
                    Some(BusRange { left, right }) => {
                        format!("`{part}` is not a part of `{name}[{left}:{right}]`")
                    }
                    None => format!("`{part}` is used, but `{name}` is not declared as a bus"),
                };
                Err(self.invalid(cause, "correct the index or the declaration"))
            }
        }
    }
}

fn is_assignable(expression: &Expression) -> bool {
    match expression {
        Expression::Name(_) | Expression::Select(..) => true,
        Expression::Concatenation(1, parts) => parts.iter().all(is_assignable),
        _ => false,
    }
}
