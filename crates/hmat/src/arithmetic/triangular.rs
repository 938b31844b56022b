//! A block upper triangular factor, and solves with it.

use super::dense::{Form, product};
use super::node::{Cut, Grid, Node};
use super::updates::Updates;
use crate::tuning::LEAST_PARALLEL_SIZE;
use crate::{Error, Scalar};
use ndarray::{Array2, ArrayViewMut2, Axis};

/// What the caller asks of a factorisation.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    pub tolerance: f64,
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
}

#[derive(Debug, Clone)]
pub(super) enum Triangular<T> {
    Identity,
    /// A diagonal leaf, stored as the inverse of its adjoint so that a solve is a product.
    Leaf(Array2<T>),
    /// The two diagonal blocks, and the one beside the first.
    Split(Box<([Self; 2], Node<T>)>),
}

impl<T: Scalar> Triangular<T> {
    /// The number of scalars stored.
    pub fn size(&self) -> usize {
        match self {
            Self::Identity => 0,
            Self::Leaf(inverse) => inverse.len(),
            Self::Split(parts) => parts.0[0].size() + parts.0[1].size() + parts.1.size(),
        }
    }

    /// Overwrites `x` with the inverse of this `form` times `x`.
    pub fn solve(&self, form: Form, mut x: ArrayViewMut2<'_, T>) {
        match self {
            Self::Identity => {}
            Self::Leaf(inverse) => {
                let other = if form == Form::Plain { Form::Adjoint } else { Form::Plain };
                let solved = product((other, inverse.view()), x.view());
                x.assign(&solved);
            }
            Self::Split(parts) => {
                let ([first, second], beside) = &**parts;
                let (top, bottom) = x.split_at(Axis(0), beside.shape()[0]);
                let [(later, mut rest), (earlier, mut known)] =
                    form.order([(first, top), (second, bottom)]);
                earlier.solve(form, known.view_mut());
                beside.add_product(rest.view_mut(), -T::one(), form, known.view());
                later.solve(form, rest);
            }
        }
    }

    /// F⁻ᴴ·(`block` − `updates`) for this factor F, on the same tree of blocks as `block`.
    pub fn solve_block(
        &self,
        block: Node<T>,
        updates: Updates<'_, T>,
        terms: Terms<'_>,
    ) -> Result<Node<T>, Error> {
        if (terms.should_stop)() {
            return Err(Error::Interrupted);
        }
        let mut leaf = match block {
            Node::Split(grid) => return self.solve_grid(grid, updates, terms),
            Node::LowRank(factors) => updates.subtracted_from(factors, terms.tolerance)?,
            Node::Dense(mut a) => {
                updates.add_to(a.view_mut(), -T::one());
                Node::Dense(a)
            }
        };
        if let Node::Dense(left) | Node::LowRank([left, _]) = &mut leaf {
            self.solve(Form::Adjoint, left.view_mut());
        }
        Ok(leaf)
    }

    fn solve_grid(
        &self,
        grid: Grid<T>,
        updates: Updates<'_, T>,
        terms: Terms<'_>,
    ) -> Result<Node<T>, Error> {
        let (Grid { cuts, children }, updates) = (grid, updates.condensed(terms.tolerance)?);
        let column = |j: usize, blocks: Vec<Node<T>>| {
            let mut solved: Vec<Node<T>> = Vec::new();
            for (i, block) in blocks.into_iter().enumerate() {
                let (mut diagonal, mut updates) = (self, updates.part(cuts, [i, j], Form::Plain));
                if let Self::Split(parts) = self {
                    diagonal = &parts.0[i];
                    solved.iter().for_each(|above| updates.push(&parts.1, above));
                }
                let own = diagonal.solve_block(block, updates, terms)?;
                solved.push(own);
            }
            Ok::<_, Error>(solved)
        };
        let mut columns = [Vec::new(), Vec::new()];
        children
            .into_iter()
            .enumerate()
            .for_each(|(k, child)| columns[k % cuts[1].parts()].push(child));
        let [left, right] = columns;
        let (left, right) = both(cuts, || column(0, left), || column(1, right));
        let mut right = right?.into_iter();
        let children =
            left?.into_iter().flat_map(|own| [Some(own), right.next()]).flatten().collect();
        Ok(Node::Split(Grid { cuts, children }))
    }
}

/// Runs `a` and `b`, in parallel if a block of these `cuts` is large enough.
pub(super) fn both<A: Send, B: Send>(
    cuts: [Cut; 2],
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if cuts[0].len + cuts[1].len >= LEAST_PARALLEL_SIZE { rayon::join(a, b) } else { (a(), b()) }
}
