# fcnf format 1
=obj= 115.375
x1 7
x2 0
x3 2
x4 3
x5 7
x6 0
y1 1
y2 0
y4 1
y5 1
