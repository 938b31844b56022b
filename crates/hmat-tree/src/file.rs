//! Trees and partitions as records of a file.
//!
//! Both are stored as the decisions that built them: where each cluster was cut, and which pairs were
//! admitted. So whatever a file holds, the clusters nest and the blocks cover the matrix once.

use crate::partition::Layout;
use crate::{Cluster, ClusterTree, Partition};
use ndarray::Array2;
use sealed_file::{Decoder, Encoder, Error, ensure};
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::Arc;

const LAYOUTS: [Layout; 3] = [Layout::Rectangular, Layout::Square, Layout::Symmetric];

/// No [`Split`](crate::Split) makes a deeper tree, and a recursion through one has room on the stack.
const MOST_LEVELS: usize = 800;

impl Partition {
    /// Appends it and its trees to a `record`. It must be no [subset](Partition::subset).
    pub fn encode(&self, record: &mut Encoder) {
        record.choice(&LAYOUTS, self.layout);
        self.row_tree().encode(record);
        if !self.is_square() {
            self.column_tree().encode(record);
        }
        let far = self.blocks().iter().filter(|block| block.admissible);
        let (far, answers) = (RefCell::new(far.peekable()), RefCell::new(Vec::new()));
        let _ = self.with_admissibility(&|t: &Cluster, s: &Cluster| {
            let next =
                far.borrow_mut().next_if(|own| own.rows == t.range && own.columns == s.range);
            answers.borrow_mut().push(u8::from(next.is_some()));
            next.is_some()
        });
        record.values(&answers.into_inner());
    }

    /// Takes what [`Partition::encode`] has appended.
    pub fn decode(record: &mut Decoder<'_>) -> Result<Self, Error> {
        let (layout, rows) = (record.choice(&LAYOUTS)?, ClusterTree::decode(record)?);
        let columns =
            if layout == Layout::Rectangular { ClusterTree::decode(record)? } else { rows.clone() };
        let (answers, asked) = (record.list::<u8>()?, Cell::new(0));
        // Past the last answer all pairs are admitted, which soon ends the descent.
        let admits =
            |_: &Cluster, _: &Cluster| answers.get(asked.replace(asked.get() + 1)) != Some(&0);
        let partition = Self::descend(&rows, &columns, &admits, layout);
        let fits = asked.get() == answers.len() && rows.dimension() == columns.dimension();
        ensure(fits, "the partition").map(|()| partition)
    }
}

impl ClusterTree {
    /// Appends it to a `record`.
    pub fn encode(&self, record: &mut Encoder) {
        record.number(self.dimension());
        record.indices(self.order());
        let centres = self.clusters().first().map(|root| self.centres_in(root));
        record.values(centres.as_ref().and_then(|own| own.as_slice()).unwrap_or_default());
        for cluster in self.clusters() {
            record.number(cluster.children.map_or(0, |own| self.clusters()[own[0]].range.len()));
            record.values(&cluster.points);
            record.value([cluster.radius, cluster.chord]);
        }
    }

    /// Takes what [`ClusterTree::encode`] has appended.
    pub fn decode(record: &mut Decoder<'_>) -> Result<Self, Error> {
        let (dimension, order) = (record.number()?, record.indices(usize::MAX)?);
        let (size, mut is_free) = (order.len(), vec![true; order.len()]);
        let is_new = |&index: &usize| is_free.get_mut(index).is_some_and(std::mem::take);
        ensure(order.iter().all(is_new), "the order of a tree")?;
        let centres = Array2::from_shape_vec((size, dimension), record.list()?).ok();
        let centres =
            centres.filter(|own| dimension > 0 && own.iter().all(|x: &f64| x.is_finite()));
        let centres = centres.ok_or(Error::Damaged("the centre of a support"))?;

        let mut clusters = Vec::new();
        let mut pending = VecDeque::from_iter((size > 0).then_some((0..size, 0)));
        while let Some((range, level)) = pending.pop_front() {
            let (cut, points) = (record.index(range.len())?, record.list::<f64>()?);
            let is_measured = points.len() == 3 * dimension && points.iter().all(|x| x.is_finite());
            ensure(is_measured && level < MOST_LEVELS, "a cluster")?;
            let first = clusters.len() + pending.len() + 1;
            let children = (cut > 0).then_some([first, first + 1]);
            if cut > 0 {
                let middle = range.start + cut;
                pending
                    .extend([range.start..middle, middle..range.end].map(|own| (own, level + 1)));
            }
            let (radius, chord) = (record.size()?, record.size()?);
            clusters.push(Cluster { range, level, children, points: points.into(), radius, chord });
        }
        Ok(Self::of_parts(dimension, order, clusters.into(), Arc::new(centres.into()), None))
    }
}
