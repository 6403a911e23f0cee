// A cooled blade section of unit chord, for Gmsh. The shape is synthetic: a NACA four-digit thickness form with
// three passages, the last one open to a slot in the trailing edge, sized to give about the design values of the MIT
// 16.901 blade. Every inside corner is filleted, so that the
//
//   gmsh -2 blade.geo -o blade.msh                          the bundled mesh
//   gmsh -2 blade.geo -setnumber wall 0.012 -o thin.msh     any parameter below may be set

DefineConstant[
  thickness = 0.12, // of the aerofoil
  wall = 0.014,     // between the gas and a passage
  fillet = 0.016,   // radius of the passages' corners
  nose = 0.005,     // the same, behind the leading edge
  slot = 0.016,     // height of the trailing-edge slot
  cut = 0.9,        // where the aerofoil ends, in two blunt lips
  front1 = 0.018, back1 = 0.2, front2 = 0.25, back2 = 0.45, front3 = 0.5, // the passages, along the chord
  size = 0.04,      // of the elements, away from curves
  per_circle = 20,  // elements in a full turn of a fillet
  order = 2
];

SetFactory("OpenCASCADE");

// In: x. Out: the half thickness y there, and the point (px, py) that lies `wall` inside it.
Macro Profile
  y = 5 * thickness * (0.2969 * Sqrt(x) - 0.126 * x - 0.3516 * x^2 + 0.2843 * x^3 - 0.1036 * x^4);
  If (x > 0)
    slope = 5 * thickness * (0.14845 / Sqrt(x) - 0.126 - 0.7032 * x + 0.8529 * x^2 - 0.4144 * x^3);
    px = x + wall * slope / Hypot(1, slope);
    py = y - wall / Hypot(1, slope);
  EndIf
Return

// In: x, radius. Out: the centre (cx, cy) of a fillet that touches the wall at (px, py).
Macro Centre
  Call Profile;
  cx = px + radius * slope / Hypot(1, slope);
  cy = py - radius / Hypot(1, slope);
Return

// In: the place `rib` of a rib's face, and `side`: 1 if the passage is behind it, -1 if ahead.
// Out: the fillet's x, its points on the wall and the rib, and its centre; upper first, then lower.
Macro Corner
  x = rib;
  radius = (rib == front1) ? nose : fillet;
  For step In {1 : 60}
    Call Centre;
    x += 0.7 * (rib + side * radius - cx);
  EndFor
  Call Centre;
  If (cy <= 0)
    Error("the fillets do not fit the passage at x = %g", rib);
    Abort;
  EndIf
  For k In {0 : 1}
    on_wall[k] = newp; Point(on_wall[k]) = {px, (1 - 2 * k) * py, 0};
    on_rib[k] = newp; Point(on_rib[k]) = {rib, (1 - 2 * k) * cy, 0};
    centre = newp; Point(centre) = {cx, (1 - 2 * k) * cy, 0};
    curves[] += newc; Circle(newc) = {on_wall[k], centre, on_rib[k]};
  EndFor
  curves[] += newc; Line(newc) = {on_rib[0], on_rib[1]};
Return

// The gas side: one spline from the upper lip round the leading edge to the lower lip.
stations = 60;
outline[] = {};
For i In {-stations : stations}
  x = cut * (1 - Cos(Pi / 2 * i / stations));
  Call Profile;
  outline[] += newp; Point(newp) = {x, (i < 0) ? y : -y, 0};
EndFor
If (y <= slot / 2)
  Error("the slot is higher than the aerofoil at the cut");
  Abort;
EndIf
gas[] = {newc}; Spline(newc) = {outline[]};
For k In {0 : 1}
  lip[k] = newp; Point(lip[k]) = {cut, (1 - 2 * k) * slot / 2, 0};
  gas[] += newc; Line(newc) = {outline[2 * stations * k], lip[k]};
EndFor

fronts[] = {front1, front2, front3};
backs[] = {back1, back2};
For passage In {0 : 2}
  curves[] = {};
  rib = fronts[passage]; side = 1; Call Corner;
  first[] = on_wall[]; from = x;
  If (passage == 0)
    steepest[] = on_wall[];
  EndIf
  If (passage < 2)
    rib = backs[passage]; side = -1; Call Corner;
    last[] = on_wall[]; to = x;
  Else
    last[] = lip[]; to = cut;
  EndIf
  For k In {0 : 1}
    along[] = {first[k]};
    For i In {1 : stations - 1} // closest at the ends, so that the wall meets each fillet without a kink
      x = from + (to - from) * (1 - Cos(Pi * i / stations)) / 2;
      Call Profile;
      If (passage == 2) // the wall gives way smoothly to the slot, which it meets at the lip
        blend = ((x - from) / (to - from))^4;
        py = (1 - blend) * py + blend * slot / 2;
        py = (py + slot / 2 + Hypot(py - slot / 2, slot / 2 * blend * (1 - blend))) / 2;
        px = (1 - blend) * px + blend * x;
      EndIf
      along[] += newp; Point(newp) = {px, (1 - 2 * k) * py, 0};
    EndFor
    curves[] += newc; Spline(newc) = {along[], last[k]};
  EndFor
  Physical Curve(Sprintf("passage%g", passage + 1), passage + 2) = {curves[]};
  If (passage < 2)
    holes[passage] = newll; Curve Loop(holes[passage]) = {curves[{3, 6, 0, 2, 1, 7, 4, 5}]};
  Else
    outer = newll; Curve Loop(outer) = {gas[0], gas[2], curves[{4, 1, 2, 0, 3}], gas[1]};
  EndIf
EndFor

Plane Surface(1) = {outer, holes[]};
Physical Curve("gas", 1) = {gas[]};
Physical Surface("metal", 5) = {1};

// The gradient peaks close to where the fillets behind the leading edge meet the wall.
Field[1] = Distance;
Field[1].PointsList = {steepest[]};
Field[2] = MathEval;
Field[2].F = Sprintf("(%g + 12 * F1) / %g", nose, per_circle);
Background Field = 2;

Mesh.MeshSizeMax = size;
Mesh.MeshSizeFromCurvature = per_circle;
Mesh.MeshSizeFromPoints = 0;
Mesh.ElementOrder = order;
Mesh.MshFileVersion = 2.2;
