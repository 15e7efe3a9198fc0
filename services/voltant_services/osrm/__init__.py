"""The programs of OSRM, which give the roads of an OpenStreetMap file."""
