//! Every claim that the libraries make about one case, against its dense matrix.

use super::case::{Case, Problem};
use anyhow::Result;
use baca::tree::Cluster;
use baca::{HMatrix, Krylov, Method, Options, Report, Scalar, Solver};
use ndarray::{Array1, Array2, ArrayView1, Axis};
use num_complex::{Complex32, Complex64};
use std::time::Instant;

/// The calls that claim an accuracy.
pub const CALLS: [&str; 8] = [
    "BACA",
    "plain ACA",
    "factorised",
    "verified",
    "assemble",
    "multiply",
    "functionals",
    "nested",
];

/// What one call has claimed, and what is true.
#[derive(Debug, Clone, Copy)]
pub struct Claim {
    pub converged: bool,
    /// The true error over the tolerance.
    pub error: f64,
    /// Entries computed over those of the dense matrix, or of its triangle.
    pub entries: f64,
    pub iterations: usize,
    pub seconds: f64,
}

impl Claim {
    pub fn is_false(&self) -> bool {
        self.converged && (self.error > 1.0 || self.error.is_nan())
    }
}

#[derive(Debug, Clone)]
pub struct Trial {
    pub case: Case,
    /// One for each of the [`CALLS`].
    pub claims: [Claim; CALLS.len()],
    /// The iterations of one run on the exact matrix, if that reaches the tolerance.
    pub exact_iterations: Option<usize>,
}

impl Trial {
    pub fn new(case: Case) -> Result<Self> {
        match (case.is_single, case.is_complex) {
            (true, false) => Self::in_scalars::<f32>(case),
            (false, false) => Self::in_scalars::<f64>(case),
            (true, true) => Self::in_scalars::<Complex32>(case),
            (false, true) => Self::in_scalars::<Complex64>(case),
        }
    }

    fn in_scalars<T: Scalar>(case: Case) -> Result<Self> {
        let problem = case.problem::<T>()?;
        let (mut uniform, mut verified) = (problem.options, problem.options);
        (uniform.method, verified.verify) = (Method::Uniform, true);
        let claims = [
            problem.solve(&problem.options, false)?,
            problem.solve(&uniform, false)?,
            problem.solve(&problem.options, true)?,
            problem.solve(&verified, false)?,
            problem.assemble()?,
            problem.multiply()?,
            problem.functional()?,
            problem.nested()?,
        ];
        Ok(Self { case, claims, exact_iterations: problem.exact_iterations()? })
    }
}

fn norm<'a, T: Scalar>(values: impl IntoIterator<Item = &'a T>) -> f64 {
    values.into_iter().map(|value| value.squared_modulus()).sum::<f64>().sqrt()
}

impl<T: Scalar> Problem<T> {
    /// A·`x`, summed in double precision.
    fn product(&self, x: ArrayView1<'_, T>) -> Array1<Complex64> {
        self.a.map_axis(Axis(1), |row| row.iter().zip(x).map(|(a, x)| a.widen() * x.widen()).sum())
    }

    fn claim(&self, converged: bool, error: f64, entries: u64, started: Instant) -> Claim {
        let dense = self.a.len() / if self.partition.is_symmetric() { 2 } else { 1 };
        let (error, entries) = (error / self.options.tolerance, entries as f64 / dense as f64);
        Claim { converged, error, entries, iterations: 0, seconds: started.elapsed().as_secs_f64() }
    }

    fn claim_of(&self, report: &Report, error: impl FnOnce() -> f64, started: Instant) -> Claim {
        let claim =
            self.claim(report.converged(), 0.0, report.statistics.entries_computed, started);
        Claim {
            error: error() / self.options.tolerance,
            iterations: report.krylov_iterations(),
            ..claim
        }
    }

    fn solve(&self, options: &Options, is_factorised: bool) -> Result<Claim> {
        let (started, mut solver) =
            (Instant::now(), Solver::new(&self.a, &self.partition, options)?);
        if is_factorised {
            solver = solver.with_factorisation(1e-2)?;
        }
        self.claim_of_solver(solver, started)
    }

