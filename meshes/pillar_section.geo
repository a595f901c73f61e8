// A quarter of the cross-section of a round pillar. Lengths in nm.

radius = 180;
size = 6;

Point(1) = {0, 0, 0, size};
Point(2) = {radius, 0, 0, size};
Point(3) = {0, radius, 0, size};

Line(1) = {1, 2};
Circle(2) = {2, 1, 3};
Line(3) = {3, 1};

Curve Loop(1) = {1, 2, 3};
Plane Surface(1) = {1};

Physical Surface("silicon") = {1};
Physical Curve("floor") = {1};
Physical Curve("surface") = {2};
Physical Curve("wall") = {3};
