// A unit cube of metal in a cube of oxide. Mesh it with: gmsh -3 coated_cube.geo
SetFactory("OpenCASCADE");
Box(1) = {-0.5, -0.5, -0.5, 1, 1, 1};
Box(2) = {-1, -1, -1, 2, 2, 2};
BooleanDifference(3) = { Volume{2}; Delete; }{ Volume{1}; };
Physical Volume("core") = {1};
Physical Volume("oxide") = {3};
// baca makes its own cells, so the coarsest mesh is the best.
Mesh.MeshSizeMin = 10;
