//! One group of benchmarks per layer: `cargo bench -p baca-benches -- entries|aca|product|solve`.

use aca::{Aca, Block, Entries, Pivoting};
use bem_laplace::tree::{Partition, Standard};
use bem_laplace::{Capacitance, Dirichlet, Mesh, Method, Options, Surface};
use criterion::{Criterion, Throughput};
use hmat::HMatrix;
use std::hint::black_box;

fn sphere(level: u32) -> (Surface, Partition) {
    let surface = Surface::new(&Mesh::icosphere(level).unwrap(), &Default::default()).unwrap();
    let partition = Partition::symmetric(surface.tree(), &Standard::default());
    (surface, partition)
}

fn largest_far_block(partition: &Partition) -> (&[usize], &[usize]) {
    let far = partition.blocks().iter().filter(|block| block.admissible);
    partition.indices(far.max_by_key(|block| block.rows.len()).unwrap())
}

fn entries(criterion: &mut Criterion) {
    let (surface, partition) = sphere(5);
    let mut group = criterion.benchmark_group("entries");
    let blocks = [
        ("far", largest_far_block(&partition)),
        ("near", partition.indices(&partition.blocks()[0])),
    ];
    for (name, (rows, columns)) in blocks {
        let (rows, columns) = (rows, &columns[..columns.len().min(64)]);
        let mut out = vec![0.0; rows.len() * columns.len()];
        group.throughput(Throughput::Elements(out.len() as u64));
        for accuracy in [1e-4, 1e-8] {
            let v = surface.single_layer(accuracy).unwrap();
            group.bench_function(format!("{name}/{accuracy:e}"), |bencher| {
                bencher.iter(|| v.block(rows, columns).fill(black_box(&mut out)));
            });
        }
    }
}

fn aca(criterion: &mut Criterion) {
    let (surface, partition) = sphere(5);
    let (v, (rows, columns)) = (surface.single_layer(1e-6).unwrap(), largest_far_block(&partition));
    let run = |pivoting| {
        let mut aca = Aca::new((rows.len(), columns.len()), pivoting);
        let _ = aca.run(&mut v.block(rows, columns), &aca::Options::new(1e-5)).unwrap();
        aca.into_factors()
    };
    let mut group = criterion.benchmark_group("aca");
    group.bench_function("partial", |bencher| bencher.iter(|| run(Pivoting::Partial)));
    group.bench_function("guarded", |bencher| bencher.iter(|| run(Pivoting::Guarded)));
    let factors = run(Pivoting::Guarded);
    group.bench_function("recompress", |bencher| {
        bencher.iter(|| factors.recompressed(1e-5).unwrap())
    });
}

/// The throughput is in stored bytes, to be set beside the machine's memory bandwidth.
fn product(criterion: &mut Criterion) {
    let (surface, partition) = sphere(5);
    let v = surface.single_layer(1e-4).unwrap();
    let matrix = HMatrix::assemble(&v, &partition, &hmat::Options::new(1e-3)).unwrap();
    let x = ndarray::Array1::ones(surface.mesh().len());
    let mut group = criterion.benchmark_group("product");
    group.throughput(Throughput::Bytes(matrix.statistics().storage_bytes));
    group.bench_function("sphere:5", |bencher| bencher.iter(|| matrix.dot(x.view()).unwrap()));
}

fn solve(criterion: &mut Criterion) {
    let mesh = Mesh::icosphere(4).unwrap();
    let (conductors, mut options) = (mesh.components(), Options::new(1e-4));
    let mut group = criterion.benchmark_group("solve");
    group.sample_size(10);
    for (name, method) in [("baca", Method::Adaptive), ("aca", Method::Uniform)] {
        options.method = method;
        group.bench_function(format!("capacitance/{name}"), |bencher| {
            bencher.iter(|| Capacitance::compute(&mesh, &conductors, &options, |_| {}).unwrap());
        });
        let g = |[x, y, z]: [f64; 3]| 1.0 / (x - 1.1).hypot(y).hypot(z);
        group.bench_function(format!("dirichlet/{name}"), |bencher| {
            bencher.iter(|| Dirichlet::default().solve(&mesh, g, &options, |_| {}).unwrap());
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    for group in [entries, aca, product, solve] {
        group(&mut criterion);
    }
    criterion.final_summary();
}
