//! Visits the parts of a syntax tree that touch a range of the text.

use std::ops::Range;

use cbml_grammar::ast::{self, Expr, ExprKind, Statement, StatementKind, TypeKind};

#[derive(Clone, Copy)]
pub enum Node<'a> {
    Statement(&'a Statement),
    Expr(&'a Expr),
    Type(&'a ast::Type),
    Iteration(&'a ast::Iteration),
}

/// Visits each statement that touches `range`, its ends included, and then what is in it.
pub fn walk<'a>(statements: &'a [Statement], range: &Range<u32>, visit: &mut dyn FnMut(Node<'a>)) {
    Walker { range, visit }.statements(statements);
}

/// The statements of one block that touch a range.
pub fn touching<'a>(statements: &'a [Statement], range: &Range<u32>) -> &'a [Statement] {
    let rest = &statements[statements.partition_point(|item| item.span.end < range.start)..];
    &rest[..rest.partition_point(|item| item.span.start <= range.end)]
}

/// The blocks that a statement holds.
pub fn blocks(statement: &Statement) -> Vec<&ast::Block> {
    match &statement.kind {
        StatementKind::Function(function) => function.body.iter().collect(),
        StatementKind::For(_, body) => vec![body],
        StatementKind::If(branches, last) => branches.iter().map(|b| &b.1).chain(last).collect(),
        _ => Vec::new(),
    }
}

struct Walker<'a, 'v> {
    range: &'v Range<u32>,
    visit: &'v mut dyn FnMut(Node<'a>),
}

impl<'a> Walker<'a, '_> {
    fn statements(&mut self, statements: &'a [Statement]) {
        for statement in touching(statements, self.range) {
            (self.visit)(Node::Statement(statement));
            self.head(statement);
            blocks(statement).into_iter().for_each(|block| self.statements(&block.statements));
        }
    }

    fn head(&mut self, statement: &'a Statement) {
        match &statement.kind {
            StatementKind::Binding(binding) => {
                self.types(&binding.annotation);
                self.expr(&binding.value);
            }
            StatementKind::Function(function) => {
                self.parameters(&function.parameters);
                self.types(&function.result);
            }
            StatementKind::For(iteration, _) => self.iteration(iteration),
            StatementKind::If(branches, _) => self.exprs(branches.iter().map(|branch| &branch.0)),
            StatementKind::Assert(test, why) => {
                self.exprs([&**test].into_iter().chain(why.as_deref()))
            }
            StatementKind::Assign(_, _, value) | StatementKind::Expr(value) => self.expr(value),
            StatementKind::Return(value) => self.exprs(value.as_deref()),
            StatementKind::Command(command) => self.exprs(&command.arguments),
            StatementKind::Use(_) | StatementKind::Gcode | StatementKind::Error(_) => {}
        }
    }

    fn exprs(&mut self, all: impl IntoIterator<Item = &'a Expr>) {
        all.into_iter().for_each(|expr| self.expr(expr));
    }

    fn expr(&mut self, expr: &'a Expr) {
        (self.visit)(Node::Expr(expr));
        match &expr.kind {
            ExprKind::Tuple(items) | ExprKind::List(items) => self.exprs(items),
            ExprKind::Comprehension(list) => {
                self.expr(&list.item);
                self.iteration(&list.iteration);
                self.exprs(&list.condition);
            }
            ExprKind::Negate(operand) | ExprKind::Not(operand) => self.expr(operand),
            ExprKind::Binary(_, pair) | ExprKind::Index(pair) => self.exprs(&**pair),
            ExprKind::Call(call) => {
                self.expr(&call.0);
                self.exprs(call.1.iter().map(|argument| &argument.value));
            }
            ExprKind::Field(field) => self.expr(&field.0),
            ExprKind::If(parts) => self.exprs(&**parts),
            ExprKind::Lambda(lambda) => {
                self.parameters(&lambda.0);
                self.expr(&lambda.1);
            }
            ExprKind::Number(..) | ExprKind::Boolean(_) | ExprKind::String(_) => {}
            ExprKind::Name(_) | ExprKind::Error => {}
        }
    }

    fn iteration(&mut self, iteration: &'a ast::Iteration) {
        (self.visit)(Node::Iteration(iteration));
        self.expr(&iteration.source);
        if let Some(range) = &iteration.range {
            self.expr(&range.end);
            self.exprs(range.step.iter().map(|step| &step.1));
        }
    }

    fn parameters(&mut self, parameters: &'a [ast::Parameter]) {
        for parameter in parameters {
            self.types(&parameter.annotation);
            self.exprs(&parameter.default);
        }
    }

    fn types(&mut self, all: impl IntoIterator<Item = &'a ast::Type>) {
        let mut pending = Vec::from_iter(all);
        while let Some(ty) = pending.pop() {
            (self.visit)(Node::Type(ty));
            match &ty.kind {
                TypeKind::Product(_) => {}
                TypeKind::List(item) => pending.push(item),
                TypeKind::Function(_, taken, given) => {
                    pending.extend(taken.iter().chain(given.as_deref()));
                }
            }
        }
    }
}
