//! A solver in a file: its options, its matrix as far as that is refined, and its preconditioner.

use crate::fingerprint::Fingerprint;
use crate::matrix::{Format, Held};
use crate::preconditioning::Recipe;
use crate::watch::Limits;
use crate::{Criterion, Entries, Error, Interrupt, Krylov, Marking, Method, Nested, Norm, Options};
use crate::{Pivoting, Refinable, Saved, Scalar, Solver, Symmetry};
use hmat::{Factorisation, check_shape};
use sealed_file::{Decoder, Encoder, Reader, Writer, ensure};
use std::path::Path;
use std::time::{Duration, Instant};

const METHODS: [Method; 3] = [Method::Adaptive, Method::Uniform, Method::Dense];
const SYMMETRIES: [Symmetry; 2] = [Symmetry::Hermitian, Symmetry::Symmetric];
const KRYLOVS: [Krylov; 3] = [Krylov::Cg, Krylov::Minres, Krylov::Gmres];
const NORMS: [Norm; 2] = [Norm::DiagonalScaled, Norm::Euclidean];
const CRITERIA: [Criterion; 2] = [Criterion::Residual, Criterion::Estimator];
const MARKINGS: [Marking; 2] = [Marking::FewestBlocks, Marking::FewestEntries];
const PIVOTINGS: [Pivoting; 2] = [Pivoting::Partial, Pivoting::Guarded];

/// The name that a file gives for a solver whose matrix has blocks, unless it `is_nested`.
fn content<T: Scalar>(is_nested: bool) -> String {
    format!(
        "solver with {}",
        if is_nested { Nested::<T>::content() } else { Refinable::<T>::content() }
    )
}

impl<'a, T: Scalar, E: Entries<T>> Solver<'a, T, E> {
    /// Loads what [`Solver::save`] has saved, with this release or an earlier one. It has the saved
    /// options, and refines on from where it was.
    ///
    /// The `entries` must be those that it was saved with. A few for each row are compared, and one that
    /// differs is [`Error::OtherEntries`]. The `interrupt` is that of [`Solver::new_until`].
    ///
    /// ```
    /// use baca::tree::{ClusterTree, Partition, Standard, Supports};
    /// use baca::{Error, Interrupt, Options, Solver};
    /// use ndarray::Array2;
    ///
    /// let points = Array2::from_shape_fn((500, 1), |(i, _)| i as f64);
    /// let tree = ClusterTree::new(&Supports::points(points.view())?, &Default::default())?;
    /// let partition = Partition::symmetric(&tree, &Standard::default());
    /// let kernel = |power| move |i: usize, j: usize| (1.0 + i.abs_diff(j) as f64).powf(power);
    /// let (same, other, folder) = (kernel(-1.0), kernel(-1.01), tempfile::tempdir()?);
    /// let path = folder.path().join("solver.baca");
    ///
    /// let mut solver = Solver::new(&same, &partition, &Options::new(1e-6))?;
    /// let _ = solver.solve(Array2::ones((500, 1)).view(), |_| {})?;
    /// solver.save(&path)?;
    ///
    /// let mut loaded = Solver::load(&path, &same, &Interrupt::default())?;
    /// assert!(loaded.solve(points.view(), |_| {})?.1.converged());
    /// let refused = Solver::load(&path, &other, &Interrupt::default());
    /// assert!(matches!(refused, Err(Error::OtherEntries { .. })));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn load(
        path: impl AsRef<Path>,
        entries: &'a E,
        interrupt: &Interrupt,
    ) -> Result<Self, Error> {
        Self::open(path.as_ref(), Held::Borrowed(entries), interrupt, false)
    }
}

impl<T: Scalar, E: Entries<T> + Send + 'static> Solver<'static, T, E> {
    /// As [`Solver::load`], but it owns the `entries`.
    pub fn load_owning(
        path: impl AsRef<Path>,
        entries: E,
        interrupt: &Interrupt,
    ) -> Result<Self, Error> {
        Self::open(path.as_ref(), Held::Owned(Box::new(entries)), interrupt, false)
    }
}

impl<'a, T: Scalar, E: Entries<T>> Solver<'a, T, E, Nested<T>> {
    /// As [`Solver::load`], for one that was made by [`Solver::nested`].
    pub fn load_nested(
        path: impl AsRef<Path>,
        entries: &'a E,
        interrupt: &Interrupt,
    ) -> Result<Self, Error> {
        Self::open(path.as_ref(), Held::Borrowed(entries), interrupt, true)
    }
}