    fn nested(&self) -> Result<Claim> {
        let started = Instant::now();
        self.claim_of_solver(
            Solver::nested(&self.a, &self.partition, &self.options, &Default::default())?,
            started,
        )
    }

    fn claim_of_solver<M>(
        &self,
        mut solver: Solver<'_, T, Array2<T>, M>,
        started: Instant,
    ) -> Result<Claim> {
        let (x, report) = solver.solve(self.b.view().insert_axis(Axis(1)), |_| {})?;
        let (b, scaling) = (self.b.mapv(T::widen), solver.scaling().mapv(Complex64::from));
        let residual =
            || norm(&((&b - self.product(x.column(0))) * &scaling)) / norm(&(&b * &scaling));
        Ok(self.claim_of(&report, residual, started))
    }

    fn for_matrix(&self) -> hmat::Options {
        let mut options = hmat::Options::new(self.options.tolerance);
        options.symmetry = self.options.symmetry;
        options
    }

    /// The error is in the Frobenius norm.
    fn assemble(&self) -> Result<Claim> {
        let (started, matrix) =
            (Instant::now(), HMatrix::assemble(&self.a, &self.partition, &self.for_matrix())?);
        let error = norm(&(matrix.to_dense() - &self.a)) / norm(&self.a);
        Ok(self.claim(true, error, matrix.statistics().entries_computed, started))
    }

    fn multiply(&self) -> Result<Claim> {
        let (started, exact) = (Instant::now(), self.product(self.b.view()));
        let product = baca::multiply(&self.a, &self.partition, self.b.view(), &self.options)?;
        let error = norm(&(product.y.mapv(T::widen) - &exact)) / norm(&exact);
        Ok(self.claim(product.converged(), error, product.entries_computed, started))
    }

    fn functional(&self) -> Result<Claim> {
        let (started, [b, c]) =
            (Instant::now(), [&self.b, &self.c].map(|own| own.view().insert_axis(Axis(1))));
        let result =
            Solver::new(&self.a, &self.partition, &self.options)?.functionals(b, c, |_| {})?;
        let exact = if T::IS_COMPLEX {
            self.exact_functional::<Complex64>()
        } else {
            self.exact_functional::<f64>()
        }?;
        Ok(self.claim_of(
            &result.report,
            || (result.values[[0, 0]].widen() / exact - 1.0).norm(),
            started,
        ))
    }

    /// cᴴA⁻¹b by a dense LU in the double precision `W`.
    fn exact_functional<W: Scalar>(&self) -> Result<Complex64> {
        let wide = |value: T| W::narrow(value.widen());
        let (x, _) =
            aca::dense::solve(self.a.mapv(wide), self.b.mapv(wide).insert_axis(Axis(1)).view())?;
        Ok(self.c.iter().zip(&x).map(|(c, x)| c.widen().conj() * x.widen()).sum())
    }

    /// One run of the same Krylov method on the same scaled system, with every block dense.
    fn exact_iterations(&self) -> Result<Option<usize>> {
        let scaling = Solver::new(&self.a, &self.partition, &self.options)?
            .scaling()
            .mapv(|s| T::narrow(s.into()));
        let a: Array2<T> = &self.a * &scaling * scaling.view().insert_axis(Axis(1));
        let partition = self.partition.with_admissibility(&|_: &Cluster, _: &Cluster| false);
        let (a, b) = (HMatrix::assemble(&a, &partition, &self.for_matrix())?, &self.b * &scaling);
        let is_hermitian =
            partition.is_symmetric() && self.options.symmetry == baca::Symmetry::Hermitian;
        let run = match self.options.krylov {
            Some(Krylov::Minres) => {
                krylov::minres(&a, b.view(), &krylov::Options::new(self.options.tolerance))
            }
            _ if is_hermitian => {
                krylov::cg(&a, b.view(), &krylov::Options::new(self.options.tolerance))
            }
            _ => krylov::gmres(&a, b.view(), &krylov::Options::new(self.options.tolerance)),
        };
        Ok(run.map(|(_, report)| report.converged().then_some(report.iterations))?)
    }
}
