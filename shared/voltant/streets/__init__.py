"""An OpenStreetMap file, prepared once for roads, addresses and the street map."""
