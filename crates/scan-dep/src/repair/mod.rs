//! Repairs of the test design rules. Each is a gate that `dft_test_mode` switches in, so normal
//! mode is unchanged. Each step surveys the netlist that the one before it left.

mod attach;
mod clocks;
mod controls;
mod shadows;

use bistro_ir::{Builder, NetId, Result};
use bistro_logic::network::Network;

pub(crate) use clocks::ClockedDomain;

use self::shadows::Shadows;
use crate::rules::{self, Survey};
use crate::{Violation, scan_plan};

/// Makes the design safe to scan, and returns its clock domains in the order of the chains.
pub(crate) fn repair(builder: &mut Builder, found: &[Violation]) -> Result<Vec<ClockedDomain>> {
    report(found);
    let mut repairer = Repairer { builder, normal_mode: None };
    let mut shadows = Shadows::default();
    if !found.is_empty() {
        controls::hold(&mut repairer, &mut shadows);
    }
    let (clock, domains) = repairer.survey(|survey| {
        let domains = rules::clocks::domains(survey);
        (rules::clocks::test_clock(survey, &domains), domains)
    });
    repairer.builder.design_mut().plan.clock = clock;
    if !found.is_empty() {
        shadows.watch(domains.iter().map(|domain| domain.source));
        shadows.insert(&mut repairer);
    }
    Ok(clocks::switch(&mut repairer))
}

/// Says what is repaired, one line a rule unless the user asks for more.
fn report(found: &[Violation]) {
    for same in found.chunk_by(|a, b| a.rule == b.rule) {
        let more = if same.len() > 1 {
            format!(" ({} more like it)", same.len() - 1)
        } else {
            String::new()
        };
        tracing::info!("{}; {}{more}", same[0], same[0].repair);
        same[1..].iter().for_each(|violation| tracing::debug!("{violation}"));
    }
}

struct Repairer<'a, 'b> {
    builder: &'a mut Builder<'b>,
    /// The inverse of test mode, once something needs it.
    normal_mode: Option<NetId>,
}

impl Repairer<'_, '_> {
    fn survey<T>(&self, look: impl FnOnce(&Survey) -> T) -> T {
        let design = self.builder.design();
        look(&Survey::new(design, &Network::new(design)))
    }

    /// The net that is at `level` in test mode. The line is added on first use.
    fn test_mode_at(&mut self, level: bool) -> NetId {
        let line =
            scan_plan(self.builder).test_mode.unwrap_or_else(|| self.builder.input("test_mode"));
        let net = scan_plan(self.builder).test_mode.insert(line).net;
        if level { net } else { *self.normal_mode.get_or_insert_with(|| self.builder.not(net)) }
    }

    /// The test clock. A design with no input that could serve gets one on first use.
    fn test_clock(&mut self) -> NetId {
        let pin = self.builder.design().plan.clock.unwrap_or_else(|| self.builder.input("clk").pin);
        self.builder.design_mut().plan.clock = Some(pin);
        self.builder.design().netlist.net_of(pin)
    }

    fn rewire(&mut self, readers: &[bistro_ir::Terminal], net: NetId) {
        readers.iter().for_each(|&reader| self.builder.design_mut().netlist.connect(reader, net));
    }
}
