"""What the annotation page and the phones' server share: uvicorn, replies, worker processes, and basic styles."""
