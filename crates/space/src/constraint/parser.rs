//! Reads a constraint by recursive descent, with Python's order of operations: `-3^2` is -9.

use super::tokens::{self, Token};
use super::{Condition, ConstraintError, Number, Operator, linear};
use crate::Input;

// Together these bound the stack, in reading and in evaluating.
const LONGEST: usize = 2000;
const DEEPEST: usize = 32;

type Parsed<T> = Result<T, ConstraintError>;
type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const COMPARISONS: [(&str, [bool; 3]); 6] = [
    ("<", [true, false, false]),
    ("<=", [true, true, false]),
    ("==", [false, true, false]),
    ("!=", [true, false, true]),
    (">=", [false, true, true]),
    (">", [false, false, true]),
];
const SUMS: [(&str, Operator); 2] = [("+", Operator::Plus), ("-", Operator::Minus)];
const PRODUCTS: [(&str, Operator); 3] =
    [("*", Operator::Times), ("/", Operator::Over), ("%", Operator::Other(f64::rem_euclid))];
const OF_ONE: [(&str, Unary); 13] = [
    ("abs", f64::abs),
    ("sqrt", f64::sqrt),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log", f64::ln),
    ("log2", f64::log2),
    ("log10", f64::log10),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("floor", f64::floor),
    ("ceil", f64::ceil),
    ("round", f64::round),
];
const OF_SEVERAL: [(&str, Binary); 2] = [("min", f64::min), ("max", f64::max)];

/// A part of a constraint. Its kind is known only once it has been read.
#[derive(Clone)]
enum Term<'a> {
    Number(Number),
    Condition(Condition),
    Categorical(usize),
    Text(&'a str),
}

struct Parser<'a> {
    /// The next one last.
    tokens: Vec<(usize, Token<'a>)>,
    inputs: &'a [Input],
    depth: usize,
}

pub(super) fn parse(text: &str, inputs: &[Input]) -> Parsed<Condition> {
    if text.len() > LONGEST {
        return Err(ConstraintError::new(0, format!("it is longer than {LONGEST} characters")));
    }
    let tokens = tokens::split(text)?.into_iter().rev().collect();
    let mut parser = Parser { tokens, inputs, depth: 0 };
    let term = parser.disjunction()?;
    match parser.peek() {
        (_, Token::End) => parser.condition(0, term),
        (at, _) => Err(ConstraintError::new(at, "an operator such as `*` or `and` is missing")),
    }
}

impl<'a> Parser<'a> {
    fn peek(&self) -> (usize, Token<'a>) {
        self.tokens.last().copied().unwrap_or((0, Token::End))
    }

    fn takes(&mut self, sign: &str) -> bool {
        self.tokens.pop_if(|(_, token)| *token == Token::Sign(sign)).is_some()
    }

    fn one_of<T: Copy>(&mut self, table: &[(&str, T)]) -> Option<T> {
        table.iter().find(|(sign, _)| self.takes(sign)).map(|&(_, meaning)| meaning)
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == DEEPEST {
            let message = format!("it is nested more than {DEEPEST} deep");
            return Err(ConstraintError::new(self.peek().0, message));
        }
        self.depth += 1;
        read(self).inspect(|_| self.depth -= 1)
    }

