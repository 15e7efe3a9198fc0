"""The command that makes and revokes keys and tokens."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from voltant.errors import InputError
from voltant_services.cli.options import Config
from voltant_services.cli.terminal import say

if TYPE_CHECKING:
    from voltant_services.runtime.keys import Keys


def keys(
    run_dir: Annotated[
        Path | None, Option("--run-dir", metavar="DIR", help="The run folder, which need not exist yet.")
    ] = None,
    api: Annotated[
        list[str] | None, Option(metavar="NAME", help="Make a key for a client that may do everything.")
    ] = None,
    telemetry: Annotated[
        list[str] | None, Option(metavar="NAME", help="Make a key for a client that may only send telemetry.")
    ] = None,
    driver: Annotated[
        list[str] | None, Option(metavar="VAN", help="Make a token that reads this van's route and reports for it.")
    ] = None,
    revoke: Annotated[list[str] | None, Option(metavar="VAN", help="Revoke this van's token at once.")] = None,
    config: Config = None,
) -> None:
    """Make the keys and tokens that a run needs to be reached from other machines."""
    from voltant_services.runtime.folder import RunFolder
    from voltant_services.runtime.keys import Keys, Role
    from voltant_services.settings import load_settings

    settings = load_settings(config)
    live = settings.live
    if not (live.keys or run_dir or live.run_dir):
        raise InputError(
            "say which run the keys are for, with --run-dir DIR, or name a folder in the setting live.keys"
        )
    store = Keys.of(RunFolder(run_dir or Path(live.run_dir)), live)
    asked: dict[Role, list[str]] = {"api": api or [], "telemetry": telemetry or []}
    clients = [(name, role) for role, names in asked.items() for name in names]
    if bad := [name for name, _ in clients if not re.fullmatch(r"\w[\w.-]{0,63}", name)]:
        raise InputError(f"{bad[0]!r} will not do as a name: use letters, digits, dots and dashes")
    vans = driver or []
    van_files = [store.driver_file(van) for van in vans]
    _revoke(store, revoke or [])
    if revoke and not (clients or vans):
        return
    if not (clients or vans):
        clients = [("client", role) for role in asked]
    made = store.make(clients, vans)
    for file in made:
        say(file)
    if not made:
        say(f"{store.path}: everything is there already")
    elif set(made) <= {*van_files, store.read_only}:
        say("A run that has keys takes these at once.")
    else:
        say("A run reads these when it starts.")
    if settings.web.url and sys.stdout.isatty():  # a link is a secret, and must not land in a log
        _show_links(store, settings.web.url, vans)


def _revoke(store: "Keys", vans: list[str]) -> None:
    for van in dict.fromkeys(vans):
        if not store.revoke_driver(van):
            raise InputError(f"--revoke: {van!r} has no token in {store.drivers}")
        say(f"The token of {van} is revoked.")


def _show_links(store: "Keys", base: str, vans: list[str]) -> None:
    import segno

    from voltant_services.runtime.links import driver_link

    for van in vans:
        link = driver_link(base, van, store.token(store.driver_file(van)))
        say(f"{van}: {link}")
        segno.make_qr(link).terminal(compact=True)
