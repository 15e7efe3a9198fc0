// A van's link, as a code for its driver to scan, and revoking it.

import { call } from "../api.js";
import { html, patch } from "../dom.js";
import { confirmThat, openDialog } from "./dialog.js";
import { button, note } from "./parts.js";

function warning({ url, has_token: hasToken }) {
  const { hostname, protocol } = new URL(url);
  if (!hasToken) return "This run has no keys, so only this machine can open the page. “voltant keys” makes them.";
  if (/^(localhost|127\.[\d.]+|\[::1\])$/.test(hostname))
    return "A phone cannot reach this address. Set web.url to one that it can.";
  return protocol === "http:" && "Without HTTPS, the page cannot send positions or open without coverage.";
}

export function showDriverLink(van) {
  const path = `api/drivers/${encodeURIComponent(van)}`;
  const body = html("div", { class: "driver-link" }, "Making the link…");
  const dialog = openDialog(
    "Driver’s link",
    "sheet-dialog",
    html("h2", null, `Link for ${van}`),
    body,
    button("Close", () => dialog.close()),
  );
  const fail = (error) => patch(body, note("bad", null, error.message));

  async function revoke(verb, then) {
    const text = "Every phone that has this link loses the van’s route at once.";
    if (await confirmThat(`${verb} the link for ${van}?`, text, verb)) call("DELETE", path).then(then, fail);
  }

  const showRevoked = () => patch(body, note("good", "The link is revoked"), button("Make a new link", fetchLink));

  function showLink(link) {
    const text = html("input", { readonly: true, value: link.url, "aria-label": "Link", onclick: () => text.select() });
    const caveat = warning(link);
    body.replaceChildren();
    patch(
      body,
      html("img", { src: link.qr, alt: "The link as a QR code" }),
      html("p", null, "Whoever has it sees this van’s stops and can report them."),
      caveat && note("warn", null, caveat),
      text,
      html(
        "div",
        { class: "actions" },
        html("a", { class: "button", href: link.url, target: "_blank" }, "Open"),
        link.has_token && button("Replace", () => revoke("Replace", fetchLink)),
        link.has_token && button("Revoke", () => revoke("Revoke", showRevoked), "danger"),
      ),
    );
  }

  function fetchLink() {
    call("PUT", path, { url: new URL(".", location).href }).then(showLink, fail);
  }

  fetchLink();
}
