//! Cells that another program holds in memory.

use super::cells::Cells;
use super::fields::Place;
use super::formats::vtk::CellList;
use super::groups::Name;
use crate::Error;

/// Cells of any shapes with their groups, as in an unstructured grid of VTK.
/// [`ReadOptions`](crate::ReadOptions) takes it as it would a file with that content.
///
/// ```
/// use surface_mesh::{Grid, ReadOptions};
///
/// let mut grid = Grid::default();
/// grid.vertices = vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
/// (grid.types, grid.nodes, grid.ends) = (vec![10], vec![0, 1, 2, 3], vec![4]);
/// grid.groups.push(("wedge".into(), vec![0]));
///
/// let parts = ReadOptions::default().grid_parts(&grid, "a tetrahedron", |_| None)?.content;
/// assert_eq!((parts[0].mesh.len(), &parts[0].mesh.groups().names()[0][..]), (4, "wedge"));
/// # Ok::<(), surface_mesh::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Grid {
    /// The coordinates of the nodes.
    pub vertices: Vec<[f64; 3]>,
    /// VTK's code for the type of each cell, such as 3 for a line, 5 for a triangle, 9 for a
    /// quadrangle and 10 for a tetrahedron.
    pub types: Vec<usize>,
    /// The nodes of one cell after the other, in VTK's order.
    pub nodes: Vec<usize>,
    /// Where those of each cell end.
    pub ends: Vec<usize>,
    /// The name of each group, with the numbers of its cells. Groups may overlap.
    pub groups: Vec<(String, Vec<usize>)>,
    /// Named arrays with a whole number for each cell, which may stand for groups.
    pub tags: Vec<(String, Vec<f64>)>,
}

impl Grid {
    /// Gives its content to `cells` that are empty.
    pub(super) fn fill(&self, cells: &mut Cells) -> Result<(), Error> {
        let count = self.ends.len();
        cells.vertices.clone_from(&self.vertices);
        let list = CellList { nodes: self.nodes.clone(), ends: self.ends.clone() };
        list.add_to(cells, |k| self.types.get(k).copied()).map_err(Error::Unsupported)?;
        for (name, members) in &self.groups {
            if let Some(cell) = members.iter().find(|&&cell| cell >= count) {
                let message =
                    format!("the group {name:?} has cell {cell}, but there are only {count}");
                return Err(Error::Unsupported(message));
            }
            let group = cells.groups.number(Name::Text(name.clone()));
            members.iter().for_each(|&cell| cells.groups.add(group, cell..cell + 1));
        }
        for (name, values) in &self.tags {
            Error::check_count(values.len(), count)?;
            if let Some(tags) = cells.array(name, Place::Cells, true) {
                tags.set_from(0, values.clone());
            }
        }
        cells.finish()
    }
}
