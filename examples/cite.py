"""Turns a JSON list of quotations into links that you can store. Given those links, it says what has become of each.

echo '["shall pay the rent", "may keep a dog"]' | python3 cite.py http://localhost:8080/lease.txt > links.json
python3 cite.py http://localhost:8080/lease.txt --check < links.json
"""

import json
import sys
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen


def ask(url: str, items: list[Any]) -> Any:
    request = Request(url, json.dumps(items).encode(), {"Content-Type": "application/json"})
    try:
        return json.load(urlopen(request))["results"]
    except HTTPError as error:
        sys.exit(error.read().decode())


url, given = sys.argv[1], json.load(sys.stdin.buffer)
if "--check" in sys.argv:
    selectors = [{"type": "FragmentSelector", "value": link.split("#")[1]} for link in given]
    for link, result in zip(given, ask(url + "?edited=show", selectors), strict=True):
        print(result.get("code") or result["integrity"], link)
else:
    links = []
    for quote, result in zip(given, ask(url + "?pin=passage", given), strict=True):
        if "code" in result or "ambiguous" in result:
            print(f'"{quote}": {result.get("detail", "ambiguous; quote more")}', file=sys.stderr)
        else:
            links.append(f"{url}#{result['fragment']}")
    print(json.dumps(links))
