//! The methods for quadrangles against each other, and against those for triangles.

use super::aligned::AlignedPairs;
use super::{Aligned, Quad, QuadRules, QuadTiles, along_lines, double_layer, is_refused};
use crate::integrals::tests::{direction, on_every_instruction_set};
use crate::integrals::{Kernel, Panel, Quadrature, Real};
use fastrand::Rng;
use std::f64::consts::PI;
use surface_mesh::Vector;

fn small(least: f64, rng: &mut Rng) -> f64 {
    least.powf(rng.f64())
}

/// A rectangle, parallelogram, trapezoid or triangle with its first corner at `start`, its first
/// side `along` a vector, and a width of down to `thinnest` times that.
fn random_quad(start: Vector, along: Vector, normal: Vector, thinnest: f64, rng: &mut Rng) -> Quad {
    let across = normal.cross(along) * small(thinnest, rng);
    let (shear, top) =
        (f64::from(rng.bool()) * (rng.f64() - 0.5), [1.0, rng.f64(), 0.0][rng.usize(..3)]);
    let last = start + across + along * shear;
    Quad::new([start, start + along, last + along * top, last], normal)
}

/// A pair that touches, crosses or has a gap, with planes that are equal, parallel or at any angle.
fn close_pair(rng: &mut Rng) -> [Quad; 2] {
    let unit = |vector: Vector| vector * vector.norm().recip();
    let first = random_quad(Vector::default(), Vector::axis(0), Vector::axis(2), 1e-3, rng);
    let tilt = [0.0, small(1e-6, rng), 3.0][rng.usize(..3)];
    let normal = unit(first.normal + direction(rng) * tilt);
    let along =
        if rng.bool() { normal.cross(Vector::axis(1)) } else { normal.cross(direction(rng)) };
    let [s, t] = [(); 2].map(|()| [0.0, 1.0, rng.f64()][rng.usize(..3)]);
    let start =
        first.line(0, t).at(s) + direction(rng) * (f64::from(rng.bool()) * small(1e-6, rng));
    [first, random_quad(start, unit(along) * small(1e-2, rng), normal, 1e-3, rng)]
}

/// The triangles of a `quad`, none of which crosses the plane of the `other`.
fn triangles(quad: &Quad, other: &Quad) -> Vec<Panel> {
    let corners = quad.distinct_corners();
    let height = |point| Some(other.height(point)).filter(|own| own.abs() > 1e-14).unwrap_or(0.0);
    let (mut polygons, mut panels) = ([Vec::new(), Vec::new()], Vec::new());
    for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        let (start, end) = (height(from), height(to));
        polygons[0].extend((start >= 0.0).then_some(from));
        polygons[1].extend((start <= 0.0).then_some(from));
        let crossing = (start * end < 0.0).then(|| from + (to - from) * (start / (start - end)));
        polygons.iter_mut().for_each(|polygon| polygon.extend(crossing));
    }
    let is_in_plane = corners.iter().all(|&corner| height(corner) == 0.0);
    for polygon in polygons.iter().skip(usize::from(is_in_plane)).filter(|own| own.len() > 2) {
        panels.extend(polygon[1..].windows(2).map(|own| Panel::new([polygon[0], own[0], own[1]])));
    }
    panels
}

fn by_triangles([a, b]: &[Quad; 2]) -> f64 {
    let (quadrature, others) = (Quadrature::new(1e-10), triangles(b, a));
    let with_all = |own: &Panel| {
        others.iter().map(|other| quadrature.pair(Kernel::Single, own, other)).sum::<f64>()
    };
    triangles(a, b).iter().map(with_all).sum()
}

#[test]
fn close_quadrangles_agree_with_their_triangles() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..1000 {
        let pair = close_pair(rng);
        for pair in [pair, [pair[1]; 2]] {
            let exact = by_triangles(&pair);
            on_every_instruction_set(|| {
                for accuracy in [1e-3, 1e-5, 1e-7] {
                    let error =
                        Quadrature::new(accuracy).near_quads(&[pair.each_ref()])[0] / exact - 1.0;
                    assert!(error.abs() <= accuracy, "{error:e} at {accuracy:e}: {pair:?}");
                }
            });
        }
    }
}

