//! What holds on each part of a boundary.

use crate::tuning::DATA_JUMP_SHARE;
use crate::{Error, Side};
use std::fmt;

/// What the data on a part give. The normal n points out of the solid, on either [`Side`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// The potential u.
    Dirichlet,
    /// Its derivative ∂u/∂n.
    Neumann,
    /// ∂u/∂n + α·u, for this α. The solution is sure to be unique if α is positive in the
    /// interior, and negative in the exterior.
    Robin(f64),
}

/// A place at which data are asked for.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Spot {
    /// The point. In the plane, z is 0.
    pub point: [f64; 3],
    /// The unit normal there. On a closed surface that has a [`Side`], it points out of the solid.
    pub normal: [f64; 3],
    /// The number of its triangle or segment in the input, unless the faces are meshed anew.
    pub cell: Option<usize>,
}

/// The data on one part.
pub(crate) type Data<'a> = dyn Fn(&[Spot], &mut [f64]) + Sync + 'a;

/// The boundary conditions of a [`Scene`](crate::Scene), whose conductors are then its *parts*.
///
/// ```
/// use bem_laplace::{Condition, Conditions, Side};
///
/// let conditions = Conditions::on(Side::Interior)
///     .with("top", Condition::Dirichlet, |spot| spot.point[0])
///     .otherwise(Condition::Neumann, |_| 0.0);
/// ```
pub struct Conditions<'a> {
    pub(crate) side: Option<Side>,
    /// Each with the name of its part, unless it is for all the others.
    entries: Vec<(Option<String>, Condition, Box<Data<'a>>)>,
}

/// What holds on a part, if it does not float.
pub(crate) type Stated<'a> = Option<(Condition, &'a Data<'a>)>;

impl<'a> Conditions<'a> {
    /// None yet, for a problem on one `side` of the closed surfaces. Open surfaces may lie on that side
    /// too, if they have Dirichlet data.
    pub fn on(side: Side) -> Self {
        Self { side: Some(side), entries: Vec::new() }
    }

    /// None yet, for a problem in all of space. All parts must have Dirichlet data, and their fluxes
    /// are their free charges.
    pub fn on_both_sides() -> Self {
        Self { side: None, entries: Vec::new() }
    }

    /// Adds the `condition` and the `data` of the part with this `name`.
    #[must_use]
    pub fn with(
        self,
        name: &str,
        condition: Condition,
        data: impl Fn(Spot) -> f64 + Sync + 'a,
    ) -> Self {
        self.with_batches(Some(name), condition, spot_by_spot(data))
    }

    /// Adds those of all parts that have none of their own, and do not float.
    #[must_use]
    pub fn otherwise(self, condition: Condition, data: impl Fn(Spot) -> f64 + Sync + 'a) -> Self {
        self.with_batches(None, condition, spot_by_spot(data))
    }

    /// As [`Conditions::with`] or, without a `name`, [`Conditions::otherwise`], for `data` that are
    /// quicker in bulk. They are given many spots, and write a value for each.
    #[must_use]
    pub fn with_batches(
        mut self,
        name: Option<&str>,
        condition: Condition,
        data: impl Fn(&[Spot], &mut [f64]) + Sync + 'a,
    ) -> Self {
        self.entries.push((name.map(Into::into), condition, Box::new(data)));
        self
    }

    /// What holds on each of the parts with these `names`, of which some are `floating`.
    pub(crate) fn of_parts(
        &self,
        names: &[String],
        floating: &[usize],
    ) -> Result<Vec<Stated<'_>>, Error> {
        for (k, (name, condition, _)) in self.entries.iter().enumerate() {
            if let Some(name) = name.as_ref().filter(|name| !names.contains(name)) {
                return Err(Error::NoSuchGroup { name: name.clone(), groups: names.to_vec() });
            } else if self.entries[..k].iter().any(|earlier| earlier.0 == *name) {
                return Err(Error::TwoFormulas(name.clone()));
            } else if self.side.is_none() && *condition != Condition::Dirichlet {
                return Err(Error::Unsupported("Neumann and Robin data on both sides"));
            } else if let Condition::Robin(alpha) = *condition
                && !alpha.is_finite()
            {
                return Err(Error::BadCoefficient(alpha));
            }
        }
        let named = |name: Option<&String>| self.entries.iter().find(|own| own.0.as_ref() == name);
        let stated = |(part, name): (usize, &String)| match named(Some(name)) {
            Some(_) if floating.contains(&part) => Err(Error::FloatsWithData(name.clone())),
            None if floating.contains(&part) => Ok(None),
            own => {
                let (_, condition, data) =
                    own.or(named(None)).ok_or_else(|| Error::NoFormula(name.clone()))?;
                let is_neumann = *condition == Condition::Robin(0.0);
                Ok(Some((if is_neumann { Condition::Neumann } else { *condition }, &**data as _)))
            }
        };
        names.iter().enumerate().map(stated).collect()
    }
}

fn spot_by_spot(data: impl Fn(Spot) -> f64 + Sync) -> impl Fn(&[Spot], &mut [f64]) + Sync {
    move |spots, values| spots.iter().zip(values).for_each(|(&spot, value)| *value = data(spot))
}

/// Writes what is `stated` at some `places`, each a part with a spot on it. An interface has no part,
/// and has 0 as a floating part does.
pub(crate) fn evaluate(
    stated: &[Stated<'_>],
    places: impl Iterator<Item = (Option<usize>, Spot)>,
    mut values: &mut [f64],
) {
    let (parts, spots): (Vec<_>, Vec<_>) = places.unzip();
    let mut spots = &spots[..];
    for run in parts.chunk_by(PartialEq::eq) {
        let spots = spots.split_off(..run.len()).unwrap_or_default();
        let values = values.split_off_mut(..run.len()).unwrap_or_default();
        match run[0].and_then(|part| stated[part]) {
            Some((_, data)) => data(spots, values),
            None => values.fill(0.0),
        }
    }
}

/// As [`evaluate`], at one `place`.
pub(crate) fn value_at(stated: &[Stated<'_>], place: (Option<usize>, Spot)) -> f64 {
    let mut value = [f64::NAN];
    evaluate(stated, std::iter::once(place), &mut value);
    value[0]
}

/// Whether the data of two parts differ, if they have these `values` where they meet and those `nearby`.
pub(crate) fn has_jump(values @ [first, second]: [f64; 2], nearby: [f64; 2]) -> bool {
    let size = values.into_iter().chain(nearby).fold(0.0, |most: f64, own| most.max(own.abs()));
    (first - second).abs() > DATA_JUMP_SHARE * size
}

impl fmt::Debug for Conditions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entries = Vec::from_iter(self.entries.iter().map(|own| (&own.0, own.1)));
        let mut fields = f.debug_struct("Conditions");
        fields.field("side", &self.side).field("entries", &entries).finish_non_exhaustive()
    }
}
