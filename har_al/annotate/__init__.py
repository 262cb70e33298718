"""The annotation page: a server that stores a person's answers, and a worker process that learns from them."""
