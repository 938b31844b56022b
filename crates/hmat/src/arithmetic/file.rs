//! A factorisation as records of a file: one for each node of its factors, depth first. Their shapes
//! follow from the cluster tree, so they fit each other whatever the file holds.

use super::factorisation::{Factorisation, Factors};
use super::node::{Cut, Grid, Node};
use super::triangular::Triangular;
use crate::Scalar;
use crate::saved::{Saved, content};
use crate::tree::ClusterTree;
use ndarray::{Array2, ShapeBuilder};
use sealed_file::{Decoder, Encoder, Error, Reader, Writer, ensure};

impl<T: Scalar> Saved for Factorisation<T> {
    fn content() -> String {
        content::<T>("factorisation")
    }

    fn write(&self, file: &mut Writer) -> Result<(), crate::Error> {
        let Factors { f, g, log_determinant } = &self.factors;
        file.record(|record| {
            self.tree.encode(record);
            record.value(*log_determinant);
            record.value(self.error_estimate);
            record.flag(f.is_some());
        })?;
        Ok(f.iter().chain([g]).try_for_each(|factor| factor.write(file))?)
    }

    fn read(file: &mut Reader) -> Result<Self, crate::Error> {
        let (tree, log_determinant, error_estimate, is_lu) = file.record(|record| {
            Ok((ClusterTree::decode(record)?, record.value()?, record.size()?, record.flag()?))
        })?;
        let f = is_lu.then(|| Triangular::read(file, &tree, 0)).transpose()?;
        let g = Triangular::read(file, &tree, 0)?;
        Ok(Self { tree, factors: Factors { f, g, log_determinant }, error_estimate })
    }
}

impl<T: Scalar> Triangular<T> {
    fn write(&self, file: &mut Writer) -> Result<(), Error> {
        match self {
            Self::Identity => file.record(|record| record.flag(false)),
            Self::Leaf(inverse) => file.record(|record| record.optional(Some(inverse), encode)),
            Self::Split(parts) => {
                parts.0.iter().try_for_each(|diagonal| diagonal.write(file))?;
                parts.1.write(file)
            }
        }
    }

    /// The factor on a `cluster`.
    fn read(file: &mut Reader, tree: &ClusterTree, cluster: usize) -> Result<Self, Error> {
        let (Cut { len, .. }, parts) = Cut::of(tree, cluster);
        let [first, second] = parts[..] else {
            let inverse = file.record(|record| record.optional(|own| decode(own, [len, len])))?;
            return Ok(inverse.map_or(Self::Identity, Self::Leaf));
        };
        let diagonal = [Self::read(file, tree, first)?, Self::read(file, tree, second)?];
        Ok(Self::Split(Box::new((diagonal, Node::read(file, tree, [first, second])?))))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Tag {
    Split,
    Dense,
    LowRank,
}

const TAGS: [Tag; 3] = [Tag::Split, Tag::Dense, Tag::LowRank];

impl<T: Scalar> Node<T> {
    fn write(&self, file: &mut Writer) -> Result<(), Error> {
        let (tag, arrays, children) = match self {
            Self::Split(grid) => (Tag::Split, &[][..], &grid.children[..]),
            Self::Dense(a) => (Tag::Dense, std::slice::from_ref(a), &[][..]),
            Self::LowRank(factors) => (Tag::LowRank, &factors[..], &[][..]),
        };
        file.record(|record| {
            record.choice(&TAGS, tag);
            self.rank().into_iter().for_each(|rank| record.number(rank));
            arrays.iter().for_each(|a| encode(record, a));
        })?;
        children.iter().try_for_each(|child| child.write(file))
    }

    /// The block of two `clusters`.
    fn read(file: &mut Reader, tree: &ClusterTree, clusters: [usize; 2]) -> Result<Self, Error> {
        let [(rows, row_parts), (columns, column_parts)] = clusters.map(|own| Cut::of(tree, own));
        let leaf = file.record(|record| match record.choice(&TAGS)? {
            Tag::Split => ensure(rows.parts() * columns.parts() > 1, "a factor").map(|()| None),
            Tag::Dense => Ok(Some(Self::Dense(decode(record, [rows.len, columns.len])?))),
            Tag::LowRank => {
                let rank = record.number()?;
                let u = decode(record, [rows.len, rank])?;
                Ok(Some(Self::LowRank([u, decode(record, [columns.len, rank])?])))
            }
        })?;
        if let Some(leaf) = leaf {
            return Ok(leaf);
        }
        let pairs = row_parts.iter().flat_map(|&t| column_parts.iter().map(move |&s| [t, s]));
        let children = pairs.map(|own| Self::read(file, tree, own)).collect::<Result<_, _>>()?;
        Ok(Self::Split(Grid { cuts: [rows, columns], children }))
    }
}

/// An array keeps its order in memory, since the order of the sums in a product follows from that.
fn encode<T: Scalar>(record: &mut Encoder, a: &Array2<T>) {
    let is_by_columns = a.t().is_standard_layout();
    let lines = if is_by_columns { a.t() } else { a.view() };
    record.flag(is_by_columns);
    record.values(lines.as_standard_layout().as_slice().unwrap_or_default());
}

fn decode<T: Scalar>(record: &mut Decoder<'_>, shape: [usize; 2]) -> Result<Array2<T>, Error> {
    let (is_by_columns, values) = (record.flag()?, record.list()?);
    Array2::from_shape_vec(shape.set_f(is_by_columns), values)
        .map_err(|_| Error::Damaged("a factor"))
}
