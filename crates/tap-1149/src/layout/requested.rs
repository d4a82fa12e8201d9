//! The registers that requested sessions need besides those of the access network: a selector for
//! each register with several roles, the control register, and the counter.

use bistro_ir::plan::{
    AccessRegister, AccessRegisterId, ControlRow, Method, Methodology, RegisterCells,
    RegisterFunction, RegisterUse, RequestedTest,
};
use bistro_ir::{Design, Error, Result};
use bistro_logic::fsm::Levels;
use cranelift_entity::EntityRef;

use super::control_table::ControlTable;
use super::methodology::common_methodology;
use super::model::{Layout, Purpose};
use super::network::PlacedNetwork;
use super::register::{Kind, RegisterId, at_line};
use super::roles::{Activity, Participation, RegisterBit};
use super::storage::StorageFinder;

/// The requested sessions of a plan.
#[derive(Default)]
pub(crate) struct RequestedTests {
    /// The methodology that the hardware is built for.
    pub(crate) methodology: Methodology,
    pub(crate) sessions: Vec<RequestedSession>,
}

pub(crate) struct RequestedSession {
    pub(crate) name: String,
    pub(crate) test: RequestedTest,
    /// What each register does in the session.
    pub(crate) activity: Activity,
}

impl RequestedTests {
    pub(crate) fn is_self_test(&self) -> bool {
        self.methodology == Methodology::Bilbo
    }
}

/// Finds the roles of the registers and the control table, and adds the registers that they need.
pub(super) fn add_registers(
    design: &Design,
    layout: &mut Layout,
    placed: &PlacedNetwork,
) -> Result<RequestedTests> {
    if !layout.builds_registers {
        return Ok(RequestedTests::default());
    }
    let mut sessions = Vec::new();
    for session in design.plan.scheduled_sessions().into_iter().flatten().flatten() {
        let Method::Requested(test) = &session.method else {
            return Err(session.unsupported("build registers for"));
        };
        let name = session.name.clone();
        sessions.push(RequestedSession { name, test: (**test).clone(), activity: Activity::new() });
    }
    let methodology = common_methodology(sessions.iter().map(|session| &session.test))?;
    let mut tests = RequestedTests { methodology, sessions };

    add_unscanned(design, layout, placed, methodology)?;
    for session in &mut tests.sessions {
        find_activity(layout, placed, session)?;
    }
    let table = control_table(layout, &tests);
    let has_phases = table.phase_bits > 0;
    layout.control = Some((layout.add("dft_control", table.length(), Kind::Control), table));
    if tests.is_self_test() {
        mark_running_registers(layout, has_phases);
    }
    add_selectors(layout);
    Ok(tests)
}

/// Offers the instruction that runs a self-test for a counted number of cycles.
pub(super) fn offer_session(layout: &mut Layout, tests: &RequestedTests) {
    if tests.is_self_test() {
        let longest = tests.sessions.iter().map(|session| session.test.cycles).max();
        let counter = layout.add_counter(longest.unwrap_or(1));
        layout.offer(Purpose::Session, vec![counter]);
    }
}

/// Unbalanced scan makes every flip-flop outside the chains hold, so it gathers those that no
/// register names. Under the other two kinds of scan, no unscanned register ever holds.
fn add_unscanned(
    design: &Design,
    layout: &mut Layout,
    placed: &PlacedNetwork,
    methodology: Methodology,
) -> Result<()> {
    if methodology == Methodology::UnbalancedScan {
        let finder = StorageFinder::new(design, layout.pads.clock())?;
        if let Some(storage) = finder.all_except(layout.storage.values())? {
            let id = layout.add("dft_unscanned", 0, Kind::Unscanned);
            layout.storage.insert(id, storage);
        }
    } else if methodology != Methodology::Bilbo {
        let is_unscanned =
            |register: &&AccessRegister| matches!(register.cells, RegisterCells::Unscanned(_));
        let mut registers = placed.network.registers.iter();
        if let Some(register) = registers.find(is_unscanned) {
            let cause = format!("`{}` need not hold under this methodology", register.name);
            let error = Error::invalid(cause).remedy("leave it out, or use U_SCAN");
            return Err(at_line(error, register.source_line));
        }
    }
    Ok(())
}

