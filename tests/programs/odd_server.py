"""An HTTP server with one habit that keeps `isoprobe race` from judging it as it is. GET /ACTOR adds to a counter.

Usage: odd_server.py one-connection|poller|remembers
"""
import http.server
import os
import sys
import threading

import psycopg2

habit = sys.argv[1]
only_connection = threading.Lock()
served = set()


def connect():
    db = psycopg2.connect(os.environ["DATABASE_URL"])
    db.autocommit = True
    return db.cursor()


def add_one():
    cursor = connect()
    cursor.execute("select value from counters where id = 1")
    cursor.execute("update counters set value = %s where id = 1", [cursor.fetchone()[0] + 1])
    cursor.connection.close()


def poll():
    cursor = connect()
    while True:
        cursor.execute("select count(*) from orders")


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        is_repeated = habit == "remembers" and self.path in served
        served.add(self.path)
        if habit == "poller":
            threading.Thread(target=poll, daemon=True).start()

        with only_connection if habit == "one-connection" else threading.Lock():
            add_one()
        self.send_response(409 if is_repeated else 200)
        self.end_headers()


http.server.ThreadingHTTPServer(("127.0.0.1", int(os.environ["PORT"])), Handler).serve_forever()
