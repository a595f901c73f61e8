// A spherical particle: a core in a shell. Lengths in nm.
// A quarter of the section: x is the radius, y the axis.

core = 40;
outside = 50;
fine = 2.5;  // cell sizes
coarse = 8;

Point(1) = {0, 0, 0, coarse};
Point(2) = {core, 0, 0, fine};
Point(3) = {0, core, 0, fine};
Point(4) = {outside, 0, 0, 1.5 * fine};
Point(5) = {0, outside, 0, 1.5 * fine};

Line(1) = {1, 2};
Circle(2) = {2, 1, 3};
Line(3) = {3, 1};
Line(4) = {2, 4};
Circle(5) = {4, 1, 5};
Line(6) = {5, 3};

Curve Loop(1) = {1, 2, 3};
Plane Surface(1) = {1};
Curve Loop(2) = {4, 5, 6, -2};
Plane Surface(2) = {2};

Physical Surface("core") = {1};
Physical Surface("shell") = {2};
Physical Curve("interface") = {2};
Physical Curve("outside") = {5};
Physical Curve("equator") = {1, 4};
// The axis needs no name: it is found.

Mesh.ElementOrder = 2;  // cells that follow the curves
