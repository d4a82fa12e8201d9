//! Chooses the entity to synthesise, and elaborates the declarations outside its processes.

use bistro_ir::data_path::Bit;
use bistro_ir::{Error, Result};

use super::ast::{Architecture, Entity, File, Object, Process};
use super::lower::{Lowering, Settings};
use super::types::{INTEGER_BITS, Signedness};
use super::value::Value;
use crate::options::Options;

/// The packages that give arithmetic to plain vectors. The first that the file uses counts.
const ARITHMETIC_PACKAGES: [(&str, Signedness); 3] = [
    ("std_logic_signed", Signedness::Signed),
    ("std_logic_unsigned", Signedness::Unsigned),
    ("numeric_std_unsigned", Signedness::Unsigned),
];

/// The entity to synthesise, with its architecture.
#[derive(Clone, Copy)]
pub(super) struct Top<'a> {
    file: &'a File,
    pub(super) entity: &'a Entity,
    pub(super) architecture: &'a Architecture,
    pub(super) options: &'a Options,
}

impl<'a> Top<'a> {
    /// Takes the entity that `--top` names, or the only one. Its last architecture is used.
    pub(super) fn choose(file: &'a File, options: &'a Options) -> Result<Self> {
        let with_architecture = |entity: &'a Entity| {
            let mut architectures = file.architectures.iter();
            let architecture =
                architectures.rfind(|body| body.entity.eq_ignore_ascii_case(&entity.spelling))?;
            Some(Self { file, entity, architecture, options })
        };
        let candidates: Vec<_> = file.entities.iter().filter_map(with_architecture).collect();
        if candidates.is_empty() {
            return Err(Error::invalid("there is no entity with an architecture")
                .remedy("give both, in one file or with --source"));
        }

        let is_wanted = |top: &&Self| {
            options.top.as_ref().is_none_or(|name| name.eq_ignore_ascii_case(&top.entity.spelling))
        };
        let wanted: Vec<_> = candidates.iter().filter(is_wanted).collect();
        let [&top] = wanted[..] else {
            let names: Vec<_> = candidates.iter().map(|top| top.entity.spelling.as_str()).collect();
            return Err(Error::invalid("it is not clear which entity is meant")
                .remedy(format!("give --top with one of {}", names.join(", "))));
        };
        top.check_generics()?;
        Ok(top)
    }

    /// Checks that `--generic` names only generics of the entity.
    fn check_generics(&self) -> Result<()> {
        let Entity { spelling, generics, .. } = self.entity;
        for (name, _) in &self.options.generic {
            if !generics.iter().any(|generic| generic.spelling.eq_ignore_ascii_case(name)) {
                return Err(Error::usage(format!("`{spelling}` has no generic `{name}`"))
                    .remedy("check its spelling"));
            }
        }
        Ok(())
    }

    /// Starts a graph for some processes, with everything outside the processes declared.
    ///
    /// Every call numbers the signals alike, so the graphs of several calls fit together.
    pub(super) fn elaborate(
        &self,
        processes: impl IntoIterator<Item = &'a Process>,
    ) -> Result<Lowering<'a>> {
        let driven = processes.into_iter().flat_map(|process| &process.writes);
        let mut lowering = Lowering::new(self.settings(), driven.map(String::as_str).collect());

        lowering.declare_all(&self.file.declarations)?;
        for generic in &self.entity.generics {
            lowering.declare_object(generic, self.given_value(generic))?;
        }
        for port in &self.entity.ports {
            lowering.declare_object(port, None)?;
        }
        lowering.declare_all(&self.entity.declarations)?;
        lowering.declare_all(&self.architecture.declarations)?;
        Ok(lowering)
    }

    fn settings(&self) -> Settings {
        let is_used = |package: &str| self.file.used.iter().any(|name| name == package);
        let package = ARITHMETIC_PACKAGES.into_iter().find(|&(name, _)| is_used(name));
        Settings {
            integer_bits: self.options.width.map_or(INTEGER_BITS, usize::from),
            unroll: self.options.unroll,
            plain_vectors: package.map_or(Signedness::Plain, |(_, signedness)| signedness),
        }
    }

    /// The value of a generic from the last `--generic` that names it, or for `width` from
    /// `--width`.
    fn given_value(&self, generic: &Object) -> Option<Value> {
        let is_called = |name: &str| name.eq_ignore_ascii_case(&generic.spelling);
        let number = match self.options.generic.iter().rfind(|(name, _)| is_called(name)) {
            Some(&(_, number)) => number,
            None if is_called("width") => self.options.width?.into(),
            None => return None,
        };
        Some(match (generic.subtype.name.as_str(), number) {
            ("boolean" | "bit" | "std_logic", 0 | 1) => Value::bit(Bit::Constant(number == 1)),
            _ => Value::constant_integer(number.into()),
        })
    }
}
