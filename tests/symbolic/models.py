"""Small models that the tests of the Z3 engine, of certificates and of synthesis share."""

import textwrap

import kcheck

PING = """
const SLOWEST = 6
const LIMIT = 5
process Client[req, ack]:
  send "ping" to req -> receive reply from ack -> wait 1 -> Client[req, ack]
process Server[req, ack]:
  receive message from req -> wait between(2, SLOWEST) -> send "pong" to ack -> Server[req, ack]
main
  sync channel req, ack in par { Client[req, ack], Server[req, ack] }
"""

HALVING = """
process Halve[](delay):
  wait delay -> print "tick" -> Halve[](delay / 2)
main
  let first = between(1, 2) in wait first -> Halve[](first)
"""
"""Its zones never run out."""

# `a` can fire only while x <= 1, and time stops at 3.
TRAP = """
system:trap
event:a
process:P
clock:1:x
location:P:early{initial: : invariant: x<=3}
location:P:late
edge:P:early:late:a{provided: x<=1}
edge:P:late:late:a
"""


def written(folder, text, extension="klt"):
    path = folder / f"model.{extension}"
    path.write_text(textwrap.dedent(text), encoding="utf-8")
    return path


def verify(path, prop, constants=None, **options):
    return kcheck.verify(kcheck.load(path, constants=constants), prop, kcheck.Options(**options))
