//! The register groups of a test plan file: registers that work together as one PRPG or MISR.
//!
//! The file numbers the stages of a group from 1, across its registers. This module turns a group's
//! function into what each cell of each register shifts in.

use bistro_formats::tpf::{Action, Function, Group, PlanFile, Word};
use bistro_ir::Result;
use bistro_ir::plan::{AccessRegisterId, RegisterBit, RegisterFunction, RegisterUse};

use super::network::{NamedNetwork, source_line};

/// Checks every function of every group, whether or not a session uses it.
pub(super) fn check_groups(file: &PlanFile, network: &NamedNetwork) -> Result<()> {
    for group in &file.groups {
        let members = members(network, &group.constituents)?;
        for function in &group.functions {
            feedback(network, &members, function)?;
        }
    }
    Ok(())
}

/// What each register does when a phase asks `asked` of the group or the single register `name`.
pub(super) fn register_uses(
    file: &PlanFile,
    network: &NamedNetwork,
    name: &Word,
    asked: &Function,
) -> Result<Vec<RegisterUse>> {
    let group = file.groups.iter().find(|group| group.name == *name);
    let names = group.map_or(std::slice::from_ref(name), |group| &group.constituents);
    let members = members(network, names)?;
    let mut stages = feedback(network, &members, definition(group, name, asked)?)?.into_iter();
    let function = match asked.action {
        Action::Generate => RegisterFunction::Prpg,
        Action::Analyse => RegisterFunction::Misr,
        Action::Load => RegisterFunction::Load,
        Action::Hold => RegisterFunction::Hold,
        _ => return Err(name.error(format!("`{name}` cannot be built to do that"), "use PG or SA")),
    };

    let mut uses = Vec::new();
    for register in members {
        let mut register_use = RegisterUse::new(register, function);
        register_use.feedback = stages.by_ref().take(network.length(register)).collect();
        register_use.source_line = source_line(name);
        uses.push(register_use);
    }
    Ok(uses)
}

fn members(network: &NamedNetwork, names: &[Word]) -> Result<Vec<AccessRegisterId>> {
    let member = |name: &Word| {
        network.named(name).filter(|&id| network.can_be_steered(id)).ok_or_else(|| {
            name.error(
                format!("`{name}` is no register of a general chain, and no functional one"),
                "check its spelling, or define it",
            )
        })
    };
    names.iter().map(member).collect()
}

/// The group's definition of a function that a phase asks for. Loading and holding have no
/// polynomial, and so need no definition.
fn definition<'a>(
    group: Option<&'a Group>,
    name: &Word,
    asked: &'a Function,
) -> Result<&'a Function> {
    if asked.polynomial.text.is_empty() {
        return Ok(asked);
    }
    let mut defined = group.iter().flat_map(|group| &group.functions);
    let is_asked = |function: &&Function| {
        function.action == asked.action && function.polynomial == asked.polynomial
    };
    defined.find(is_asked).ok_or_else(|| {
        name.error(
            format!("`{name}` has no such function `{}`", asked.polynomial),
            "define it in the register's group",
        )
    })
}

/// For each stage of a group, the cells whose XOR it shifts in. Loading and holding have none.
fn feedback(
    network: &NamedNetwork,
    members: &[AccessRegisterId],
    function: &Function,
) -> Result<Vec<Vec<RegisterBit>>> {
    let Some((_, into_first_stage)) = function.feeds.first() else { return Ok(Vec::new()) };
    let mut stages = Vec::new();
    for &register in members {
        stages.extend(
            (0..network.length(register) as u32).map(|cell| RegisterBit { register, cell }),
        );
    }

    let name = &function.polynomial;
    let mut numbers =
        function.feeds.iter().flat_map(|(stage, sources)| sources.iter().chain([stage]));
    if let Some(number) = numbers.find(|&&number| number > stages.len()) {
        let count = stages.len();
        return Err(name.error(
            format!("`{name}` uses stage {number} of a register that has {count} in chains"),
            "correct it, or add a constituent",
        ));
    }
    if members.iter().any(|&id| network.length(id) == 0) {
        let cause = format!("`{name}` uses a register that is in no chain");
        return Err(name.error(cause, "put that in a general chain"));
    }

    // Each stage takes the one before it, unless the function says otherwise.
    let mut sources_of = vec![Vec::new()];
    sources_of.extend(stages[..stages.len() - 1].iter().map(|&before| vec![before]));
    for (stage, sources) in &function.feeds {
        // Source 0 stands for whatever the first stage takes.
        let expanded = sources.iter().flat_map(|source| match source {
            0 => into_first_stage.as_slice(),
            _ => std::slice::from_ref(source),
        });
        sources_of[stage - 1] = expanded.map(|source| stages[source - 1]).collect();
    }
    Ok(sources_of)
}
