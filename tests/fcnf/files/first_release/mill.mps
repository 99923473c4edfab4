* fcnf format 1
NAME fcnf
ROWS
 N cost
 E n1_M_hle
 E n2_007
 E n3__Yard
 E n4
 E n5
 L u1
 L u2
 L u4
 L u5
COLUMNS
 x1 cost 3.0 u1 1
 x1 n1_M_hle 1 n2_007 -1
 x2 cost 0.125 u2 1
 x2 n3__Yard 1 n2_007 -1
 x3 cost 1.0
 x3 n1_M_hle 1 n3__Yard -1
 x4 cost 0.125 u4 1
 x4 n4 1 n3__Yard -1
 x5 cost 0.0 u5 1
 x5 n2_007 1 n4 -1
 x6 cost 40.0
 x6 n5 1 n3__Yard -1
 MARKER 'MARKER' 'INTORG'
 y1 cost 70.0 u1 -30.0
 y2 cost 20.0 u2 -9.0
 y4 cost 20.0 u4 -9.0
 y5 cost 2.0 u5 -9.0
 MARKER 'MARKER' 'INTEND'
RHS
 rhs n1_M_hle 9.0
 rhs n3__Yard -5.0
 rhs n4 -4.0
BOUNDS
 UP bound x1 30.0
 UP bound x3 2.0
 UP bound x5 9.0
 UP bound x6 5.0
 BV bound y1
 BV bound y2
 BV bound y4
 BV bound y5
ENDATA
