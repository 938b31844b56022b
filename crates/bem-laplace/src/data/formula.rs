//! Boundary data written as text.

use crate::tuning::{MAX_FORMULA_DEPTH, MAX_FORMULA_OPERATIONS};
use crate::{Error, Labels};
use std::f64::consts::{E, PI};
use std::str::FromStr;

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

#[rustfmt::skip]
const FUNCTIONS: [(&str, Unary); 15] = [
    ("sqrt", f64::sqrt), ("exp", f64::exp), ("ln", f64::ln), ("log", f64::ln), ("log10", f64::log10),
    ("sin", f64::sin), ("cos", f64::cos), ("tan", f64::tan),
    ("asin", f64::asin), ("acos", f64::acos), ("atan", f64::atan),
    ("sinh", f64::sinh), ("cosh", f64::cosh), ("tanh", f64::tanh), ("abs", f64::abs),
];
const FUNCTIONS_OF_TWO: [(&str, Binary); 5] = [
    ("atan2", f64::atan2),
    ("hypot", hypot),
    ("pow", power),
    ("min", |a, b| if a < b || a.is_nan() { a } else { b }),
    ("max", |a, b| if a > b || a.is_nan() { a } else { b }),
];
/// The binary operators: the spelling, how tightly it binds to its left and to its right, and the
/// function. Longer spellings come first, so that `**` is not read as `*`.
const OPERATORS: [(&str, [u8; 2], Binary); 10] = [
    ("**", [8, 7], power),
    ("^", [8, 7], power),
    ("*", [5, 6], |a, b| a * b),
    ("/", [5, 6], |a, b| a / b),
    ("+", [3, 4], |a, b| a + b),
    ("-", [3, 4], |a, b| a - b),
    ("<=", [1, 2], |a, b| truth(a, b, a <= b)),
    (">=", [1, 2], |a, b| truth(a, b, a >= b)),
    ("<", [1, 2], |a, b| truth(a, b, a < b)),
    (">", [1, 2], |a, b| truth(a, b, a > b)),
];
/// The coordinates of a point, and then the parts of its normal.
const VARIABLES: [&str; 6] = ["x", "y", "z", "nx", "ny", "nz"];
/// How tightly a comparison binds to its left, by which the parser recognises one.
const COMPARISON: u8 = 1;
/// How tightly a leading sign binds. It is less than a power, so that −x² is −(x²).
const SIGN: u8 = 7;

fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 { base * base } else { base.powf(exponent) }
}

/// √(a² + b²). `f64::hypot` is slow, so it is called only where the squares overflow or underflow.
fn hypot(a: f64, b: f64) -> f64 {
    Some(a * a + b * b).filter(|sum| sum.is_normal()).map_or_else(|| a.hypot(b), f64::sqrt)
}

/// The value of a comparison of `a` and `b`: 1 if it `holds`, else 0, and NaN if either is NaN.
fn truth(a: f64, b: f64, holds: bool) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { holds.into() }
}

/// A formula in x, y and z.
///
/// It has `+ - * /`, `^` or `**`, comparisons that give 1 or 0, the constants `pi` and `e`, the
/// functions `sqrt exp ln log log10 sin cos tan asin acos atan sinh cosh tanh abs`, and
/// `atan2 hypot pow min max` of two arguments. `log` is the natural logarithm.
///
/// ```
/// let formula: bem_laplace::Formula = "-x^2 + 1/2 * (z > 0)".parse()?;
/// assert_eq!(formula.value([3.0, 0.0, 1.0]), -8.5);
/// # Ok::<(), bem_laplace::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Formula(Node);

/// A formula as a tree of operations.
#[derive(Debug, Clone)]
enum Node {
    Number(f64),
    Coordinate(usize),
    Unary(Unary, Box<Node>),
    Binary(Binary, Box<[Node; 2]>),
}

