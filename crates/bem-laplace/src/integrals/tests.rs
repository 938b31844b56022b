//! The integrals against the standard library, closed forms and additivity.

use super::rules::{BATCH, KRONROD, RULES};
use super::simd::{ARCH, Pack, dispatch};
use super::{Dipoles, Exchange, Kernel, Limits, Pair, Panel, Quadrature, Tiles};
use fastrand::Rng;
use pulp::{Arch, Simd, WithSimd};
use surface_mesh::Vector;

pub(super) fn on_every_instruction_set(test: impl Fn()) {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    for arch in sets {
        ARCH.set(arch);
        test();
    }
}

pub(super) fn direction(rng: &mut Rng) -> Vector {
    let v = Vector([(); 3].map(|()| rng.f64() - 0.5));
    v * v.norm().recip()
}

/// A random triangle on the edge from `a` to `b`, with a width between `thinnest` and 1 times the
/// length of that edge.
fn panel_on(a: Vector, b: Vector, thinnest: f64, rng: &mut Rng) -> Panel {
    let across = (b - a).cross(direction(rng));
    let width = thinnest.powf(rng.f64().powi(2)) * (b - a).norm() / across.norm();
    let foot = if rng.bool() { rng.f64() } else { rng.f64() * width };
    Panel::new([a, b, a + (b - a) * foot + across * width])
}

fn random_panel(centre: Vector, thinnest: f64, rng: &mut Rng) -> Panel {
    let half = direction(rng) * (0.5 * 0.1f64.powf(rng.f64().powi(2)));
    panel_on(centre - half, centre + half, thinnest, rng)
}

/// The four quarters of `panel`, each with the values of the linear function `g` at its corners.
fn quarters(panel: &Panel, g: [f64; 3]) -> [(Panel, [f64; 3]); 4] {
    let node =
        |(i, j): (usize, usize)| ((panel.corners[i] + panel.corners[j]) * 0.5, 0.5 * (g[i] + g[j]));
    [
        [(0, 0), (0, 1), (0, 2)],
        [(0, 1), (1, 1), (1, 2)],
        [(0, 2), (1, 2), (2, 2)],
        [(0, 1), (1, 2), (0, 2)],
    ]
    .map(|nodes| (Panel::new(nodes.map(|n| node(n).0)), nodes.map(|n| node(n).1)))
}

#[test]
fn the_elementary_functions_match_the_standard_library() {
    struct Check(f64, f64);
    impl WithSimd for Check {
        type Output = ();
        fn with_simd<S: Simd>(self, simd: S) {
            let (Self(y, x), pack) = (&self, Pack::<S>::splat(simd, self.0));
            let results = [pack.inverse_sqrt(), pack.ln_1p(), pack.atan2(pack.constant(*x))];
            for (ours, exact) in results.into_iter().zip([y.sqrt().recip(), y.ln_1p(), y.atan2(*x)])
            {
                assert!((ours.smallest() / exact - 1.0).abs() < 2e-15, "{y} {x} {exact}");
            }
        }
    }
    on_every_instruction_set(|| {
        let mut rng = Rng::with_seed(1);
        for _ in 0..20_000 {
            let y = 10f64.powf(30.0 * (2.0 * rng.f64() - 1.0).powi(5));
            dispatch(Check(y, y * (3.0 * (rng.f64() - 0.5)).tan()));
        }
    });
}

#[test]
fn each_rule_has_its_degree() {
    let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
    for rule in &*RULES {
        let worst = |degree: i32| {
            let error = |i: i32| {
                let sum: f64 =
                    rule.points().map(|(s, t, w)| w * s.powi(i) * t.powi(degree - i)).sum();
                (sum - 2.0 * factorial(i) * factorial(degree - i) / factorial(degree + 2)).abs()
            };
            (0..=degree).map(error).fold(0.0, f64::max)
        };
        assert!(
            (0..=rule.degree).all(|degree| worst(degree) < 2e-15) && worst(rule.degree + 1) > 1e-12
        );
    }
    let moment = |weights: [f64; BATCH], n| {
        KRONROD.nodes.iter().zip(weights).map(|(x, w)| w * x.powi(n)).sum::<f64>()
    };
    assert!(
        (moment(KRONROD.weights, 22) - 1.0 / 23.0).abs() < 1e-15
            && moment(KRONROD.differences, 13).abs() < 1e-15
    );
}

#[test]
fn a_unit_square_has_its_closed_form() {
    let corner = |x, y| Vector([x, y, 0.0]);
    let exact = 4.0 * 1f64.asinh() - 4.0 / 3.0 * (2f64.sqrt() - 1.0);
    on_every_instruction_set(|| {
        // Fans about a point close to a side have slivers of 0.001°.
        for hub in [corner(0.5, 0.5), corner(0.3, 1e-5), corner(1e-5, 2e-5)] {
            let ring = [corner(0.0, 0.0), corner(1.0, 0.0), corner(1.0, 1.0), corner(0.0, 1.0)];
            let fan = (0..4).map(|k| Panel::new([hub, ring[k], ring[(k + 1) % 4]]));
            let panels: Vec<Panel> =
                fan.flat_map(|p| quarters(&p, [0.0; 3]).map(|q| q.0)).collect();
            let quadrature = Quadrature::new(1e-11);
            let pairs = panels.iter().flat_map(|a| panels.iter().map(move |b| (a, b)));
            let sum: f64 = pairs.map(|(a, b)| quadrature.pair(Kernel::Single, a, b)).sum();
            assert!((sum / exact - 1.0).abs() < 1e-11);
        }
    });
}

