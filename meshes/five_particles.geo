// The sections of five small particles of unequal size, side by side. Lengths are in nm.
SetFactory("OpenCASCADE");
width() = {14, 11, 16, 12.5, 10};
left = 0;

For n In {0:4}
  Disk(n + 1) = {left + width(n) / 2, 0, 0, width(n) / 2, 0.35 * width(n)};
  left += width(n) + 2;
EndFor

Physical Surface("smallest") = {5};
Physical Surface("small") = {2};
Physical Surface("middling") = {4};
Physical Surface("large") = {1};
Physical Surface("largest") = {3};
Mesh.MeshSizeMin = 1.6;
Mesh.MeshSizeMax = 1.6;
Mesh.ElementOrder = 2;
