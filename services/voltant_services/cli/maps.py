"""The command that completes the extra for OpenStreetMap files on Python 3.11."""

from voltant_services.cli.terminal import say


def install_osrm() -> None:
    """Install the programs that kind = "osm" needs. From Python 3.12 on, the extra [osm] brings them."""
    from voltant_services.osrm.programs import install_programs

    say(f"The programs of OSRM are in {install_programs()}.")