impl<'a, T: Scalar, E: Entries<T>, M> Solver<'a, T, E, M> {
    /// Replaces the file at this `path` in one step, by one with all that later solves need but the
    /// entries. A solver that a team shares cannot be saved.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        if self.options.team.size() > 1 {
            return Err(hmat::Error::NotWhole.into());
        }
        let fingerprint = Fingerprint::of(self.matrix.source(), self.matrix.partition())?;
        let (own, content) =
            (&self.preconditioning, content::<T>(matches!(self.matrix, Format::Nested(_))));
        Writer::save(path.as_ref(), &content, |file| {
            file.record(|record| encode_options(record, &self.options))?;
            self.matrix.write(file)?;
            file.record(|record| {
                record.choice(&KRYLOVS, self.krylov);
                record.value(self.expected_error);
                record.values(&fingerprint.0);
                let recipe = own.levels.as_ref().and_then(|levels| levels.recipe.as_ref());
                record.optional(recipe, |record, recipe| {
                    record.values(&recipe.charges);
                    record.number(recipe.right_hand_sides);
                });
                record.optional(own.postponed, |record, (accuracy, due)| {
                    record.value(accuracy);
                    record.number(due);
                });
                record.flag(own.factors.is_some());
            })?;
            Ok(own.factors.iter().try_for_each(|factors| factors.write(file))?)
        })
    }

    fn open(
        path: &Path,
        entries: Held<'a, T>,
        interrupt: &Interrupt,
        is_nested: bool,
    ) -> Result<Self, Error> {
        let started = Instant::now();
        let read = |file: &mut Reader| {
            let options = file.record(decode_options)?;
            let needs_blocks =
                options.method == Method::Dense || options.criterion == Criterion::Estimator;
            ensure(options.check().is_ok() && !(is_nested && needs_blocks), "an option")?;
            let matrix = Format::read(file, entries, &options, is_nested)?;
            let state = file.record(State::<T>::decode)?;
            let factors = state.has_factors.then(|| Factorisation::read(file)).transpose()?;
            Ok::<_, Error>((options, matrix, state, factors))
        };
        let (options, matrix, state, factors) = Reader::load(path, &content::<T>(is_nested), read)?;
        let (source, partition) = (matrix.source(), matrix.partition());
        let size = factors.as_ref().and_then(krylov::Preconditioner::size);
        ensure(size.is_none_or(|own| own == partition.shape().0), "the preconditioner")?;
        check_shape(&source.entries(), partition)?;
        state.fingerprint.check(source, partition, options.tolerance)?;

        let mut solver = Self::around(
            matrix,
            &options,
            (state.krylov, Limits::new(&options, interrupt)),
            started,
        );
        // The refined matrix may be indefinite where the first one was not, and must still open.
        if let Some(Recipe { charges, right_hand_sides }) = state.recipe
            && let Err(error) = solver.add_multilevel(charges[..].into(), right_hand_sides)
        {
            log::warn!("the loaded solver goes without its multilevel preconditioner: {error}");
        }
        (solver.preconditioning.factors, solver.preconditioning.postponed) =
            (factors, state.postponed);
        solver.expected_error = state.expected_error;
        Ok(solver)
    }
}

/// The record that follows the matrix.
struct State<T> {
    krylov: Krylov,
    expected_error: f64,
    fingerprint: Fingerprint<T>,
    recipe: Option<Recipe>,
    postponed: Option<(f64, usize)>,
    has_factors: bool,
}

impl<T: Scalar> State<T> {
    fn decode(record: &mut Decoder<'_>) -> Result<Self, sealed_file::Error> {
        Ok(Self {
            krylov: record.choice(&KRYLOVS)?,
            expected_error: record.size()?,
            fingerprint: Fingerprint(record.list()?),
            recipe: record.optional(|own| {
                Ok(Recipe { charges: own.list()?, right_hand_sides: own.number()? })
            })?,
            postponed: record.optional(|own| Ok((own.size()?, own.number()?)))?,
            has_factors: record.flag()?,
        })
    }
}

fn encode_options(record: &mut Encoder, options: &Options) {
    record.value([options.tolerance, options.theta, options.alpha, options.final_alpha]);
    record.choice(&METHODS, options.method);
    record.choice(&SYMMETRIES, options.symmetry);
    record.optional(options.krylov, |record, own| record.choice(&KRYLOVS, own));
    record.choice(&NORMS, options.norm);
    record.choice(&CRITERIA, options.criterion);
    record.choice(&MARKINGS, options.marking);
    record.choice(&PIVOTINGS, options.pivoting);
    let Options { restart, start_rank, look_ahead, rank_step, max_refinements, .. } = *options;
    [restart, start_rank, look_ahead, rank_step, max_refinements]
        .into_iter()
        .for_each(|own| record.number(own));
    [options.halve, options.recompress, options.verify]
        .into_iter()
        .for_each(|own| record.flag(own));
    record.optional(options.expected_gain, Encoder::value);
    record.optional(options.first_accuracy, Encoder::value);
    record.optional(options.max_iterations, Encoder::number);
    record.optional(options.time_limit.map(|own| own.as_secs_f64()), Encoder::value);
}

fn decode_options(record: &mut Decoder<'_>) -> Result<Options, sealed_file::Error> {
    let [tolerance, theta, alpha, final_alpha] = record.value()?;
    let duration = |seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
    Ok(Options {
        tolerance,
        theta,
        alpha,
        final_alpha,
        method: record.choice(&METHODS)?,
        symmetry: record.choice(&SYMMETRIES)?,
        krylov: record.optional(|record| record.choice(&KRYLOVS))?,
        norm: record.choice(&NORMS)?,
        criterion: record.choice(&CRITERIA)?,
        marking: record.choice(&MARKINGS)?,
        pivoting: record.choice(&PIVOTINGS)?,
        restart: record.number()?,
        start_rank: record.number()?,
        look_ahead: record.number()?,
        rank_step: record.number()?,
        max_refinements: record.number()?,
        halve: record.flag()?,
        recompress: record.flag()?,
        verify: record.flag()?,
        expected_gain: record.optional(Decoder::value)?,
        first_accuracy: record.optional(Decoder::value)?,
        max_iterations: record.optional(Decoder::number)?,
        time_limit: record.optional(Decoder::size)?.map(duration),
        team: Default::default(),
    })
}
