//! Parses the declarations of objects, types and functions.

use bistro_ir::{Direction, Result};

use super::cursor::Parser;
use crate::vhdl::ast::{Class, Declaration, Function, Object, Subtype};
use crate::vhdl::errors::outside_subset;
use crate::vhdl::lexer::Token;

/// The words that start a declaration outside the subset.
const UNSUPPORTED: [&str; 5] = ["procedure", "alias", "component", "file", "shared"];

impl Parser {
    /// Parses declarations for as long as there are any.
    pub(super) fn declarations(&mut self) -> Result<Vec<Declaration>> {
        let mut declarations = Vec::new();
        loop {
            let line = self.line();
            if let Some(word) = self.take_any(&UNSUPPORTED) {
                let remedy = "use constants, variables, signals and functions";
                return Err(outside_subset(line, format!("`{word}`"), remedy));
            }

            if let Some(class) = self.take_class() {
                let names = self.object_names()?;
                declarations
                    .extend(self.objects(names, class)?.into_iter().map(Declaration::Object));
                self.expect(";")?;
            } else if self.take("type") {
                declarations.push(self.type_declaration()?);
            } else if self.take("subtype") {
                declarations.push(self.subtype_declaration()?);
            } else if self.take("function") {
                if let Some(function) = self.nested(Self::function)? {
                    declarations.push(Declaration::Function(function));
                }
            } else if self.take("attribute") {
                self.skip_past_semicolon()?;
            } else if self.take_any(&["pure", "impure"]).is_none() {
                return Ok(declarations);
            }
        }
    }

    fn take_class(&mut self) -> Option<Class> {
        match self.take_any(&["constant", "variable", "signal"])? {
            "constant" => Some(Class::Constant),
            "variable" => Some(Class::Variable),
            _ => Some(Class::Signal(None)),
        }
    }

    /// Parses a list of generics, ports or parameters, with its brackets.
    pub(super) fn interface_list(&mut self, class: Class) -> Result<Vec<Object>> {
        self.expect("(")?;
        let groups = self.list(";", |parser| parser.interface_declaration(class))?;
        self.expect(")")?;
        Ok(groups.concat())
    }

    /// Parses `a, b : in integer := 0`, or the like. The mode matters only for a port.
    fn interface_declaration(&mut self, class: Class) -> Result<Vec<Object>> {
        self.take_any(&["constant", "signal"]);
        let line = self.line();
        let names = self.object_names()?;
        let direction = match self.take_any(&["in", "out", "buffer", "inout"]) {
            Some("inout") => {
                return Err(outside_subset(line, "`inout`", "use one port for each direction"));
            }
            Some("out" | "buffer") => Direction::Output,
            _ => Direction::Input,
        };
        match class {
            Class::Signal(_) => self.objects(names, Class::Signal(Some(direction))),
            _ => self.objects(names, class),
        }
    }

    /// Parses `a, b :`.
    fn object_names(&mut self) -> Result<Vec<String>> {
        let names = self.list(",", Self::spelling)?;
        self.expect(":")?;
        Ok(names)
    }

    /// Parses the subtype and any value that some objects share.
    fn objects(&mut self, names: Vec<String>, class: Class) -> Result<Vec<Object>> {
        let subtype = self.subtype()?;
        let value = self.expression_after(":=")?;
        let object =
            |spelling| Object { spelling, class, subtype: subtype.clone(), value: value.clone() };
        Ok(names.into_iter().map(object).collect())
    }

    /// Parses a type's name and any constraint.
    fn subtype(&mut self) -> Result<Subtype> {
        let line = self.line();
        let name = self.name()?;
        let mut range = None;
        if self.take("range") {
            range = Some(self.choice()?);
        } else if self.take("(") {
            range = Some(self.choice()?);
            self.expect(")")?;
        }
        Ok(Subtype { line, name, range })
    }

    /// Parses the declaration of a subtype, after the word `subtype`.
    fn subtype_declaration(&mut self) -> Result<Declaration> {
        let name = self.name()?;
        self.expect("is")?;
        let subtype = self.subtype()?;
        self.expect(";")?;
        Ok(Declaration::Subtype { name, subtype })
    }

    /// Parses the declaration of a type, after the word `type`.
    fn type_declaration(&mut self) -> Result<Declaration> {
        let name = self.name()?;
        self.expect("is")?;
        let line = self.line();
        let declaration = if self.take("range") {
            let subtype = Subtype { line, name: "integer".into(), range: Some(self.choice()?) };
            Declaration::Subtype { name, subtype }
        } else if self.take("(") {
            let literals = self.list(",", Self::name)?;
            self.expect(")")?;
            Declaration::Enumeration { name, literals }
        } else if self.take("array") {
            self.array_definition(name, line)?
        } else {
            let remedy = "use integers, enumerations, vectors and arrays";
            return Err(outside_subset(line, "this kind of type", remedy));
        };
        self.expect(";")?;
        Ok(declaration)
    }

    /// Parses `(RANGE) of SUBTYPE`, after the word `array` on `line`.
    fn array_definition(&mut self, name: String, line: usize) -> Result<Declaration> {
        self.expect("(")?;
        let range = if self.is_ahead(2, "<>") {
            let _index_type = self.name()?;
            self.expect("range")?;
            self.expect("<>")?;
            None
        } else {
            Some(self.choice()?)
        };
        if self.is_at(",") {
            let construct = "an array of several dimensions";
            return Err(outside_subset(line, construct, "use an array of arrays"));
        }
        self.expect(")")?;
        self.expect("of")?;
        Ok(Declaration::Array { name, range, element: self.subtype()? })
    }

    /// Parses a function, after the word `function`. A declaration with no body gives `None`.
    fn function(&mut self) -> Result<Option<Function>> {
        if let Token::Text(_) = self.peek(0) {
            let construct = "an operator of your own";
            return Err(outside_subset(self.line(), construct, "give the function a name"));
        }
        let name = self.name()?;
        let parameters =
            if self.is_at("(") { self.interface_list(Class::Constant)? } else { Vec::new() };
        self.expect("return")?;
        let result = self.subtype()?;
        if self.take(";") {
            return Ok(None);
        }

        self.expect("is")?;
        let declarations = self.declarations()?;
        self.expect("begin")?;
        let body = self.statements()?;
        self.end_unit(&["function"])?;
        Ok(Some(Function { name, parameters, result, declarations, body }))
    }
}