/// A rectangle along the axes, whose coordinates often equal those of others.
fn random_rectangle(rng: &mut Rng) -> Quad {
    let normal = rng.usize(..3);
    let extents = [0, 1, 2].map(|axis| {
        let (end, length) = (
            f64::from(rng.bool()) * small(1e-4, rng),
            f64::from(axis != normal) * small(1e-3, rng),
        );
        if rng.bool() { [end, end + length] } else { [end - length, end] }
    });
    let corners = [[0, 0], [1, 0], [1, 1], [0, 1]].map(|[s, t]| {
        Vector([0, 1, 2].map(|axis| extents[axis][if axis == (normal + 1) % 3 { s } else { t }]))
    });
    let (is_forward, [a, b, c, d]) = (rng.bool(), corners);
    let quad = if is_forward {
        Quad::new(corners, Vector::axis(normal))
    } else {
        Quad::new([a, d, c, b], Vector::axis(normal) * -1.0)
    };
    Quad { aligned: Some(Aligned { frame: 0, normal, is_forward, extents }), ..quad }
}

#[test]
fn the_closed_form_has_the_accuracy_for_which_it_is_taken() {
    let rng = &mut Rng::with_seed(2);
    let pairs: Vec<[Quad; 2]> =
        (0..3000).map(|_| [(); 2].map(|()| random_rectangle(rng))).collect();
    let exact: Vec<f64> = pairs.iter().map(|pair| along_lines(pair.each_ref(), 1e-12)).collect();
    on_every_instruction_set(|| {
        for accuracy in [1e-4, 1e-7, 1e-10] {
            let (mut aligned, mut values) =
                (AlignedPairs::<false>::default(), vec![0.0; pairs.len()]);
            let taken: Vec<usize> = (0..pairs.len())
                .filter(|&k| aligned.offer(pairs[k].each_ref(), accuracy, k))
                .collect();
            aligned.integrate(&mut values);
            assert!(3 * taken.len() > pairs.len(), "only {}", taken.len());
            for k in taken {
                assert!(
                    (values[k] / exact[k] - 1.0).abs() <= accuracy,
                    "{} {}: {:?}",
                    values[k],
                    exact[k],
                    pairs[k]
                );
            }
        }
    });
}

/// An upper bound on ∫∫ 1/r², up to a logarithm. The errors of a double layer are held against it.
fn magnitude([a, b]: [&Quad; 2]) -> f64 {
    (a.area * b.area / a.nearest_to(b).1.powi(2)).min(4.0 * PI * a.area.min(b.area))
}

/// By Gauss's law, the double layer on a closed surface has the potential −4π inside and 0 outside.
#[test]
fn the_double_layer_of_a_box_counts_the_area_within_it() {
    let rng = &mut Rng::with_seed(4);
    for _ in 0..600 {
        let [base, test] = close_pair(rng);
        let up = base.normal * small(1e-3, rng);
        let ([a, b, c, d], corners) = (base.corners, base.distinct_corners());
        let bottom = if base.is_triangle() { [b, a, c, c] } else { [a, d, c, b] };
        let mut faces = vec![
            Quad::new(bottom, base.normal * -1.0),
            Quad::new([a, b, c, d].map(|own| own + up), base.normal),
        ];
        for k in (0..4).filter(|&k| k != 2 || corners.len() == 4) {
            let [from, to] = [k, (k + 1) % 4].map(|k| base.corners[k]);
            faces.push(Quad::new([from, to, to + up, from + up], base.outward(k)));
        }
        let mut inside = test.distinct_corners().to_vec();
        for face in &faces {
            let sides = inside.iter().zip(inside.iter().cycle().skip(1));
            let clip = |(&from, &to): (&Vector, &Vector)| {
                let [start, end] = [from, to].map(|own| face.height(own));
                [
                    (start <= 0.0).then_some(from),
                    (start * end < 0.0).then(|| from + (to - from) * (start / (start - end))),
                ]
            };
            inside = sides.flat_map(clip).flatten().collect();
        }
        let doubled = |k: usize| (inside[k - 1] - inside[0]).cross(inside[k] - inside[0]).norm();
        let is_on_base = test.corners.iter().all(|&own| base.height(own) == 0.0);
        let exact =
            (2..inside.len()).map(doubled).sum::<f64>() * if is_on_base { -PI } else { -2.0 * PI };
        for accuracy in [1e-3, 1e-5, 1e-8] {
            let error =
                faces.iter().map(|face| double_layer([&test, face], accuracy)).sum::<f64>() - exact;
            assert!(
                error.abs() <= accuracy * 4.0 * PI * test.area,
                "{error:e} at {accuracy:e}: {base:?} {test:?}"
            );
        }
    }
}

