// A film on a foil, as a disc with a free edge. Lengths in nm.
// The section: x is the radius, y the axis.

film = 100;
foil = 2000;
radius = 20000;

Point(1) = {0, -foil, 0};
Point(2) = {0, 0, 0};
Point(3) = {0, film, 0};
Point(4) = {radius, -foil, 0};
Point(5) = {radius, 0, 0};
Point(6) = {radius, film, 0};

// From the axis to the edge
Line(1) = {1, 4};
Line(2) = {2, 5};
Line(3) = {3, 6};
// From the bottom up
Line(4) = {1, 2};
Line(5) = {4, 5};
Line(6) = {2, 3};
Line(7) = {5, 6};

Curve Loop(1) = {1, 5, -2, -4};
Plane Surface(1) = {1};
Curve Loop(2) = {2, 7, -3, -6};
Plane Surface(2) = {2};

// Quadrilaterals that shrink towards the edge and the top
Transfinite Curve{1, 2, 3} = 12 Using Progression 0.75;
Transfinite Curve{4, 5} = 5 Using Progression 0.6;
Transfinite Curve{6, 7} = 7 Using Progression 0.75;
Transfinite Surface{1, 2};
Recombine Surface{1, 2};

Physical Surface("foil") = {1};
Physical Surface("film") = {2};
Physical Curve("top") = {3};
Physical Curve("bottom") = {1};
Physical Curve("edge") = {5, 7};
