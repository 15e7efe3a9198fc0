"""Tiny benchmark files. The one in Solomon's layout has twelve orders that need three vehicles."""

from random import Random


def solomon_text(seed):
    random = Random(seed)
    rows = [f"{n} {random.randint(0, 50)} {random.randint(0, 50)} 10 0 900 10" for n in range(1, 13)]
    head = "R1\n\nVEHICLE\nNUMBER CAPACITY\n12 50\n\nCUSTOMER\n"
    return (
        head
        + "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME\n\n0 25 25 0 0 1000 0\n"
        + "\n".join(rows)
    )


# One way round costs 10 + 10 + 10, and is late at node 3. So the best is the other way, 12 + 12 + 12, or two vans, 44.
ROADS = """\
NAME : three places
TYPE : VRPTW
DIMENSION : 3
EDGE_WEIGHT_TYPE : EXPLICIT
VEHICLES : 1
EDGE_WEIGHT_FORMAT : FULL_MATRIX
CAPACITY : 10
EDGE_WEIGHT_SECTION
0 10 12
12 0 10
10 12 0
NODE_COORD_SECTION
1 0 0
2 5 5
3 5 5
DEMAND_SECTION
1 0
2 4
3 6
DEPOT_SECTION
1
-1
SERVICE_TIME_SECTION
1 0
2 3
3 2
TIME_WINDOW_SECTION
1 0 100
2 5 60
3 0 20
EOF
"""

# The range is 50. Node 2 is 40 away, so the van charges at node 4 on the way out and back: 80. Node 3 adds 10.
ELECTRIC = """\
Name: a line
TYPE: EVRP
OPTIMAL_VALUE: 0
VEHICLES: 1
DIMENSION: 3
STATIONS: 1
CAPACITY: 10
ENERGY_CAPACITY: 100
ENERGY_CONSUMPTION: 2.0
EDGE_WEIGHT_FORMAT: EUC_2D
NODE_COORD_SECTION
1 0 0
2 40 0
3 -3 4
4 25 0
DEMAND_SECTION
1 0
2 7
3 7
STATIONS_COORD_SECTION
4
DEPOT_SECTION
1
-1
EOF
"""

# The van holds one load at a time, so it drives 0, 1, 2, 4, 3, 0: 10 + 20 + 10 + 20 + 40.
LILIM = """\
2 10 1
0 0 0 0 0 500 0 0 0
1 10 0 6 0 50 1 0 2
2 30 0 -6 0 200 2 1 0
3 40 0 -7 0 300 3 4 0
4 20 0 7 0 400 4 0 3
"""