impl Node {
    fn value(&self, point: &[f64]) -> f64 {
        match self {
            Self::Number(value) => *value,
            Self::Coordinate(axis) => point[*axis],
            Self::Unary(function, operand) => function(operand.value(point)),
            Self::Binary(function, pair) => function(pair[0].value(point), pair[1].value(point)),
        }
    }
}

impl Formula {
    /// Its value at `point`.
    pub fn value(&self, point: [f64; 3]) -> f64 {
        self.value_at(point, [f64::NAN; 3])
    }

    /// Reads a formula that may also have `nx`, `ny` and `nz`, the parts of the normal. It needs
    /// [`Formula::value_at`].
    ///
    /// ```
    /// let formula = bem_laplace::Formula::with_normal("2*x*nx - 2*y*ny")?;
    /// assert_eq!(formula.value_at([3.0, 1.0, 0.0], [0.0, 1.0, 0.0]), -2.0);
    /// # Ok::<(), bem_laplace::Error>(())
    /// ```
    pub fn with_normal(text: &str) -> Result<Self, Error> {
        Self::parse(text, &VARIABLES)
    }

    /// Its value at a `point` that has this `normal`.
    pub fn value_at(&self, point: [f64; 3], normal: [f64; 3]) -> f64 {
        self.0.value([point, normal].as_flattened())
    }

    fn parse(text: &str, variables: &[&str]) -> Result<Self, Error> {
        let mut parser = Parser { text, rest: text, operations: 0, variables };
        let node = parser.expression(0, 0)?;
        if parser.rest.trim().is_empty() {
            Ok(Self(node))
        } else {
            Err(parser.expected("an operator"))
        }
    }
}

impl FromStr for Formula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(text, &VARIABLES[..3])
    }
}

/// A parser by precedence climbing. `rest` is the end of `text` that is not read yet.
struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    /// The binary operations so far. Brackets within brackets may each have many, and the tree is
    /// then as deep as all of them together.
    operations: usize,
    variables: &'a [&'a str],
}