    fn disjunction(&mut self) -> Parsed<Term<'a>> {
        self.joined("or", Condition::Any, |this| this.joined("and", Condition::All, Self::negation))
    }

    fn joined(
        &mut self,
        sign: &str,
        join: fn(Vec<Condition>) -> Condition,
        read: fn(&mut Self) -> Parsed<Term<'a>>,
    ) -> Parsed<Term<'a>> {
        let mut parts = vec![(self.peek().0, read(self)?)];
        while self.takes(sign) {
            parts.push((self.peek().0, read(self)?));
        }
        if parts.len() == 1 {
            return Ok(parts.swap_remove(0).1);
        }
        let parts = parts.into_iter().map(|(at, part)| self.condition(at, part));
        Ok(Term::Condition(join(parts.collect::<Parsed<_>>()?)))
    }

    fn negation(&mut self) -> Parsed<Term<'a>> {
        if !self.takes("not") {
            return self.comparison();
        }
        let (at, inner) = (self.peek().0, self.nested(Self::negation)?);
        Ok(Term::Condition(Condition::Not(self.condition(at, inner)?.into())))
    }

    /// `a < b < c` is `a < b and b < c`.
    fn comparison(&mut self) -> Parsed<Term<'a>> {
        let (mut left, mut links) = ((self.peek().0, self.sum()?), Vec::new());
        while let Some(accepted) = self.one_of(&COMPARISONS) {
            let right = (self.peek().0, self.sum()?);
            links.push(self.compare(left, accepted, right.clone())?);
            left = right;
        }
        Ok(if links.is_empty() { left.1 } else { Term::Condition(Condition::All(links)) })
    }

    fn compare(
        &self,
        (left_at, left): (usize, Term<'a>),
        accepted: [bool; 3],
        (right_at, right): (usize, Term<'a>),
    ) -> Parsed<Condition> {
        match (left, right, accepted) {
            (Term::Categorical(index), Term::Text(name), [less, equal, greater])
            | (Term::Text(name), Term::Categorical(index), [less, equal, greater])
                if less == greater =>
            {
                let input = &self.inputs[index];
                let category = input.category(name).ok_or_else(|| {
                    let message = format!("input `{}` is {input}, never `{name}`", input.name());
                    ConstraintError::new(right_at, message)
                })?;
                let is = Condition::IsCategory(index, category);
                Ok(if equal { is } else { Condition::Not(is.into()) })
            }
            (left, right, _) => {
                let sides = [self.number(left_at, left)?, self.number(right_at, right)?];
                let slack = linear::slack(accepted, &sides, self.inputs);
                Ok(Condition::Compare { accepted, sides, slack })
            }
        }
    }

    fn sum(&mut self) -> Parsed<Term<'a>> {
        self.chain(&SUMS, |this| this.chain(&PRODUCTS, Self::signed))
    }

    fn chain(
        &mut self,
        operators: &[(&str, Operator)],
        read: fn(&mut Self) -> Parsed<Term<'a>>,
    ) -> Parsed<Term<'a>> {
        let (at, mut left) = (self.peek().0, read(self)?);
        while let Some(apply) = self.one_of(operators) {
            let sides = [self.number(at, left)?, self.operand(read)?];
            left = Term::Number(Number::Binary(apply, sides.into()));
        }
        Ok(left)
    }

    fn signed(&mut self) -> Parsed<Term<'a>> {
        if let Some(sign) = self.one_of(&[("-", -1.0), ("+", 1.0)]) {
            let sides = [Number::Constant(sign), self.operand(Self::signed)?];
            return Ok(Term::Number(Number::Binary(Operator::Times, sides.into())));
        }
        let (at, base) = (self.peek().0, self.atom()?);
        if !self.takes("^") {
            return Ok(base);
        }
        let sides = [self.number(at, base)?, self.operand(Self::signed)?];
        Ok(Term::Number(Number::Binary(Operator::Other(f64::powf), sides.into())))
    }

    fn atom(&mut self) -> Parsed<Term<'a>> {
        let (at, token) = self.peek();
        self.tokens.pop();
        match token {
            Token::Number(number) => Ok(Term::Number(Number::Constant(number))),
            Token::Text(text) => Ok(Term::Text(text)),
            Token::Name(name) if self.takes("(") => self.call(at, name).map(Term::Number),
            Token::Name(name) => self.named(at, name),
            Token::Sign("(") => {
                let inner = self.nested(Self::disjunction)?;
                self.close().map(|()| inner)
            }
            _ => Err(ConstraintError::new(at, "a number or an input is missing")),
        }
    }

    fn named(&self, at: usize, name: &'a str) -> Parsed<Term<'a>> {
        Ok(match (self.inputs.iter().position(|input| input.name() == name), name) {
            (Some(index), _) if self.inputs[index].levels().is_some() => {
                let message = format!("`{name}` is the fidelity, and all levels share one region");
                return Err(ConstraintError::new(at, message));
            }
            (Some(index), _) if self.inputs[index].categories().is_some() => {
                Term::Categorical(index)
            }
            (Some(index), _) => Term::Number(Number::Input(index)),
            (None, "pi") => Term::Number(Number::Constant(std::f64::consts::PI)),
            (None, _) if self.inputs.iter().any(|input| input.category(name).is_some()) => {
                Term::Text(name)
            }
            (None, _) => {
                let error = ConstraintError::new(at, format!("there is no input `{name}`"));
                return Err(ConstraintError { unknown_input: Some(name.to_owned()), ..error });
            }
        })
    }

    fn call(&mut self, at: usize, name: &str) -> Parsed<Number> {
        let of_one = OF_ONE.iter().find(|(known, _)| *known == name);
        let of_several = OF_SEVERAL.iter().find(|(known, _)| *known == name);
        let mut result = self.operand(Self::sum)?;
        match (of_one, of_several) {
            (Some(&(_, apply)), _) => result = Number::Unary(apply, result.into()),
            (_, Some(&(_, apply))) => {
                while self.takes(",") {
                    result = Number::Binary(
                        Operator::Other(apply),
                        [result, self.operand(Self::sum)?].into(),
                    );
                }
            }
            _ => {
                let known = OF_ONE.map(|(name, _)| name).join(", ");
                let message = format!("`{name}` is none of the functions {known}, min and max");
                return Err(ConstraintError::new(at, message));
            }
        }
        self.close().map(|()| result)
    }

    fn close(&mut self) -> Parsed<()> {
        let at = self.peek().0;
        if self.takes(")") { Ok(()) } else { Err(ConstraintError::new(at, "a `)` is missing")) }
    }

    fn operand(&mut self, read: fn(&mut Self) -> Parsed<Term<'a>>) -> Parsed<Number> {
        let (at, term) = (self.peek().0, self.nested(read)?);
        self.number(at, term)
    }

    fn number(&self, at: usize, term: Term<'_>) -> Parsed<Number> {
        let message = match term {
            Term::Number(number) => return Ok(number),
            Term::Condition(_) => "a condition stands where a number should",
            Term::Categorical(_) | Term::Text(_) => {
                "a category can only be compared with its input, by `==` or `!=`"
            }
        };
        Err(ConstraintError::new(at, message))
    }

    /// An input whose values are `true` and `false` is a condition by itself.
    fn condition(&self, at: usize, term: Term<'_>) -> Parsed<Condition> {
        match term {
            Term::Condition(condition) => Some(condition),
            Term::Categorical(index) => {
                self.inputs[index].category("true").map(|on| Condition::IsCategory(index, on))
            }
            _ => None,
        }
        .ok_or_else(|| {
            ConstraintError::new(
                at,
                "this compares nothing: a constraint needs a sign such as `<=` or `==`",
            )
        })
    }
}
