"""A server for the tests of `isoprobe scan`. Each test's traffic picks the routes that it is about."""

import json
import os
import secrets
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psycopg

remembered = set()


def take(db, account):
    [balance] = db.execute("select balance from accounts where id = %s", [account]).fetchone()
    db.execute("update accounts set balance = %s where id = %s", [balance - 1, account])


def deposit(db, request):
    db.execute("update accounts set balance = balance + 1 where id = 2")


def withdraw(db, request):
    take(db, 1)


def donate(db, request):
    take(db, 1)


def login(db, request):
    token = secrets.token_hex(40)
    db.execute("insert into sessions values (%s, %s, 0)", [token, request.json["password"]])
    return 200, token


def spend(db, request):
    token = request.headers["Cookie"].removeprefix("sid=")
    [password, spent] = db.execute("select password, spent from sessions where token = %s", [token]).fetchone()
    db.execute("update sessions set spent = %s where password = %s and token = %s", [spent + 1, password, token])


def remember(db, request):
    remembered.add(token := secrets.token_hex())
    return 200, token


def remembered_withdraw(db, request):
    if request.headers["Cookie"].removeprefix("sid=") not in remembered:
        return 401, ""
    take(db, 3)


def limited(db, request):
    if {"first", "second"} <= remembered:
        return 429, ""
    remembered.add("second" if "first" in remembered else "first")
    take(db, 4)


def once(db, request):
    mark = Path(os.environ["MARK"])
    if mark.exists():
        return 429, ""
    mark.touch()
    take(db, 5)


def resign(db, request):
    account = int(request.headers["X-User"])
    if not db.execute("select 1 from admins where id <> %s", [account]).fetchone():
        return 409, ""
    db.execute("delete from admins where id = %s", [account])


def enter(db, request):
    db.execute("insert into sessions values (%s, '', 0)", [request.headers["X-User"]])


def retire(db, request):
    if not db.execute("select 1 from sessions where token = %s", [request.headers["X-User"]]).fetchone():
        return 401, ""
    return resign(db, request)


def softly_limited(db, request):
    remembered.add(len(remembered))
    if len(remembered) <= 2:
        take(db, 1)
    else:
        db.execute("update accounts set balance = balance where id = 1")


def commented(db, request):
    [balance] = db.execute("select balance from accounts where id = 1 /*action='show',file='lib%2Fa%20b.php%3A7'*/").fetchone()
    db.execute(f"/*application:Bank,line:/app/models/account.rb:12:in `take'*/ update accounts set balance = {balance - 1} where id = 1")


def look(db, request):
    db.execute("select * from accounts")


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.json = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
        with psycopg.connect(os.environ["DATABASE_URL"], autocommit=True) as db:
            status, body = globals()[self.path.split("/")[1]](db, self) or (200, "")
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *words):
        pass


ThreadingHTTPServer(("127.0.0.1", int(os.environ["PORT"])), Handler).serve_forever()
