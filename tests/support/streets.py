"""A small OpenStreetMap file of two invented towns by the sea, and a stand-in for a Nominatim server."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import osmium
from osmium.osm.mutable import Node, Relation, Way

from voltant.model.problem import Place

SETTINGS = '[travel]\nkind = "osm"\nfile = "{file}"\ncache = "{cache}"\n'


def at(east, north):
    """The place so many thousandths of a degree from the crossing in the middle of Altheim."""
    return Place(round(12.3 + east / 1000, 6), round(51.3 + north / 1000, 6))


def write_map(path):
    """Altheim is a square block with a border; Neudorf, 4 km to the east, is mapped as a point. The sea is south."""
    nodes, ways, relations, ids = {}, [], [], count(1)

    def node(east, north, **tags):
        place = at(east, north)
        tags = {key.replace("_", ":"): value for key, value in tags.items()}
        return nodes.setdefault(place, Node(id=next(ids), location=(place.x, place.y), tags=tags)).id

    def way(*points, **tags):
        tags = {key.replace("_", ":"): value for key, value in tags.items()}
        ways.append(Way(id=next(ids), nodes=[node(*point) for point in points], tags=tags))
        return ways[-1].id

    def relation(members, **tags):
        relations.append(Relation(id=next(ids), members=members, tags=tags))

    way((0, 0), (10, 0), highway="residential", name="Hauptstraße", oneway="yes")
    way((10, 0), (10, 10), highway="residential", name="Müllerweg")
    way((10, 10), (0, 10), highway="residential", name="Rue de l'Église", name_en="Church Street")
    way((0, 10), (0, 0), highway="residential", name="Straße des 17. Juni")
    way((10, 0), (60, 0), highway="primary", name="Landstraße")
    way((60, 0), (60, 10), highway="residential", name="Hauptstraße")
    node(2, 0.1, addr_street="Hauptstraße", addr_housenumber="1", addr_postcode="04109", addr_city="Altheim")
    node(8, 0.1, addr_street="Hauptstraße", addr_housenumber="7a")
    node(60.1, 5, addr_street="Hauptstraße", addr_housenumber="1", addr_postcode="04420")
    node(10.1, 2, addr_street="Müllerweg", addr_housenumber="4-6")
    node(10.1, 9, addr_street="Müllerweg", addr_housenumber="20")
    node(0.1, 5, addr_street="Straße des 17. Juni", addr_housenumber="135")
    house = way((4, 10.1), (6, 10.1), (6, 10.3), (4, 10.3), (4, 10.1), building="yes", addr_housenumber="12 bis")
    relation([("w", house, "house")], type="associatedStreet", name="Rue de l'Église")
    border = way((-5, -4), (20, -4), (20, 15), (-5, 15), (-5, -4))
    relation([("w", border, "outer")], type="boundary", boundary="administrative", admin_level="8", name="Altheim")
    node(5, 5, place="town", name="Altheim")
    node(62, 5, place="village", name="Neudorf")
    way((-10, -5), (30, -6), natural="coastline")
    way((30, -6), (70, -5), natural="coastline")
    header = osmium.io.Header()
    south_west, north_east = at(-10, -20), at(70, 20)
    header.add_box(osmium.osm.Box(south_west.x, south_west.y, north_east.x, north_east.y))
    with osmium.SimpleWriter(path, header=header) as writer:
        for thing in (*nodes.values(), *ways, *relations):
            writer.add(thing)
    return path


def result(place, road, number=None, town="Altheim", rank=None):
    """One answer in Nominatim's format jsonv2."""
    address = {"road": road, "town": town, "postcode": "04109"} | ({"house_number": number} if number else {})
    name = ", ".join(filter(None, [number, road, town]))
    rank = rank or (30 if number else 26)
    return {"lat": str(place.y), "lon": str(place.x), "display_name": name, "place_rank": rank, "address": address}


@contextmanager
def nominatim(answers):
    """`answers` holds, by query, the results or an HTTP status. While `open` is cleared, no answer is sent."""
    stand_in = SimpleNamespace(asked=[], open=threading.Event())
    stand_in.open.set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            query = dict(parse_qsl(url.query))
            request = SimpleNamespace(path=url.path, query=query, agent=self.headers["User-Agent"], at=time.time())
            stand_in.asked.append(request)
            stand_in.open.wait()
            answer = answers.get(query["q"], [])
            self.send_response(answer if isinstance(answer, int) else 200)
            self.end_headers()
            self.wfile.write(json.dumps(answer).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        stand_in.url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield stand_in
        finally:
            stand_in.open.set()
            server.shutdown()