impl Parser<'_> {
    /// The error that something else was `expected` at the current place.
    fn expected(&self, expected: &'static str) -> Error {
        let column = 1 + self.text.chars().count() - self.rest.trim_start().chars().count();
        Error::BadFormula { formula: self.text.into(), column, expected }
    }

    /// Reads `symbol` if it comes next, and tells whether it did.
    fn accept(&mut self, symbol: &str) -> bool {
        self.rest.trim_start().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    /// Reads `symbol`, or fails with an error that calls it by this `name`.
    fn require(&mut self, symbol: &'static str, name: &'static str) -> Result<(), Error> {
        if self.accept(symbol) { Ok(()) } else { Err(self.expected(name)) }
    }

    /// Reads an expression, up to the first operator that binds less tightly than `least`.
    fn expression(&mut self, least: u8, mut depth: usize) -> Result<Node, Error> {
        let (mut left, mut is_comparison) = (self.operand(depth)?, false);
        loop {
            let next =
                OPERATORS.iter().find(|operator| self.rest.trim_start().starts_with(operator.0));
            let Some(&(symbol, [to_left, to_right], function)) =
                next.filter(|next| next.1[0] >= least)
            else {
                return Ok(left);
            };
            if is_comparison {
                return Err(self.expected("one comparison at a time, as in (0 < x) * (x < 1)"));
            }
            self.operations += 1;
            if self.operations > MAX_FORMULA_OPERATIONS {
                return Err(self.expected("at most 5000 operations in all"));
            }
            self.accept(symbol);
            (depth, is_comparison) = (depth + 1, to_left == COMPARISON);
            left = Node::Binary(function, Box::new([left, self.expression(to_right, depth)?]));
        }
    }

    /// Reads a number, a name, a call, or an expression with a sign or in brackets.
    fn operand(&mut self, depth: usize) -> Result<Node, Error> {
        if depth > MAX_FORMULA_DEPTH {
            return Err(self.expected("at most 500 terms or levels of brackets"));
        } else if self.accept("-") {
            return Ok(Node::Unary(|a| -a, Box::new(self.expression(SIGN, depth + 1)?)));
        } else if self.accept("+") {
            return self.expression(SIGN, depth + 1);
        } else if self.accept("(") {
            return self.argument(")", depth);
        }
        let rest = self.rest.trim_start();
        if rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            // The number is the longest prefix that parses as one.
            let len = rest.find(|c: char| !"0123456789.eE+-".contains(c)).unwrap_or(rest.len());
            let found = (1..=len).rev().find_map(|end| Some((rest[..end].parse().ok()?, end)));
            let (value, end) = found.ok_or_else(|| self.expected("a number"))?;
            self.rest = &rest[end..];
            return Ok(Node::Number(value));
        }
        let (word, after) =
            rest.split_at(rest.find(|c: char| !c.is_alphanumeric()).unwrap_or(rest.len()));
        let (word, unknown) =
            (word.to_lowercase(), self.expected("a number, x, y, z, pi, e or a function"));
        self.rest = after;
        if let Some(&(_, function)) = FUNCTIONS.iter().find(|known| known.0 == word) {
            self.require("(", "an opening bracket")?;
            return Ok(Node::Unary(function, Box::new(self.argument(")", depth)?)));
        }
        if let Some(&(_, function)) = FUNCTIONS_OF_TWO.iter().find(|known| known.0 == word) {
            self.require("(", "an opening bracket")?;
            let pair = [self.argument(",", depth)?, self.argument(")", depth)?];
            return Ok(Node::Binary(function, Box::new(pair)));
        }
        match &*word {
            "pi" | "π" => Ok(Node::Number(PI)),
            "e" => Ok(Node::Number(E)),
            _ => self
                .variables
                .iter()
                .position(|axis| *axis == word)
                .map(Node::Coordinate)
                .ok_or(unknown),
        }
    }

    /// Reads an expression, and the comma or bracket `end` that must follow it.
    fn argument(&mut self, end: &'static str, depth: usize) -> Result<Node, Error> {
        let node = self.expression(0, depth + 1)?;
        self.require(end, if end == "," { "a comma" } else { "a closing bracket" }).map(|()| node)
    }
}

/// One formula for each set of triangles.
#[derive(Debug, Clone)]
pub struct GroupFormulas {
    of_triangle: Vec<usize>,
    formulas: Vec<Formula>,
}

impl GroupFormulas {
    /// Gives each of the `groups` the formula with its name, or else the one with no name.
    pub fn new(groups: &Labels, formulas: &[(Option<String>, Formula)]) -> Result<Self, Error> {
        let names = groups.names();
        for (k, (name, _)) in formulas.iter().enumerate() {
            if let Some(name) = name.as_ref().filter(|name| !names.contains(name)) {
                return Err(Error::NoSuchGroup { name: name.clone(), groups: names.to_vec() });
            }
            if formulas[..k].iter().any(|earlier| earlier.0 == *name) {
                return Err(Error::TwoFormulas(name.clone()));
            }
        }
        let named = |name: Option<&String>| formulas.iter().find(|own| own.0.as_ref() == name);
        let formula = |name: &String| {
            let found = named(Some(name)).or_else(|| named(None));
            found.map(|own| own.1.clone()).ok_or_else(|| Error::NoFormula(name.clone()))
        };
        let formulas = names.iter().map(formula).collect::<Result<_, _>>()?;
        Ok(Self { of_triangle: groups.of_triangle().to_vec(), formulas })
    }

    /// The value at a `point` of a `triangle`. Like indexing, it panics if there is no such
    /// triangle.
    pub fn value(&self, triangle: usize, point: [f64; 3]) -> f64 {
        self.formulas[self.of_triangle[triangle]].value(point)
    }
}