/// Finds the one role that each register plays in a session, and the rows in which it plays it.
fn find_activity(
    layout: &mut Layout,
    placed: &PlacedNetwork,
    session: &mut RequestedSession,
) -> Result<()> {
    let rows = &session.test.rows;
    for (number, row) in rows.iter().enumerate() {
        let mut named_in_row = Vec::new();
        for register_use in &row.registers {
            let at_use = |error| at_line(error, register_use.source_line);
            let id = placed.id(register_use.register);
            let role =
                role_of(layout, placed, register_use, session.test.methodology).map_err(at_use)?;

            let part =
                session.activity.entry(id).or_insert_with(|| Participation::idle(rows.len()));
            part.is_active[number] = register_use.function != RegisterFunction::Hold;
            let has_other_role = role.is_some_and(|role| *part.role.get_or_insert(role) != role);
            if has_other_role || named_in_row.contains(&id) {
                let register = &layout.registers[id].name;
                let cause = format!("`{register}` has two functions in {}", session.name);
                return Err(at_use(
                    Error::invalid(cause).remedy("give it one, and HOLD in other phases"),
                ));
            }
            named_in_row.push(id);
        }
    }
    Ok(())
}

/// The number of the role that a use asks of its register. Holding is no role, and an unscanned
/// register has none, because it can only load or hold.
fn role_of(
    layout: &mut Layout,
    placed: &PlacedNetwork,
    register_use: &RegisterUse,
    methodology: Methodology,
) -> Result<Option<usize>> {
    let id = placed.id(register_use.register);
    let is_scanned = placed.is_scanned(register_use.register);
    let length_of = |register: AccessRegisterId| layout.registers[placed.id(register)].length;
    let mut sources = register_use.feedback.iter().flatten();
    let can_be_built = match register_use.function {
        RegisterFunction::Prpg | RegisterFunction::Misr => {
            methodology == Methodology::Bilbo
                && is_scanned
                && register_use.feedback.len() == length_of(register_use.register)
                && sources.all(|bit| {
                    placed.is_scanned(bit.register) && (bit.cell as usize) < length_of(bit.register)
                })
        }
        RegisterFunction::Load | RegisterFunction::Hold => {
            let is_unscanned = matches!(layout.registers[id].kind, Kind::Unscanned);
            register_use.feedback.is_empty() && (is_scanned || is_unscanned)
        }
        _ => false,
    };
    if !can_be_built {
        let name = &placed.network.registers[register_use.register.index()].name;
        return Err(Error::invalid(format!("`{name}` cannot have this function")).remedy(
            "give a PRPG or a MISR a chain, a self-test, and feedback for each of its cells",
        ));
    }
    if !is_scanned || register_use.function == RegisterFunction::Hold {
        return Ok(None);
    }

    let placed_bit = |bit: &bistro_ir::plan::RegisterBit| RegisterBit {
        register: placed.id(bit.register),
        cell: bit.cell as usize,
    };
    let feedback = register_use.feedback.iter().map(|bits| bits.iter().map(placed_bit).collect());
    let roles = layout.roles.entry(id).or_default();
    Ok(Some(roles.number_of(register_use.function, feedback.collect())))
}

/// The control table has a column for each control line, and then one for each register that a
/// session names, which is 0 in the rows in which that register holds.
fn control_table(layout: &Layout, tests: &RequestedTests) -> ControlTable {
    let mut named: Vec<RegisterId> =
        tests.sessions.iter().flat_map(|session| session.activity.keys().copied()).collect();
    named.sort_unstable();
    named.dedup();

    let table_of = |session: &RequestedSession| -> Vec<Levels> {
        if session.test.rows.is_empty() {
            // The lines of a scan test are 1 unless it says otherwise.
            let level = (!tests.is_self_test()).then_some(true);
            return vec![vec![level; layout.lines.len() + named.len()]];
        }
        let row = |(number, row): (usize, &ControlRow)| {
            let is_active = |id: &RegisterId| match session.activity.get(id) {
                Some(part) => Some(part.is_active[number]),
                // An unscanned register loads unless it is told to hold.
                None => matches!(layout.registers[*id].kind, Kind::Unscanned).then_some(true),
            };
            row.lines.iter().copied().chain(named.iter().map(is_active)).collect()
        };
        session.test.rows.iter().enumerate().map(row).collect()
    };
    let sessions: Vec<Vec<Levels>> = tests.sessions.iter().map(table_of).collect();
    ControlTable::new(&sessions, layout.lines.len(), &named)
}

/// Marks the registers that work during the run of a self-test.
fn mark_running_registers(layout: &mut Layout, controller_has_phases: bool) {
    for (id, register) in &mut layout.registers {
        register.runs = match register.kind {
            Kind::Functional | Kind::Unscanned => true,
            Kind::Control => controller_has_phases,
            _ => layout.roles.contains_key(&id),
        };
    }
}

/// Gives a selector to each register whose roles differ in more than loading.
fn add_selectors(layout: &mut Layout) {
    let mut all_roles = std::mem::take(&mut layout.roles);
    for (&id, roles) in &mut all_roles {
        let length = roles.assign_codes();
        if length > 0 {
            let name = format!("{}_mode", layout.registers[id].name);
            roles.selector = Some(layout.add(name, length, Kind::Selector));
        }
    }
    layout.roles = all_roles;
}
