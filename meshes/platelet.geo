// The upper half of the section of a platelet, 60 nm long and 10 nm thick. Lengths are in nm.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 60, 5};

Transfinite Curve{1, 3} = 49;
Transfinite Curve{2, 4} = 5;
Transfinite Surface{1};
Recombine Surface{1};

Physical Surface("phosphate") = {1};
Physical Curve("middle") = {1};
Physical Curve("face") = {3};
