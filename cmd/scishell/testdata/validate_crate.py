"""Runs roc-validator on a crate without the network: validate_crate.py CRATE CACHE [FLAG...].

The validator fetches the JSON-LD context of RO-Crate 1.1. Version 0.13 of the package rocrate carries
that document, so it is put in the validator's cache, and no check has to be skipped.
"""

import importlib.metadata
import io
import json
import subprocess
import sys

import requests.adapters
import requests_cache
import urllib3

CONTEXT = "https://w3id.org/ro/crate/1.1/context"


class Packaged(requests.adapters.HTTPAdapter):
    """Answers with the packaged context."""

    def send(self, request: requests.PreparedRequest, *_args: object, **_options: object) -> requests.Response:
        path = importlib.metadata.distribution("rocrate").locate_file("rocrate/data/ro-crate.jsonld")
        text = path.read_text(encoding="utf-8")
        if json.loads(text)["@id"] != CONTEXT:
            sys.exit("the package rocrate has another context; install rocrate==0.13.0")
        headers = {"Content-Type": "application/ld+json"}
        raw = urllib3.HTTPResponse(io.BytesIO(text.encode()), headers, 200, preload_content=False, request_url=CONTEXT)
        return self.build_response(request, raw)


def main(crate: str, cache: str, *flags: str) -> int:
    with requests_cache.CachedSession(cache, backend="sqlite", expire_after=-1) as session:
        session.mount("https://", Packaged())
        session.get(CONTEXT)
    command = ["rocrate-validator", "-y", "validate", "--offline", "--cache-path", cache, "--no-paging"]
    return subprocess.run([*command, *flags, crate], check=False).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
