"""A PAWS database (RFC 7545) that learns what it knows from the broadcast.

It must be right. Bytes from the link go to `station`. That takes the payload from `holding` and
the time from `clock`, and gives a `View`: one payload at one moment. `paws` turns a request and a
view into a reply, with no networking. `routes` and `server` put that on HTTP. It imports nothing
that makes payloads, and no more than gateway-requirements.txt lists.
"""
