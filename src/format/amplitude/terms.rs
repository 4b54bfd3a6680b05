//! Files of terms and of reduction rules, in whichever program's format they are.

use super::{fire, form, reduze};
use crate::algebra::{Expr, Kind, Meaning};
use crate::amplitude::{LinearForm, Reduction, TermCompiler};
use crate::context::Context;
use crate::error::{Result, bail};
use crate::format::expression::{TermSink, parse_terms};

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

fn statements(text: &str, compiler: &mut TermCompiler, context: &Context) -> Result<Vec<Expr>> {
    parse_terms(&form::plain(text)?, &mut Condenser { compiler, context, done: 0 })
}

/// The one expression of a file, or of several the one that is assigned to `name`.
pub(super) fn sum(
    text: &str,
    name: &str,
    compiler: &mut TermCompiler,
    context: &Context,
) -> Result<LinearForm> {
    if reduze::is_sum(text) {
        return reduze::sum(text, name, compiler, context);
    }
    let statements = statements(text, compiler, context)?;
    let parts = |statement: &Expr| match &statement.kind {
        Kind::Assignment(pair) => (Some(pair[0].to_string()), pair[1].clone()),
        _ => (None, statement.clone()),
    };
    compiler.linear(&chosen(statements.iter().map(parts).collect(), name)?)
}

/// The only one of some sums, or the only one with this name.
pub(super) fn chosen<T>(mut all: Vec<(Option<String>, T)>, name: &str) -> Result<T> {
    let names: Vec<_> = all.iter().filter_map(|sum| sum.0.clone()).collect();
    if all.len() > 1 && names.len() == all.len() {
        all.retain(|sum| sum.0.as_deref() == Some(name));
    }
    match (all.pop(), all.is_empty(), names.is_empty()) {
        (Some(only), true, _) => Ok(only.1),
        (None, _, true) => bail!(Input, "there are no terms"),
        (_, _, true) => bail!(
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

/// The rules of the table with this number.
pub(super) fn rules(
    text: &str,
    table: usize,
    compiler: &mut TermCompiler,
    context: &Context,
) -> Result<Vec<Reduction>> {
    if fire::is_table(text) {
        return fire::rules(text, table, compiler, context);
    }
    let (statements, mut rules) = (statements(text, compiler, context)?, Vec::new());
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
