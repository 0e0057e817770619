"""Real servers on loopback: SMTP, HTTP, and stand-ins for Yahoo and FRED."""

import email
import email.policy
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

import pandas as pd
from aiosmtpd.controller import Controller

from covarmon.processes import free_port

SLACK_URL = "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ"


def eventually(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.25)
    return result


class Mailbox:
    def __init__(self):
        self.port, self.messages, self.refused, self.controller = free_port(), [], set(), None
        self.url = f"mailto://127.0.0.1:{self.port}?from=monitor@example.org&to=desk@example.org"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    @property
    def subjects(self):
        return [str(message["Subject"]) for message in self.messages]

    def text(self, kind="plain"):
        return self.messages[-1].get_body((kind,)).get_content()

    def start(self):
        self.controller = Controller(self, hostname="127.0.0.1", port=self.port, server_hostname="localhost")
        self.controller.start()

    def stop(self):
        if self.controller:
            self.controller.stop()
        self.controller = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


class Request(NamedTuple):
    path: str
    query: dict
    body: bytes


class WebServer:
    """`routes` maps the start of a path to a function from a request to (status, body[, headers])."""

    def __init__(self):
        self.routes, self.requests = {}, []
        server = self

        class Handler(BaseHTTPRequestHandler):
            def answer(self):
                url, length = urlsplit(self.path), int(self.headers.get("Content-Length", 0))
                request = Request(unquote(url.path), dict(parse_qsl(url.query)), self.rfile.read(length))
                server.requests.append(request)
                route = next((f for start, f in server.routes.items() if request.path.startswith(start)), None)
                status, body, *headers = route(request) if route else (404, "")
                payload = (body if isinstance(body, str) else json.dumps(body)).encode()
                self.send_response(status)
                kind = "text/plain" if isinstance(body, str) else "application/json"
                for name, value in ({"Content-Length": len(payload), "Content-Type": kind} | dict(*headers)).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(payload)

            do_GET = do_POST = answer

            def log_message(self, *_):
                pass

        self.http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.http.handle_error = lambda *_: None
        self.url = f"http://127.0.0.1:{self.http.server_port}"

    def seen(self, start):
        return [request for request in self.requests if request.path.startswith(start)]

    def __enter__(self):
        threading.Thread(target=self.http.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.http.shutdown()
        self.http.server_close()


def chart_reply(symbol, frame, zone="America/New_York", events=None, currency="USD"):
    """Yahoo's chart JSON for a frame with Adj Close, and optionally Close and Volume."""
    stamps = (frame.index + pd.Timedelta(hours=9.5)).tz_localize(zone).as_unit("s").asi8.tolist()

    def column(name, default):
        return [None if pd.isna(value) else float(value) for value in frame.get(name, default)]

    close = column("Close", frame["Adj Close"])
    quote = dict.fromkeys(("open", "high", "low", "close"), close) | {"volume": column("Volume", [1e6] * len(frame))}
    period = {"timezone": "EST", "start": stamps[-1], "end": stamps[-1] + 23400, "gmtoffset": -18000}
    meta = {
        "currency": currency,
        "symbol": symbol,
        "exchangeName": "NYQ",
        "instrumentType": "EQUITY",
        "firstTradeDate": stamps[0],
        "regularMarketTime": stamps[-1],
        "gmtoffset": -18000,
        "timezone": "EST",
        "exchangeTimezoneName": zone,
        "priceHint": 2,
        "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), period),
        "dataGranularity": "1d",
        "validRanges": ["1d", "5d", "max"],
    }
    indicators = {"quote": [quote], "adjclose": [{"adjclose": column("Adj Close", [])}]}
    result = {"meta": meta, "timestamp": stamps, "indicators": indicators} | ({"events": events} if events else {})
    return {"chart": {"result": [result], "error": None}}


class Vendors:
    """`prices[symbol]` is a frame, or a function that gives (status, body). `macro[id]` is a series.

    `shares[symbol]` is a series, and `sheets[symbol]` lists (date, currency, assets, equity).
    """

    def __init__(self, web):
        self.web, self.prices, self.macro, self.key = web, {}, {}, "0123456789abcdef0123456789abcdef"
        self.shares, self.sheets, self.currencies = {}, {}, {}
        web.routes |= {
            "/ws/fundamentals-timeseries/": self.fundamentals,
            "/v1/test/getcrumb": lambda request: (200, "crumb"),
            "/v8/finance/chart/": self.chart,
            "/fred/series/observations": self.observations,
            "/fredgraph.csv": self.graph,
        }
        self.environment = {
            "COVARMON_DATA__YAHOO_URL": web.url,
            "COVARMON_DATA__FRED_API_URL": f"{web.url}/fred",
            "COVARMON_DATA__FRED_CSV_URL": f"{web.url}/fredgraph.csv",
            "COVARMON_DATA__BACKOFF_SECONDS": "0.01",
        }

    def chart(self, request):
        symbol = request.path.rsplit("/", 1)[1]
        if symbol not in self.prices:
            return 404, {"chart": {"result": None, "error": {"code": "Not Found", "description": "No data found"}}}
        prices = self.prices[symbol]
        return prices() if callable(prices) else (200, self.reply(symbol, prices))

    def reply(self, symbol, frame):
        return chart_reply(symbol, frame, currency=self.currencies.get(symbol, "USD"))

    def fundamentals(self, request):
        symbol, asked = request.query["symbol"], request.query.get("type", "shares_out").split(",")
        results = [{"meta": {"symbol": [symbol], "type": [name]}} for name in asked]
        for name, result in zip(asked, results, strict=True):
            if name == "shares_out" and symbol in self.shares:
                days, result[name] = self.shares[symbol].index, self.shares[symbol].tolist()
            elif name in ("quarterlyTotalAssets", "quarterlyStockholdersEquity") and symbol in self.sheets:
                days = pd.to_datetime([sheet[0] for sheet in self.sheets[symbol]])
                result[name] = [
                    {"asOfDate": day, "currencyCode": currency, "reportedValue": {"raw": amounts["Equity" in name]}}
                    for day, currency, *amounts in self.sheets[symbol]
                ]
            else:
                continue
            result["timestamp"] = [int(day.timestamp()) for day in days]
        return 200, {"timeseries": {"result": results, "error": None}}

    def observations(self, request):
        if request.query.get("api_key") != self.key:
            return 400, '<error code="400" message="Bad Request. The value for variable api_key is not registered."/>'
        if request.query["series_id"] not in self.macro:
            return 400, '<error code="400" message="Bad Request. The series does not exist."/>'
        values = self.macro[request.query["series_id"]]
        rows = (f'<observation date="{d:%Y-%m-%d}" value="{"." if pd.isna(v) else v}"/>' for d, v in values.items())
        return 200, f"<observations>{''.join(rows)}</observations>"

    def graph(self, request):
        name = request.query["id"]
        if name not in self.macro:
            return 404, "<html>Not found</html>"
        return 200, self.macro[name].rename(name).rename_axis("observation_date").to_csv(na_rep=".")
