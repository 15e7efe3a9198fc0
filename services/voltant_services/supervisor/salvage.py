"""Going on after a loss. Files are moved to a folder under lost/, and none is deleted."""

import shutil
import tempfile
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from voltant.errors import InputError
from voltant_services.runtime.folder import RunFolder
from voltant_services.runtime.journal import Journal, NotStoredError, journal_files
from voltant_services.runtime.plan_log import last_change
from voltant_services.runtime.witness import read_witness
from voltant_services.supervisor.losses import Loss

# A version that changes no stop is not logged. Without a witness that is up to date, leap over any there can have been.
_UNLOGGED_VERSIONS = 1_000_000


class Salvage:
    """`tell` hears what is lost and where the files went. If it is cut short, the loss is found again."""

    def __init__(self, folder: RunFolder, tell: Callable[[str], None]) -> None:
        self._folder = folder
        self._tell = tell

    def mend_journals(self, losses: list[Loss]) -> None:
        folder = self._folder
        by_path = {loss.path: loss for loss in losses}
        if loss := by_path.get(folder.journal("simulator")):
            self._drop_simulator(str(loss))
        if loss := by_path.get(folder.journal("optimizer")):
            self._mend_optimizer(loss)
        if loss := by_path.get(folder.journal("publisher")):
            self._mend_publisher(loss)

    def set_aside(self, files: list[Path], text: str) -> None:
        """Move those of the files that exist, and tell the text."""
        found = [file for file in files if file.exists()]
        for file in found:
            shutil.move(file, self._place / file.name)
        self._tell(f"{text} What was left is now in {self._place}." if found else text)

    @cached_property
    def _place(self) -> Path:
        self._folder.lost.mkdir(exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=f"{datetime.now(UTC):%Y-%m-%dT%H%M%SZ}-", dir=self._folder.lost))

    def _drop_simulator(self, cause: str) -> None:
        files = [*journal_files(self._folder.journal("simulator")), self._folder.witness("simulator")]
        self.set_aside(files, f"{cause}. The simulated vans go on from where the optimizer has them.")

    def _mend_optimizer(self, loss: Loss) -> None:
        if (simulator := self._folder.journal("simulator")).exists():
            self._drop_simulator(f"{simulator}: holds stops that the optimizer no longer knows of")
        lost = "orders, changes and finished stops"
        if loss.readable:
            for file in journal_files(loss.path):
                shutil.copy2(file, self._place)
            self._tell(f"{loss}. The {lost} that came after it are lost: send them again. A copy is in {self._place}.")
        else:
            text = f"{loss}. All {lost} that were sent to the run are lost: send them again."
            self.set_aside(journal_files(loss.path), f"{text} The day is planned afresh from the input.")
        witness = read_witness(self._folder.witness("optimizer"))
        self._count_on("optimizer", witness.writes if witness else 0)

    def _mend_publisher(self, loss: Loss) -> None:
        text = f"{loss}. The last published plan is lost, and the next is logged as a first plan. No order is lost."
        self.set_aside(journal_files(loss.path), text)
        witness = read_witness(self._folder.witness("publisher"))
        logged = last_change(self._folder)
        version = max(witness.writes if witness else 0, logged.version if logged else 0)
        if not (witness and witness.is_of_this_boot and witness.writes == version):
            version += _UNLOGGED_VERSIONS
        self._count_on("publisher", version)

    def _count_on(self, owner: str, writes: int) -> None:
        self._folder.journals.mkdir(exist_ok=True)
        with closing(Journal.of(self._folder, owner)) as journal:
            try:
                journal.count_on_from(writes)
            except NotStoredError as error:
                raise InputError(f"{self._folder.journal(owner)}: {error}") from None
