//! Describes the mesh file named on the command line, or a sphere.

use surface_mesh::Mesh;

fn main() -> Result<(), surface_mesh::Error> {
    let (mesh, notes) = match std::env::args_os().nth(1) {
        Some(path) => surface_mesh::read(path)?,
        None => (Mesh::icosphere(4)?, Vec::new()),
    };
    notes.iter().for_each(|note| println!("{note}"));
    println!("{} triangles of total area {:.6}", mesh.len(), mesh.areas().sum());
    println!("{} components, groups {:?}", mesh.components().names().len(), mesh.groups().names());
    match mesh.outward() {
        Ok(_) => println!("the surface is closed"),
        Err(reason) => println!("{reason}"),
    }
    Ok(())
}
