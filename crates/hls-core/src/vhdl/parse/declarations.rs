//! Objects, types and functions.

use bistro_ir::{Direction, Result};

use super::Parser;
use crate::vhdl::ast::{Class, Declaration, Function, Object, Subtype};
use crate::vhdl::lexer::Token;
use crate::vhdl::outside;

impl Parser {
    pub(super) fn declarations(&mut self) -> Result<Vec<Declaration>> {
        let mut all = Vec::new();
        loop {
            let line = self.line();
            if let Some(word) =
                self.take_any(&["procedure", "alias", "component", "file", "shared"])
            {
                return Err(outside(
                    line,
                    format!("`{word}`"),
                    "use constants, variables, signals and functions",
                ));
            }
            match self.take_any(&[
                "constant",
                "variable",
                "signal",
                "subtype",
                "type",
                "pure",
                "impure",
                "function",
                "attribute",
            ]) {
                None => return Ok(all),
                Some("pure" | "impure") => continue,
                Some("attribute") => drop(self.skip()?),
                Some("function") => {
                    all.extend(self.nested(Self::function)?.map(Declaration::Function))
                }
                Some(word @ ("type" | "subtype")) => {
                    let name = self.name()?;
                    self.expect("is")?;
                    all.push(if word == "type" {
                        self.definition(name)?
                    } else {
                        Declaration::Subtype(name, self.subtype()?)
                    });
                    self.expect(";")?;
                }
                Some(word) => {
                    let class = [("constant", Class::Constant), ("variable", Class::Variable)]
                        .into_iter()
                        .find(|known| known.0 == word);
                    all.extend(
                        self.objects(class.map_or(Class::Signal(None), |known| known.1), false)?
                            .into_iter()
                            .map(Declaration::Object),
                    );
                    self.expect(";")?;
                }
            }
        }
    }

    /// Generics, ports or parameters, in their brackets.
    pub(super) fn interface(&mut self, class: Class) -> Result<Vec<Object>> {
        self.expect("(")?;
        let groups = self.list(";", |parser| {
            parser.take_any(&["constant", "signal"]);
            parser.objects(class, true)
        })?;
        self.expect(")")?;
        Ok(groups.concat())
    }

    fn objects(&mut self, mut class: Class, has_mode: bool) -> Result<Vec<Object>> {
        let (line, names) = (self.line(), self.list(",", Self::spelling)?);
        self.expect(":")?;
        match (has_mode.then(|| self.take_any(&["in", "out", "buffer", "inout"])), &mut class) {
            (Some(Some("inout")), _) => {
                return Err(outside(line, "`inout`", "use one port for each direction"));
            }
            (Some(Some("out" | "buffer")), Class::Signal(direction)) => {
                *direction = Some(Direction::Output)
            }
            (Some(_), Class::Signal(direction)) => *direction = Some(Direction::Input),
            _ => {}
        }
        let (subtype, value) =
            (self.subtype()?, self.take(":=").then(|| self.expression()).transpose()?);
        Ok(names
            .into_iter()
            .map(|spelling| Object {
                spelling,
                class,
                subtype: subtype.clone(),
                value: value.clone(),
            })
            .collect())
    }

    fn subtype(&mut self) -> Result<Subtype> {
        let (line, name) = (self.line(), self.name()?);
        let opening = self.take_any(&["range", "("]);
        let range = opening.map(|_| self.range()).transpose()?;
        opening.iter().filter(|&&word| word == "(").try_for_each(|_| self.expect(")"))?;
        Ok(Subtype { line, name, range })
    }

    fn definition(&mut self, name: String) -> Result<Declaration> {
        let line = self.line();
        match self.take_any(&["range", "(", "array"]) {
            Some("range") => Ok(Declaration::Subtype(
                name,
                Subtype { line, name: "integer".into(), range: Some(self.range()?) },
            )),
            Some("(") => {
                let literals = self.list(",", Self::name)?;
                self.expect(")").map(|()| Declaration::Enumeration(name, literals))
            }
            Some(_) => {
                self.expect("(")?;
                let range = if self.is(2, "<>") {
                    self.name().and_then(|_| self.expect("range <>")).map(|()| None)
                } else {
                    self.range().map(Some)
                }?;
                if self.is(0, ",") {
                    return Err(outside(
                        line,
                        "an array of several dimensions",
                        "use an array of arrays",
                    ));
                }
                self.expect(") of")?;
                Ok(Declaration::Array(name, range, self.subtype()?))
            }
            None => Err(outside(
                line,
                "this kind of type",
                "use integers, enumerations, vectors and arrays",
            )),
        }
    }

    /// None for one that has no body yet.
    fn function(&mut self) -> Result<Option<Function>> {
        if let Token::Text(_) = self.peek(0) {
            return Err(outside(
                self.line(),
                "an operator of your own",
                "give the function a name",
            ));
        }
        let name = self.name()?;
        let parameters =
            if self.is(0, "(") { self.interface(Class::Constant)? } else { Vec::new() };
        self.expect("return")?;
        let result = self.subtype()?;
        if self.take(";") {
            return Ok(None);
        }
        self.expect("is")?;
        let declarations = self.declarations()?;
        self.expect("begin")?;
        let body = self.statements()?;
        self.end("", &["function"])?;
        Ok(Some(Function { name, parameters, result, declarations, body }))
    }
}
