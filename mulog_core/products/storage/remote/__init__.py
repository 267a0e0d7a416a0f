"""Files on servers: their names without secrets, the requests for them, and the wait that Cancel can end."""
