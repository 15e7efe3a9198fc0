"""Any other platform that answers a GET with a list of vehicles in JSON."""

from urllib.parse import urljoin, urlsplit

from voltant_services.gateway.adapters.mapped import find
from voltant_services.gateway.polling.feed import Page, PollError, Server
from voltant_services.gateway.settings import Source
from voltant_services.web.bodies import parse_json

MAX_PAGES = 1_000


class ListFeed:
    """Each round reads the whole list, so there is no cursor to keep. A failure starts the round again."""

    name = "list"
    page_seconds = 0.2

    def __init__(self, source: Source, server: Server) -> None:
        self._source = source
        self._server = server
        self._links: list[str] = []  # to the later pages of this round; the last is still to be read

    async def fetch(self, cursor: str) -> Page:
        links = self._links or [self._source.url]
        self._links = []
        reply = await self._server.get(links[-1])
        reply.check()
        if link := self._next_link(reply.body, links[-1]):
            if link in links or len(links) >= MAX_PAGES:
                raise PollError(f"fields.next: the pages go in a circle, or there are more than {MAX_PAGES}")
            self._links = [*links, link]
        return Page(reply.body, "", more=bool(link))

    def _next_link(self, body: bytes, url: str) -> str | None:
        path = self._source.fields.next
        link = find(parse_json(body), path) if path else None
        if not link:
            return None
        try:
            if isinstance(link, str) and urlsplit(urljoin(url, link))[:2] == urlsplit(url)[:2]:
                return urljoin(url, link)
        except ValueError:
            pass
        raise PollError("fields.next: expected a link to the same server")
