"""What preparing an OpenStreetMap file takes. Larger files are made by laying copies of it side by side.

python -m scripts.bench_map monaco.osm.pbf --copies 10
"""

import argparse
import resource
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from math import isqrt
from multiprocessing import get_context
from pathlib import Path

import osmium
from osmium.osm import mutable

from voltant.errors import InputNote
from voltant.streets.extract import Extract
from voltant.travel.osm import OsmSettings, OsmTravel

ID_STEP = 10**10
APART = 0.25  # degrees


def moved(thing, copy, side):
    shift = copy * ID_STEP
    if thing.is_node():
        location = thing.lon + copy % side * APART, thing.lat + copy // side * APART
        return mutable.Node(id=thing.id + shift, location=location, tags=thing.tags)
    if thing.is_way():
        return mutable.Way(id=thing.id + shift, nodes=[node.ref + shift for node in thing.nodes], tags=thing.tags)
    members = [(member.type, member.ref + shift, member.role) for member in thing.members]
    return mutable.Relation(id=thing.id + shift, members=members, tags=thing.tags)


def write_copies(source, target, copies):
    with osmium.SimpleWriter(target) as writer:
        for kind in (osmium.osm.NODE, osmium.osm.WAY, osmium.osm.RELATION):
            for copy in range(copies):
                for thing in osmium.FileProcessor(source, kind):
                    writer.add(moved(thing, copy, isqrt(copies)))


def measure(file, cache):
    warnings.simplefilter("ignore", InputNote)
    OsmTravel(OsmSettings(str(file), cache=str(cache)), Extract.of(file, str(cache))).prepare()
    print(f"file: {file.stat().st_size / 2**20:.1f} MB")
    for part, who in (("addresses and map", resource.RUSAGE_SELF), ("roads", resource.RUSAGE_CHILDREN)):
        used = resource.getrusage(who)
        print(f"{part}: {used.ru_utime + used.ru_stime:.1f} s of CPU, {used.ru_maxrss / 1024:.0f} MB at most")
    print(f"cache: {sum(path.stat().st_size for path in cache.rglob('*')) / 2**20:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--copies", type=int, default=1)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        file = args.file
        if args.copies > 1:
            file = Path(folder) / "copies.osm.pbf"
            write_copies(args.file, file, args.copies)
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # so that the copying does not count
            fresh.submit(measure, file, Path(folder) / "cache").result()


if __name__ == "__main__":
    main()
