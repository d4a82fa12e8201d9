//! Splits a BLIF file into its models, and flattens them into a design.

use bistro_ir::{Design, Error, Result};

use super::lines::Statements;
use super::model::Model;
use crate::hierarchy::{self, Dialect, Module, Refusal};
use crate::names::check_name;
use crate::options::Context;

/// Reads a BLIF file. Its first model is the top, unless the options name another.
pub(crate) fn read(text: &str, context: &mut Context) -> Result<Design> {
    let default_name = context.default_name.clone();
    let mut modules = read_models(text, &default_name)?;
    hierarchy::flatten(&mut modules, Dialect::Blif, context).map_err(|refusal| match refusal {
        Refusal::Error(error) => error,
        // Only Verilog is passed to Yosys, so a word-level cell in BLIF is an error.
        Refusal::Rtl { line, construct } => {
            Error::unsupported(format!("Bistro cannot read {construct}"))
                .remedy("map the design to simple gates and flip-flops first")
                .at_line(line)
        }
    })
}

/// Reads every model as a module. Any `.end` may be left out, and so may the first `.model`.
fn read_models<'a>(text: &'a str, default_name: &'a str) -> Result<Vec<Module<'a>>> {
    let mut statements = Statements::new(text);
    let mut words = Vec::new();
    let mut modules = Vec::new();
    let mut current: Option<Model> = None;

    while let Some(line) = statements.read_into(&mut words) {
        let starts_model = words[0].eq_ignore_ascii_case(".model");
        let ends_model = starts_model || words[0].eq_ignore_ascii_case(".end");
        if ends_model {
            if let Some(model) = current.take() {
                modules.push(model.finish());
            }
            if starts_model {
                let name = words.get(1).copied().unwrap_or(default_name);
                check_name(name).map_err(|error| error.at_line(line))?;
                current = Some(Model::new(name, line));
            }
        } else if current.is_none() && !modules.is_empty() {
            return Err(Error::syntax("there is more after `.end`, but no `.model`")
                .remedy("remove it, or remove the `.end`")
                .at_line(line));
        } else {
            let model = current.get_or_insert_with(|| Model::new(default_name, line));
            model.add_statement(&words, line).map_err(|error| error.at_line(line))?;
        }
    }

    if let Some(model) = current {
        modules.push(model.finish());
    }
    Ok(modules)
}
