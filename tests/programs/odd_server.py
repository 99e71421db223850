"""An HTTP server with one habit that `isoprobe race` must cope with. GET /ACTOR adds to a counter, with a lost update.

Usage: odd_server.py plain|one-connection|remembers|works-late|caches|tells
"""
import gzip
import http.server
import itertools
import json
import os
import sys
import threading

import psycopg2

habit = sys.argv[1]
only_connection = threading.Lock()
served = set()
requests = itertools.count()


def connect():
    db = psycopg2.connect(os.environ["DATABASE_URL"])
    db.autocommit = True
    return db.cursor()


def add_one(expired=False):
    cursor = connect()
    if expired:
        cursor.execute("select count(*) from stock")
    cursor.execute("select value from counters where id = 1")
    cursor.execute("update counters set value = %s where id = 1", [cursor.fetchone()[0] + 1])
    cursor.connection.close()


def add_and_tell(form):
    """The count comes out right, but both callers may be told that they were first."""
    cursor = connect()
    cursor.execute("select value from counters where id = 1")
    [value] = cursor.fetchone()
    cursor.execute("update counters set value = value + 1 where id = 1")
    cursor.connection.close()
    return {"token": os.urandom(12).hex(), "first": value == 10} if form == "word" else {"before": value}


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        is_repeated = habit == "remembers" and self.path in served
        served.add(self.path)
        reply = {}
        if habit == "works-late":
            threading.Timer(0.05, add_one).start()
        elif habit == "tells":
            reply = add_and_tell(self.path[1:])
        else:
            with only_connection if habit == "one-connection" else threading.Lock():
                add_one(expired=habit == "caches" and next(requests) % 3 == 0)

        body = gzip.compress(json.dumps(reply).encode())
        self.send_response(409 if is_repeated else 200)
        self.send_header("Content-Encoding", "gzip")
        self.send_header("Transfer-Encoding", "chunked")
        self.end_headers()
        self.wfile.write(b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body))


http.server.ThreadingHTTPServer(("127.0.0.1", int(os.environ["PORT"])), Handler).serve_forever()
