// A cubic particle with a spherical pore at its centre. Lengths in nm.
// One octant: the planes x = 0, y = 0 and z = 0 are mirrors.

SetFactory("OpenCASCADE");

half_side = 100;
pore = 50;

Box(1) = {0, 0, 0, half_side, half_side, half_side};
Sphere(2) = {0, 0, 0, pore};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };

// Faces are picked by a box around them, as their numbers are OpenCASCADE's to choose.
low = -1;
high = half_side + 1;
far = half_side - 1;

Physical Volume("silicon") = {3};
Physical Surface("mirror-x") = Surface In BoundingBox{low, low, low, 1, high, high};
Physical Surface("mirror-y") = Surface In BoundingBox{low, low, low, high, 1, high};
Physical Surface("mirror-z") = Surface In BoundingBox{low, low, low, high, high, 1};
Physical Surface("pore") = Surface In BoundingBox{low, low, low, pore + 1, pore + 1, pore + 1};
Physical Surface("faces") = {
  Surface In BoundingBox{far, low, low, high, high, high},
  Surface In BoundingBox{low, far, low, high, high, high},
  Surface In BoundingBox{low, low, far, high, high, high}
};

Mesh.MeshSizeMax = 25;
Mesh.ElementOrder = 2;
