//! Parses design units: packages, entities and architectures.

use bistro_ir::Result;

use super::cursor::Parser;
use crate::limits;
use crate::vhdl::ast::{Architecture, Class, Declaration, Entity, File, Object};

impl Parser {
    /// Parses one design unit, or one `library` or `use` clause, and adds it to the file.
    pub(super) fn design_unit(&mut self, file: &mut File) -> Result<()> {
        let line = self.line();
        if self.take("library") || self.take("use") {
            file.used.extend(self.skip_past_semicolon()?);
        } else if self.take("package") {
            file.declarations.extend(self.package()?);
        } else if self.take("entity") {
            file.entities.push(self.entity(line)?);
        } else if self.take("architecture") {
            file.architectures.push(self.architecture()?);
        } else {
            return Err(self.unexpected("an entity, an architecture or a package"));
        }
        Ok(())
    }

    /// Parses a package or a package body, after the word `package`.
    fn package(&mut self) -> Result<Vec<Declaration>> {
        self.take("body");
        self.name()?;
        self.expect("is")?;
        let declarations = self.declarations()?;
        self.end_unit(&["package", "body"])?;
        Ok(declarations)
    }

    /// Parses an entity, after the word `entity` on `line`.
    fn entity(&mut self, line: usize) -> Result<Entity> {
        let spelling = self.spelling()?;
        self.expect("is")?;
        let generics = self.interface_clause("generic", Class::Constant)?;
        let ports = self.interface_clause("port", Class::Signal(None))?;
        let declarations = self.declarations()?;
        self.end_unit(&["entity"])?;
        Ok(Entity { spelling, line, generics, ports, declarations })
    }

    /// Parses `generic (...);` or `port (...);` if it is there.
    fn interface_clause(&mut self, keyword: &str, class: Class) -> Result<Vec<Object>> {
        if !self.take(keyword) {
            return Ok(Vec::new());
        }
        let objects = self.interface_list(class)?;
        self.expect(";")?;
        Ok(objects)
    }

    /// Parses an architecture, after the word `architecture`.
    fn architecture(&mut self) -> Result<Architecture> {
        self.name()?;
        self.expect("of")?;
        let entity = self.name()?;
        self.expect("is")?;
        let declarations = self.declarations()?;

        self.expect("begin")?;
        let mut processes = Vec::new();
        while !self.is_at("end") {
            if let Some(process) = self.concurrent_statement()? {
                processes.push(process);
            }
            limits::PROCESSES.check(processes.len()).map_err(|error| error.at_line(self.line()))?;
        }
        self.end_unit(&["architecture"])?;
        Ok(Architecture { entity, declarations, processes })
    }
}