/// The largest error of any method on this many random pairs, in units of the accuracy. The
/// reference is the sum over the sixteen pairs of their quarters, which take other methods: a
/// touching pair becomes touching, near and separated ones.
fn worst_error(cases: usize, pair: impl Fn(&mut Rng) -> (Panel, Panel)) -> f64 {
    let (mut rng, reference) = (Rng::with_seed(2), Quadrature::new(1e-11));
    let mut worst: f64 = 0.0;
    for _ in 0..cases {
        let (test, trial) = pair(&mut rng);
        let g = [1.0, 2.0 * rng.f64() - 1.0, 2.0 * rng.f64() - 1.0];
        let sum = |kernel: &dyn Fn([f64; 3]) -> Kernel| -> f64 {
            let against =
                |a: &Panel| quarters(&trial, g).map(|(b, g)| reference.pair(kernel(g), a, &b));
            quarters(&test, g).iter().flat_map(|(a, _)| against(a)).sum()
        };
        let (single, double) = (sum(&|_| Kernel::Single), sum(&Kernel::Double));
        // A lower bound on ∫∫ 1/r², by Cauchy and Schwarz and by the double layer of 1.
        let size = (single * single / (test.area * trial.area))
            .max(sum(&|_| Kernel::Double([1.0; 3])).abs());
        // A density that is steep across a sliver raises the rounding of the closed form.
        let rounding = 1e-15 * test.area * test.radius.max(trial.radius) * trial.gradient(g).norm();
        for accuracy in [1e-3, 1.6e-4, 1e-4, 6e-5, 1.3e-5, 2.5e-6, 1e-6, 1e-7, 1e-8, 1e-9] {
            let quadrature = Quadrature::new(accuracy);
            let (mut far, mut rough, pair) = ([0.0], [0.0f32], [test, trial]);
            let (wide, narrow) =
                (Tiles::few(2, |k| (pair[k], 1.0)), Tiles::few(2, |k| (pair[k], 1.0)));
            wide.row(&Limits::new(&quadrature, &quadrature), 0, (&wide, 1), &mut far);
            narrow.row(
                &Limits::new(&quadrature, &quadrature),
                0,
                (&narrow.gathered(&[1]), 0),
                &mut rough,
            );
            let mut in_lanes = [[&test, &trial], [&trial, &test]].map(Pair::single_layer);
            // The density goes on either panel of a pair, while the other panel has one that must
            // not disturb the result.
            let other = [9.0, -7.0, 3.0];
            let mut dipoles = [
                Pair::double_layer([&trial, &test], [g, other]),
                Pair::double_layer([&test, &trial], [other, g]),
            ];
            quadrature.pairs::<false>(&mut in_lanes);
            quadrature.pairs::<true>(&mut dipoles);
            let errors = [
                if far[0] < 0.0 { 0.0 } else { far[0] / single - 1.0 },
                if rough[0] < 0.0 || accuracy < 1e-6 {
                    0.0
                } else {
                    f64::from(rough[0]) / single - 1.0
                },
                quadrature.pair(Kernel::Single, &test, &trial) / single - 1.0,
                (quadrature.pair(Kernel::Double(g), &test, &trial) - double)
                    / (size + rounding / accuracy),
                in_lanes[0].integrals[0] / single - 1.0,
                in_lanes[1].integrals[0] / single - 1.0,
                (dipoles[0].integrals[0] - double) / (size + rounding / accuracy),
                (dipoles[1].integrals[1] - double) / (size + rounding / accuracy),
            ];
            assert!(errors.iter().all(|error| error.is_finite()));
            worst = errors.iter().fold(worst, |worst, error| worst.max(error.abs() / accuracy));
        }
    }
    worst
}

#[test]
fn separated_pairs_meet_the_accuracy_and_do_not_far_exceed_it() {
    on_every_instruction_set(|| {
        let worst = worst_error(1500, |rng| {
            let centre = direction(rng) * (1.3 * 100f64.powf(rng.f64().powi(2)));
            (random_panel(Vector::default(), 1e-4, rng), random_panel(centre, 1e-4, rng))
        });
        assert!((0.3..=1.0).contains(&worst), "{worst}");
    });
}

#[test]
fn pairs_with_a_common_edge_meet_the_accuracy() {
    let worst = worst_error(60, |rng| {
        let test = random_panel(Vector::default(), 1e-4, rng);
        let side = rng.usize(0..3);
        (test, panel_on(test.corners[(side + 1) % 3], test.corners[side], 1e-4, rng))
    });
    assert!(worst <= 1.0, "{worst}");
}