#[test]
fn the_closed_form_of_the_double_layer_agrees_with_the_lines() {
    let rng = &mut Rng::with_seed(5);
    let pairs: Vec<[Quad; 2]> =
        (0..3000).map(|_| [(); 2].map(|()| random_rectangle(rng))).collect();
    let pairs = Vec::from_iter(pairs.iter().map(|own| own.each_ref()));
    let exact = Vec::from_iter(pairs.iter().map(|&pair| double_layer(pair, 1e-11)));
    on_every_instruction_set(|| {
        for accuracy in [1e-4, 1e-8] {
            let values = Quadrature::new(accuracy).near_double_layers(&pairs);
            for ((value, exact), &pair) in values.iter().zip(&exact).zip(&pairs) {
                assert!(
                    (value - exact).abs() <= accuracy * magnitude(pair),
                    "{value} {exact} at {accuracy:e}: {pair:?}"
                );
            }
        }
    });
}

#[test]
fn rules_on_both_quadrangles_meet_the_accuracy() {
    fn check<R: Real>(quads: &[Quad], accuracy: f64) {
        let (count, mut served) = (quads.len(), 0);
        let strengths =
            Vec::from_iter((0..count).map(|k| if k > 15 && k % 3 > 0 { -2.0 } else { 0.0 }));
        let tiles = QuadTiles::<R>::new(quads, &vec![1.0; count], &strengths);
        let rules = &QuadRules::new(accuracy);
        for (i, is_source) in (0..count).flat_map(|i| [(i, false), (i, true)]) {
            let mut line = vec![R::zero(); count];
            tiles.line(rules, i, is_source, (&tiles.all, 3), &mut line[3..]);
            for (j, &value) in line.iter().enumerate().skip(3) {
                // Alone in its register, a pair gets the shortest rules.
                let mut alone = [R::zero()];
                assert_eq!(
                    tiles.line(rules, i, is_source, (&tiles.all, j), &mut alone),
                    is_refused(value.into())
                );
                if !is_refused(value.into()) {
                    let [test, source] = if is_source { [j, i] } else { [i, j] };
                    let pair = [&quads[test], &quads[source]];
                    let [exact, size] = match strengths[source] {
                        0.0 => [along_lines(pair, 1e-2 * accuracy); 2],
                        strength => [
                            strength * double_layer(pair, 1e-2 * accuracy),
                            strength.abs() * magnitude(pair),
                        ],
                    };
                    let errors = [value, alone[0]].map(|value| (value.into() - exact).abs() / size);
                    assert!(
                        errors[0].max(errors[1]) <= accuracy,
                        "{errors:?} at {accuracy:e}: {pair:?}"
                    );
                    served += 1;
                }
            }
        }
        assert!(served > count * count, "only {served}");
    }
    let rng = &mut Rng::with_seed(3);
    let mut quad = |is_rectangle: bool| {
        let normal = direction(rng);
        let along = normal.cross(direction(rng)) * small(1e-2, rng);
        if is_rectangle {
            random_rectangle(rng)
        } else {
            random_quad(direction(rng) * rng.f64(), along, normal, 1e-3, rng)
        }
    };
    let mut quads: Vec<Quad> = (0..64).map(|k| quad(k < 32)).collect();
    // Whole tiles of triangles have rules of their own.
    quads.extend(std::iter::repeat_with(|| quad(false)).filter(Quad::is_triangle).take(22));
    on_every_instruction_set(|| {
        [1e-3, 1e-6].into_iter().for_each(|accuracy| check::<f32>(&quads, accuracy));
        check::<f64>(&quads, 1e-9);
    });
}
