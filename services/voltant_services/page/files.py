"""Which files a page is made of."""

import posixpath
import re
from pathlib import Path

from voltant_services.page.columns import COLUMNS_MODULE, columns_module

STATIC = Path(__file__).with_name("static")
_STYLESHEET = re.compile(r'href="static/(css/[^"]+)"')
_IMPORT = re.compile(r'^(import [^;]* from )"(\.[^"]+)";$', re.MULTILINE)


def stylesheets_of(page: str) -> list[str]:
    return _STYLESHEET.findall((STATIC / page).read_text(encoding="utf-8"))


def modules_of(entry: str) -> dict[str, str]:
    """The text of a module and of all that it imports, by path. In it, imports name those paths and no folder."""
    modules: dict[str, str] = {}

    def gather(name: str) -> None:
        def follow(match: re.Match[str]) -> str:
            target = posixpath.normpath(posixpath.join(posixpath.dirname(name), match[2]))
            gather(target)
            return f'{match[1]}"{target}";'

        if name not in modules:
            modules[name] = ""
            modules[name] = _IMPORT.sub(follow, _text_of(name))

    gather(entry)
    return modules


def _text_of(module: str) -> str:
    if module == COLUMNS_MODULE:
        return columns_module()
    return (STATIC / module).read_text(encoding="utf-8")
