"""Code shared by the annotation page and the phones' server: uvicorn, responses, worker processes and styles."""

LOOPBACK = "127.0.0.1"
