// A silicon nanotube under a shell of oxide, with its end open. Lengths in nm.
// The section of the upper half: x is the radius, y the axis.

bore = 150;
silicon = 30;
oxide = 17.5;
half_length = 600;

interface = bore + silicon;
outside = interface + oxide;

Point(1) = {bore, 0, 0};
Point(2) = {interface, 0, 0};
Point(3) = {outside, 0, 0};
Point(4) = {bore, half_length, 0};
Point(5) = {interface, half_length, 0};
Point(6) = {outside, half_length, 0};

// Across the wall, from the inside out
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {4, 5};
Line(4) = {5, 6};
// Along the tube, from the middle to the end. Both regions use line 6, and so share its nodes.
Line(5) = {1, 4};
Line(6) = {2, 5};
Line(7) = {3, 6};

Curve Loop(1) = {1, 6, -3, -5};
Plane Surface(1) = {1};
Curve Loop(2) = {2, 7, -4, -6};
Plane Surface(2) = {2};

// Quadrilaterals that shrink towards where lithium enters, and towards the end
Transfinite Curve{1, 3} = 9 Using Progression 0.8;
Transfinite Curve{2, 4} = 3;
Transfinite Curve{5, 6, 7} = 17 Using Progression 0.88;
Transfinite Surface{1, 2};
Recombine Surface{1, 2};

Physical Surface("silicon") = {1};
Physical Surface("oxide") = {2};
Physical Curve("interface") = {6};
Physical Curve("middle") = {1, 2};
Physical Curve("end") = {3, 4};
Physical Curve("bore") = {5};
Physical Curve("outside") = {7};