/// Two triangles on either side of the plane z = 0, `gap` apart; corner to corner if that is 0.
fn facing(gap: f64, flatness: f64, rng: &mut Rng) -> (Panel, Panel) {
    [0.5, -0.5]
        .map(|side: f64| {
            let panel = random_panel(direction(rng) * 0.1, 1e-4, rng);
            let origin = if gap == 0.0 { panel.corners[0] } else { Vector::default() };
            let fold =
                |Vector([x, y, z]): Vector| Vector([x, y, side * (gap + flatness * z.abs())]);
            Panel::new(panel.corners.map(|corner| fold(corner - origin)))
        })
        .into()
}

#[test]
fn pairs_with_a_common_corner_meet_the_accuracy() {
    let worst = worst_error(60, |rng| facing(0.0, 0.01f64.powf(rng.f64()), rng));
    assert!(worst <= 1.0, "{worst}");
}

/// Two triangles of a wrinkled, jittered grid, which touch or lie a few steps apart.
fn neighbours(rng: &mut Rng) -> (Panel, Panel) {
    let (seed, wrinkles) = (rng.u64(..), rng.f64());
    let node = |(i, j): (u64, u64)| {
        let jitter = direction(&mut Rng::with_seed(seed ^ (8 * i + j))).0;
        Vector([i as f64 + 0.25 * jitter[0], j as f64 + 0.25 * jitter[1], wrinkles * jitter[2]])
    };
    let (i, j) = (rng.u64(0..3), rng.u64(0..3));
    let other = if rng.bool() || (i, j) == (1, 1) { (i, j + 1) } else { (i + 1, j) };
    (
        Panel::new([(1, 1), (2, 1), (2, 2)].map(node)),
        Panel::new([(i, j), (i + 1, j + 1), other].map(node)),
    )
}

#[test]
fn well_shaped_neighbours_meet_the_accuracy_in_single_precision_too() {
    on_every_instruction_set(|| {
        let worst = worst_error(300, neighbours);
        assert!(worst <= 1.0, "{worst}");
    });
}

#[test]
fn pairs_that_nearly_touch_meet_the_accuracy() {
    let worst =
        worst_error(60, |rng| facing(1e-5f64.powf(rng.f64()), f64::from(rng.u8(0..2)), rng));
    assert!(worst <= 1.0, "{worst}");
}

/// Two triangles of about equal sides on one edge, folded to any angle from 2° to flat.
#[test]
fn well_shaped_folds_meet_the_accuracy() {
    let worst = worst_error(60, |rng| {
        let (a, b, angle) = (Vector::default(), Vector::axis(0), 0.035 * 90f64.powf(rng.f64()));
        let mut tip = |angle: f64| {
            let height = 0.4 + rng.f64();
            Vector([rng.f64(), height * angle.cos(), height * angle.sin()])
        };
        let (first, mut second) = ([tip(0.0), a, b], [b, a, tip(angle)]);
        second.rotate_left(rng.usize(0..3));
        if rng.bool() {
            second.reverse();
        }
        (Panel::new(first), Panel::new(second))
    });
    assert!(worst <= 1.0, "{worst}");
}

#[test]
fn runs_of_dipoles_keep_to_an_absolute_tolerance_or_hand_the_pair_back() {
    on_every_instruction_set(|| {
        let (mut rng, reference) = (Rng::with_seed(3), Quadrature::new(1e-11));
        let (mut worst, mut served): (f64, _) = (0.0, 0);
        for _ in 0..3000 {
            let centre = direction(&mut rng) * (0.7 * 30f64.powf(rng.f64()));
            let pair =
                [Vector::default(), centre].map(|centre| random_panel(centre, 1e-4, &mut rng));
            let is_transposed = rng.bool();
            let g = [(); 2].map(|()| match is_transposed {
                true => [2.0 * rng.f64() - 1.0; 3],
                false => [1.0, 2.0 * rng.f64() - 1.0, 2.0 * rng.f64() - 1.0],
            });
            let tolerance = 1e-2 * 1e-3f64.powf(rng.f64()) * pair[0].area.max(pair[1].area)
                / centre.dot(centre);
            let Exchange { means, close } = match rng.bool() {
                true => Dipoles::<f32>::new(&pair, &|k| g[k], is_transposed).exchange(
                    [0, 0],
                    true,
                    tolerance,
                ),
                false => Dipoles::<f64>::new(&pair, &|k| g[k], is_transposed).exchange(
                    [0, 0],
                    true,
                    tolerance,
                ),
            };
            served += usize::from(close.is_empty());
            for own in 0..2 {
                let [test, trial] = if is_transposed { [1 - own, own] } else { [own, 1 - own] };
                let exact = reference.pair(Kernel::Double(g[1 - own]), &pair[test], &pair[trial]);
                let expected = if close == [[0, 1]] { 0.0 } else { exact / pair[own].area };
                worst = worst.max((means[0][own] + means[1][own] - expected).abs() / tolerance);
            }
        }
        assert!((0.1..=1.0).contains(&worst) && (1500..2900).contains(&served), "{worst} {served}");
    });
}
