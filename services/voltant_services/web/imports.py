"""The route that takes a sheet of orders."""

import tempfile
from datetime import date
from email.parser import BytesParser
from email.policy import HTTP
from pathlib import Path

from fastapi import FastAPI, Request, Response

from voltant.errors import InputError, ServerUnavailable
from voltant.formats.faults import quoted
from voltant.wire.outbound import ImportReport
from voltant_services.runtime.process import Process
from voltant_services.web.bodies import json_reply, read_body, read_object
from voltant_services.web.commands import Sender
from voltant_services.web.description import Description, query
from voltant_services.web.guard import Refusal

MAX_SHEET_BYTES = 8 << 20
_MOST_AT_ONCE = 2  # reading a workbook takes many times its size in memory
_FLAGS = {"true": True, "1": True, "yes": True, "": True, "false": False, "0": False, "no": False}
_PARAMETERS = [
    query("name", "What faults call the file"),
    query("date", "The day of the rows that have no date, as YYYY-MM-DD. Default: today"),
    query("sheet", "The workbook's sheet"),
    query("preview", "Say what would be done, and take nothing", "boolean"),
    query("update", "Change the known orders whose cells differ", "boolean"),
    query("skip_bad_rows", "Take the sound rows although others have faults", "boolean"),
]


def add_import(app: FastAPI, described: Description, process: Process, sender: Sender) -> None:
    route = described.route(ImportReport, parameters=_PARAMETERS)
    a_file = {"schema": {"type": "string", "format": "binary"}}
    route["openapi_extra"]["requestBody"] = {"required": True, "content": {"application/octet-stream": a_file}}
    in_progress: set[int] = set()

    @app.post("/api/import", **route)
    async def import_orders(request: Request) -> Response:
        """Adds the orders of a CSV or XLSX file. A fault in one row stops them all. Importing twice is harmless."""
        if unknown := request.query_params.keys() - {parameter["name"] for parameter in _PARAMETERS}:
            names = ", ".join(parameter["name"] for parameter in _PARAMETERS)
            raise InputError(f"{quoted(min(unknown))}: there is no such option; the options are {names}")
        if request.headers.get("content-type", "").lower().lstrip().startswith("application/json"):
            if request.query_params:
                raise InputError("Content-Type: options in the address are for a file; JSON has its own in the body")
            return await sender.send("import", await read_object(request))
        if len(in_progress) >= _MOST_AT_ONCE:
            raise Refusal(503, "other sheets are being read; send it again in a moment")
        in_progress.add(id(request))
        try:
            report = await _import(request, process, sender)
        except ServerUnavailable as error:
            raise Refusal(503, f"{error}; importing it again is harmless") from None
        finally:
            in_progress.discard(id(request))
        return json_reply(report, 200 if report.ok else 422)


async def _import(request: Request, process: Process, sender: Sender) -> ImportReport:
    from voltant_services.importing import Options, import_sheet  # brings the whole reader, which few runs need

    flags = (_flag(request, name) for name in ("preview", "update", "skip_bad_rows"))
    options = Options(_date(request), request.query_params.get("sheet"), *flags)
    name, data = _file(request.headers.get("content-type", ""), await read_body(request, MAX_SHEET_BYTES))
    name = request.query_params.get("name", name)[:200]
    with tempfile.TemporaryDirectory(prefix="voltant-import-") as scratch:
        path = Path(scratch, "orders.xlsx" if data.startswith(b"PK\x03\x04") else "orders.csv")
        path.write_bytes(data)
        return await import_sheet(sender.reply_to, process.folder, process.first_day, path, name, options)


def _file(content_type: str, body: bytes) -> tuple[str, bytes]:
    """Its name and its bytes. A form's upload, as from `curl -F`, holds them in a part."""
    if not content_type.lower().lstrip().startswith("multipart/"):
        return "the sheet", body
    form = BytesParser(policy=HTTP).parsebytes(f"Content-Type: {content_type}\r\n\r\n".encode("latin-1") + body)
    parts = list(form.iter_parts())
    data = parts[0].get_payload(decode=True) if len(parts) == 1 else None
    if not isinstance(data, bytes):
        raise InputError("body: a form must hold the file and nothing else; options go in the address")
    return parts[0].get_filename() or "the sheet", data


def _flag(request: Request, name: str) -> bool:
    value = request.query_params.get(name, "false").lower()
    if value not in _FLAGS:
        raise InputError(f"{name}: expected true or false, found {quoted(value)}")
    return _FLAGS[value]


def _date(request: Request) -> date | None:
    if not (text := request.query_params.get("date")):
        return None
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"date: expected a date such as 2026-05-04, found {quoted(text)}") from None
