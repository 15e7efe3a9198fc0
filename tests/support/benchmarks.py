"""A tiny file in Solomon's layout: twelve orders that need three vehicles."""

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
