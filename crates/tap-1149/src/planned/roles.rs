//! What the plan's logical registers make each physical one do, and its mode and configuration flip-flops.

use std::collections::BTreeMap;

use bistro_formats::tpf::{Action, Function, Group, PlanFile, Word};
use bistro_ir::{Bits, Result};
use bistro_logic::encode::least_width;

use crate::layout::{Kind, Layout, RegisterId};

/// A cell of a register.
pub(crate) type Stage = (RegisterId, usize);

#[derive(Clone, Debug)]
pub(crate) struct Role {
    pub(crate) action: Action,
    /// For each cell of a generator or an analyser, those whose sum it shifts in.
    pub(crate) feeds: Vec<Vec<Stage>>,
    /// What chooses it in the selector.
    pub(crate) code: Bits,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Roles {
    pub(crate) all: Vec<Role>,
    pub(crate) selector: Option<RegisterId>,
}

/// A register's part in one session.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub(super) role: Option<usize>,
    /// Whether it plays that role in each phase, or else holds.
    pub(super) is_active: Vec<bool>,
}

pub(super) type Activity = BTreeMap<RegisterId, Part>;

impl Roles {
    /// A mode flip-flop tells generating from analysing, and configuration flip-flops number the polynomials.
    pub(super) fn add_selector(&mut self, layout: &mut Layout, id: RegisterId) {
        let has_mode = [Action::Generate, Action::Analyse]
            .iter()
            .all(|&action| self.all.iter().any(|role| role.action == action));
        let mut polynomials = Vec::from_iter(self.all.iter().map(|role| role.feeds.clone()));
        polynomials.sort();
        polynomials.dedup();
        for role in &mut self.all {
            let number = Bits::from_number(
                polynomials.partition_point(|own| *own < role.feeds) as u128,
                least_width(polynomials.len()),
            );
            role.code = has_mode
                .then_some(role.action == Action::Analyse)
                .into_iter()
                .chain(number.iter().copied())
                .collect();
        }
        let (length, name) =
            (self.all[0].code.len(), format!("{}_mode", layout.registers[id].name));
        self.selector = (length > 0).then(|| layout.add(name, length, Kind::Selector));
    }
}

/// The roles that the sessions use, and each session's use of them.
pub(super) fn resolve(
    layout: &Layout,
    file: &PlanFile,
    is_scanned: &dyn Fn(RegisterId) -> bool,
) -> Result<(BTreeMap<RegisterId, Roles>, Vec<Activity>)> {
    let (mut roles, mut activities) = (BTreeMap::<RegisterId, Roles>::new(), Vec::new());
    for group in &file.groups {
        let members = members(layout, &group.constituents, is_scanned)?;
        group
            .functions
            .iter()
            .try_for_each(|function| feeds(layout, &members, function).map(drop))?;
    }
    for session in &file.sessions {
        let mut activity = Activity::new();
        for (number, phase) in session.phases.iter().enumerate() {
            let mut busy = Vec::new();
            for (name, asked) in &phase.registers {
                let group = file.groups.iter().find(|group| group.name == *name);
                let members = members(
                    layout,
                    group.map_or(std::slice::from_ref(name), |group| &group.constituents),
                    is_scanned,
                )?;
                let (mut feeds, action) =
                    (feeds(layout, &members, defined(group, name, asked)?)?, asked.action);
                for id in members {
                    let feeds =
                        Vec::from_iter(feeds.drain(..layout.registers[id].length.min(feeds.len())));
                    let part = activity.entry(id).or_insert(Part {
                        role: None,
                        is_active: vec![false; session.phases.len()],
                    });
                    part.is_active[number] = action != Action::Hold;
                    let role = (action != Action::Hold && is_scanned(id)).then(|| {
                        let all = &mut roles.entry(id).or_default().all;
                        all.iter()
                            .position(|own| (own.action, &own.feeds) == (action, &feeds))
                            .unwrap_or_else(|| {
                                all.push(Role { action, feeds, code: Bits::default() });
                                all.len() - 1
                            })
                    });
                    if busy.contains(&id)
                        || role.is_some_and(|role| *part.role.get_or_insert(role) != role)
                    {
                        return Err(name.error(
                            format!(
                                "`{}` has two functions in session {}",
                                layout.registers[id].name, session.number
                            ),
                            "give it one, and HOLD in other phases",
                        ));
                    }
                    busy.push(id);
                }
            }
        }
        activities.push(activity);
    }
    Ok((roles, activities))
}

fn members(
    layout: &Layout,
    names: &[Word],
    is_scanned: &dyn Fn(RegisterId) -> bool,
) -> Result<Vec<RegisterId>> {
    let member = |name: &Word| {
        let id = layout
            .named(name)
            .filter(|&id| is_scanned(id) || matches!(layout.registers[id].kind, Kind::Unscanned));
        id.ok_or_else(|| {
            name.error(
                format!("`{name}` is no register of a general chain, and no functional one"),
                "check its spelling, or define it",
            )
        })
    };
    names.iter().map(member).collect()
}

/// Any register can load and hold.
fn defined<'a>(group: Option<&'a Group>, name: &Word, asked: &'a Function) -> Result<&'a Function> {
    let mut known = group
        .into_iter()
        .flat_map(|group| &group.functions)
        .chain(asked.polynomial.text.is_empty().then_some(asked));
    let function =
        known.find(|own| (own.action, &own.polynomial) == (asked.action, &asked.polynomial));
    function.ok_or_else(|| {
        name.error(
            format!("`{name}` has no such function `{}`", asked.polynomial),
            "define it in the register's group",
        )
    })
}

/// For each stage of a logical register, the cells whose sum it shifts in.
fn feeds(layout: &Layout, members: &[RegisterId], function: &Function) -> Result<Vec<Vec<Stage>>> {
    let (name, Some((_, feedback))) = (&function.polynomial, function.feeds.first()) else {
        return Ok(Vec::new());
    };
    let stages = Vec::from_iter(
        members.iter().flat_map(|&id| (0..layout.registers[id].length).map(move |cell| (id, cell))),
    );
    let mut numbers =
        function.feeds.iter().flat_map(|(stage, sources)| sources.iter().chain([stage]));
    if let Some(number) = numbers.find(|&&number| number > stages.len()) {
        return Err(name.error(
            format!(
                "`{name}` uses stage {number} of a register that has {} in chains",
                stages.len()
            ),
            "correct it, or add a constituent",
        ));
    } else if members.iter().any(|&id| layout.registers[id].length == 0) {
        return Err(name.error(
            format!("`{name}` uses a register that is in no chain"),
            "put that in a general chain",
        ));
    }
    let mut all = Vec::from_iter(
        [Vec::new()].into_iter().chain(stages.iter().map(|&stage| vec![stage])).take(stages.len()),
    );
    for (stage, sources) in &function.feeds {
        let sources = sources.iter().flat_map(|source| {
            if *source == 0 { &feedback[..] } else { std::slice::from_ref(source) }
        });
        all[stage - 1] = sources.map(|source| stages[source - 1]).collect();
    }
    Ok(all)
}
