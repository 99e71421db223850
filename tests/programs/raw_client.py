"""Logs in at the proxy by hand, sends the given bytes, and writes what comes back to a file.

Usage: raw_client.py PASSWORD HEX FILE
"""
import os
import socket
import struct
import sys

password, hex_bytes, file = sys.argv[1:4]


def framed(kind, body):
    return kind + struct.pack("!i", len(body) + 4) + body


with socket.create_connection((os.environ["PGHOST"], int(os.environ["PGPORT"]))) as proxy, open(file, "wb", buffering=0) as heard:
    proxy.sendall(framed(b"", struct.pack("!i", 3 << 16) + b"user\0me\0\0") + framed(b"p", password.encode() + b"\0"))
    proxy.sendall(bytes.fromhex(hex_bytes))
    while part := proxy.recv(4096):
        heard.write(part)
