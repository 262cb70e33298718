"""Code shared by the annotation page and the phones' server: uvicorn, responses, worker processes and styles."""
