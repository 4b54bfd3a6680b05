//! Files of terms and of reduction rules, in whichever program's format they are.

use super::{fire, form, reduze};
use crate::algebra::{Expr, Kind, Meaning};
use crate::amplitude::{LinearForm, Reduction, TermCompiler};
use crate::context::Context;
use crate::error::{Result, bail};
use crate::format::expression::{TermSink, parse_terms};
use crate::format::text::without_comments;
use std::borrow::Cow;

/// The terms between two reports of progress.
const REPORTED: u64 = 256;

struct Condenser<'a, 'b> {
    compiler: &'a mut TermCompiler<'b>,
    context: &'a Context,
    done: u64,
}

impl TermSink for Condenser<'_, '_> {
    fn is_function(&self, name: &str) -> bool {
        !matches!(
            self.compiler.names().get(name),
            Some(Meaning::Variable(_) | Meaning::Eps | Meaning::Dimension | Meaning::Defined(_))
        ) && !["I", "Pi"].contains(&name)
    }

    fn condense(&mut self, term: Expr) -> Result<Expr> {
        self.done += 1;
        if self.done.is_multiple_of(REPORTED) {
            self.context.report("reading terms", self.done, 0)?;
        }
        self.compiler.condense(term)
    }
}

/// Takes the text without comments by value, so that it is freed before the terms are compiled.
fn statements(
    text: &str,
    bare: Cow<str>,
    compiler: &mut TermCompiler,
    context: &Context,
) -> Result<Vec<Expr>> {
    let plain = form::plain(text, &bare)?;
    drop(bare);
    parse_terms(&plain, &mut Condenser { compiler, context, done: 0 })
}

/// Refuses what a program would apply to the sums beside it, since they are read as they stand.
fn check_only_sums(statements: &[Expr], wanted: &str, compiler: &TermCompiler) -> Result<()> {
    let is_named = |statement: &Expr| matches!(statement.kind, Kind::Assignment(_));
    if statements.len() < 2 || !statements.iter().any(is_named) {
        return Ok(());
    }
    for statement in statements {
        let Kind::Assignment(pair) = &statement.kind else {
            return Err(statement.error(
                "expected 'name = terms', as the other statements are, or an operator before this",
            ));
        };
        let left = &pair[0];
        // Sums may be numbered, as G[1] and G[2], and then look like integrals.
        if left.to_string().split('[').next() == wanted.split('[').next() {
            continue;
        }
        let remedy = match (compiler.names().meaning(left), left.call()) {
            (Some(Meaning::Variable(_)), _) => {
                "make it one of the definitions instead of a variable"
            }
            (_, Some((head, _))) if compiler.syntax.is_integral(head) => {
                "put the rule into a file under reductions"
            }
            _ => continue,
        };
        return Err(left.error(format_args!(
            "a value for {left} is not applied to the sums beside it; {remedy}"
        )));
    }
    Ok(())
}

/// A sum as its file states it.
enum StatedSum {
    /// Only the terms with integrals are compiled yet, since the sum may not be asked for.
    Condensed(Expr),
    Compiled(LinearForm),
}

/// The sums of one file, each with the name that it is assigned to.
pub(super) struct TermsFile(Vec<(Option<String>, StatedSum)>);

impl TermsFile {
    /// `wanted` is the name of a sum that the file should hold.
    pub fn parse(
        text: &str,
        wanted: &str,
        compiler: &mut TermCompiler,
        context: &Context,
    ) -> Result<TermsFile> {
        let bare = without_comments(text)?;
        if reduze::is_sum(&bare) {
            let sums = reduze::sums(&bare, compiler, context)?.into_iter();
            return Ok(TermsFile(
                sums.map(|(name, form)| (name, StatedSum::Compiled(form))).collect(),
            ));
        }
        let statements = statements(text, bare, compiler, context)?;
        check_only_sums(&statements, wanted, compiler)?;
        let named = |statement: Expr| match statement.kind {
            Kind::Assignment(pair) => {
                let [name, value] = *pair;
                (Some(name.to_string()), StatedSum::Condensed(value))
            }
            _ => (None, StatedSum::Condensed(statement)),
        };
        Ok(TermsFile(statements.into_iter().map(named).collect()))
    }

    /// The only sum, or of several the only one with this name.
    pub fn sum(&self, name: &str, compiler: &mut TermCompiler) -> Result<LinearForm> {
        let names: Vec<_> = self.0.iter().filter_map(|sum| sum.0.as_deref()).collect();
        let mut found: Vec<_> = self.0.iter().collect();
        if found.len() > 1 && names.len() == found.len() {
            found.retain(|sum| sum.0.as_deref() == Some(name));
        }
        match (&found[..], names.is_empty()) {
            ([(_, StatedSum::Condensed(value))], _) => compiler.linear(value),
            ([(_, StatedSum::Compiled(form))], _) => Ok(form.clone()),
            ([], true) => bail!(Input, "there are no terms"),
            (_, true) => bail!(
                Input,
                "there are several expressions; join them by +, or assign each to the name of its sum"
            ),
            _ => bail!(
                Input,
                "expected one expression, or one that is named {name}; there are {}",
                names.join(", ")
            ),
        }
    }
}

/// The rules of the table with this number.
pub(super) fn rules(
    text: &str,
    table: usize,
    compiler: &mut TermCompiler,
    context: &Context,
) -> Result<Vec<Reduction>> {
    let bare = without_comments(text)?;
    if fire::is_table(&bare) {
        return fire::rules(&bare, table, compiler, context);
    }
    let (statements, mut rules) = (statements(text, bare, compiler, context)?, Vec::new());
    let mut open: Vec<_> = statements.iter().rev().collect();
    while let Some(expr) = open.pop() {
        match &expr.kind {
            Kind::List(items) => open.extend(items.iter().rev()),
            Kind::Assignment(pair) if pair[1].list().is_some() => open.push(&pair[1]),
            Kind::Rule(pair) | Kind::Assignment(pair) => {
                let Some(integral) = compiler.syntax.integral(&pair[0])? else {
                    return Err(match pair[0].call() {
                        Some(_) => compiler.syntax.unknown_family(&pair[0]),
                        None => pair[0].error("expected an integral on the left of this rule"),
                    });
                };
                rules.push(Reduction {
                    table,
                    place: expr.place,
                    integral,
                    value: compiler.linear(&pair[1])?,
                });
            }
            _ => {
                return Err(
                    expr.error("expected a rule 'integral -> value' or 'id integral = value;'")
                );
            }
        }
    }
    Ok(rules)
}
